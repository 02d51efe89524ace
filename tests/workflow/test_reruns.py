"""Only what changed reruns: by the jobs' keys for many changes, and through Snakemake for a few."""

import os
import re
import shutil
from dataclasses import replace

import pytest

from supercohort.workflow.digest import source_files
from supercohort.workflow.handlers import StudyHandlers
from tests.workflow.studies import EVERYTHING, Study, copy_checkout, file_times, jobs, succeeded

END = {"pool", "report"}
FOUND = {"cell"} | END
CHAINS = {"impute"} | FOUND
WEIGHTS = {"calibrate", "gather"} | CHAINS
DRAW = {"supersample"} | WEIGHTS
FITS = {"submodel", "predict", "direct", "efficient"} | DRAW
ALL = {"clean", "auxiliary", "check"} | FITS


def keys(study):
    return {key: task.rule for key, task in study.plan.tasks.items()}


def rules_rerun(before, after):
    return {rule for key, rule in after.items() if key not in before}


@pytest.fixture
def unrun(tmp_path):
    return Study.create(tmp_path, None, EVERYTHING)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"output": "elsewhere"}, set()),
        ({"imputation.fit_on": "measured"}, FOUND),  # what the default comes to
        ({"imputation.covariate_model": "flexible"}, set()),  # the default, spelled out
        ({"pooling.variance": "design"}, FOUND),
        ({"risk.times": [100, 200]}, {"check"} | FOUND),
        ({"imputation.iterations": 4}, CHAINS),
        ({"imputation.fit_on": "subcohort"}, CHAINS),
        ({"imputation.covariate_model": "normal"}, CHAINS),
        ({"main": "efficient"}, FOUND),
        ({"imputation.bias_correction": True}, CHAINS),
        ({"imputation.method": "mice"}, FOUND),  # it was among the comparisons
        (
            {"imputation.auxiliary": ["study"]},
            {"auxiliary", "gather", "predict", "direct", "efficient"} | CHAINS,
        ),
        ({"supersample.weights": "inverse_probability"}, WEIGHTS),
        ({"supersample.full_model_calibration": True}, WEIGHTS),
        ({"supersample.size": 400}, DRAW),
        ({"seed": 2}, FITS - {"efficient"}),  # which draws nothing
        ({"model.ties": "breslow"}, FITS),
        ({"model.formula": "stage + histol"}, ALL),
        ({"variables.age.range": [0, 12]}, ALL),
    ],
)
def test_a_setting_reruns_the_rules_that_use_it(unrun, changes, expected):
    before = keys(unrun)
    unrun.change(changes)
    assert rules_rerun(before, keys(unrun)) == expected


def test_the_supersample_size_does_not_concern_imputing_everyone(unrun):
    unrun.change({"main": "smcfcs_all", "compare": []})
    before = keys(unrun)
    unrun.change({"supersample.size": 400})
    assert rules_rerun(before, keys(unrun)) == FOUND


def test_a_changed_input_reruns_everything_even_with_its_old_size_and_date(unrun):
    data = unrun.folder / "cohort.csv"
    unrun.plan.data.remember()
    before, status = keys(unrun), data.stat()
    data.write_text(data.read_text().replace("6075", "6076", 1))
    os.utime(data, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert data.stat().st_size == status.st_size
    assert rules_rerun(before, keys(unrun)) == ALL


@pytest.mark.parametrize(
    ("rule", "foreign"),
    [
        *((rule, "imputation") for rule in ("clean", "submodel", "supersample", "calibrate")),
        *((rule, "report") for rule in sorted(ALL - {"report"})),
        *((rule, "cleaning") for rule in ("submodel", "supersample", "calibrate", "impute")),
    ],
)
def test_a_rule_does_not_depend_on_the_source_of_others(rule, foreign):
    files = [path.as_posix() for path in source_files(f"supercohort.jobs.{rule}")]
    assert any(name.endswith(f"jobs/{rule}.py") for name in files)
    assert not [name for name in files if f"supercohort/{foreign}/" in name]


def test_the_report_depends_on_its_templates():
    assert {".html", ".css"} <= {path.suffix for path in source_files("supercohort.jobs.report")}


def each_once(rules, **counts):
    return dict.fromkeys(rules, 1) | counts


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"imputation.chains": 7}, each_once(FOUND, impute=10)),  # five in each of two analyses
        ({"imputation.iterations": 4}, each_once(FOUND, impute=4)),
        ({"supersample.size": 400}, each_once(DRAW, impute=4)),
        (
            {"compare": ["mice_influence", "raking", "prentice", "mice_random"]},
            each_once(DRAW | {"direct"}, impute=2),
        ),
        # A rerun of `check` alone must not hide the chains behind it.
        ({"compare": [], "imputation.iterations": 4}, each_once(FOUND | {"check"}, impute=2)),
    ],
)
def test_snakemake_plans_just_those_jobs_and_a_dry_run_touches_nothing(study, changes, expected):
    study.change(changes)
    before = file_times(study.folder)
    assert study.to_do() == expected
    assert study.pending() == each_once(expected)
    assert file_times(study.folder) == before


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("jobs/calibrate.py", each_once(WEIGHTS)),
        ("report/build.py", {"report": 1}),
    ],
)
def test_an_edit_reruns_its_rule_and_what_follows(study, tmp_path, source, expected):
    edited = copy_checkout(tmp_path / "edited", study.checkout)
    with (edited / "src/supercohort" / source).open("a") as file:
        file.write("EDITED = True\n")
    assert replace(study, checkout=edited).pending(plain=True) == expected


def test_going_back_repeats_no_chain_and_pruning_keeps_what_is_needed(study, finished):
    def prune(*flags):
        return succeeded(study.python("-m", "supercohort.cli", "prune", study.config, *flags))

    own = [study.output / name for name in ("figures/a.svg", "tables/b.csv", "work/impute/c.txt")]
    for path in own:
        path.write_text("mine")
    before = file_times(study.output / "work/impute")
    study.run("--config", "imputation={iterations: 4}")
    assert study.estimates != finished.estimates
    shutil.rmtree(study.folder / ".snakemake")
    assert jobs(study.run(plain=True)) == each_once(END)
    assert study.estimates == finished.estimates

    both = file_times(study.output)
    assert "in 4 files" in prune("--dry-run")
    assert file_times(study.output) == both
    assert "in 4 files" in prune()
    assert file_times(study.output / "work/impute") == before
    assert len(list(study.output.glob("logs/impute/*"))) == 1
    assert {path.read_text() for path in own} == {"mine"}
    assert study.pending() == {}


def test_a_run_says_when_most_stored_work_is_not_needed(study, capsys):
    StudyHandlers(study.plan).summarise()
    assert "prune" not in capsys.readouterr().err
    study.stored("clean")[0].with_stem("0" * 16).write_bytes(bytes(20_000_000))
    StudyHandlers(study.plan).summarise()
    assert "20.0 MB that this config no longer needs" in capsys.readouterr().err


def test_every_released_rule_name_works_under_plain_snakemake(study):
    """The rules of a scan and `read` have no job in this study, and are tried in those that do."""
    assert set(study.pending("--forcerun", *sorted(ALL), plain=True)) == ALL
    until = study.pending("--forceall", "--until", "calibrate", plain=True)
    assert set(until) == {"clean", "submodel", "supersample", "calibrate"}
    sizes = {rule: 7000 + number for number, rule in enumerate(sorted(ALL))}
    flags = [f"{rule}:mem_mb={size}" for rule, size in sizes.items()]
    screen = study.run("--dry-run", "--forceall", "--set-resources", *flags, plain=True)
    asked = re.findall(r"rule (\w+):$.*?mem_mb=(\d+)", screen, re.MULTILINE | re.DOTALL)
    assert {rule: int(size) for rule, size in asked if rule in sizes} == sizes

"""A study in the workflow. Most commands are replayed in this process, which is faster."""

from collections import Counter
from contextlib import chdir

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from threadpoolctl import threadpool_limits

from supercohort import InputError, analyze
from supercohort.cli.check_sections import check_sections
from supercohort.jobs.tasks import run_job
from supercohort.locations import root_folder
from supercohort.storage.records import stored_keys
from supercohort.workflow.prune import prune, unneeded
from tests.cells.studies import BASE, OUTCOMES, assayed, cohort, single
from tests.workflow.studies import Study, file_times, jobs

MODELS = {"line": "age + sex + log(crp)", "groups": "age + sex + quantiles(crp, 3)"}
CONFIG = BASE | {
    "cohort": {"file": "cohort.csv", "id": "id"},
    "outcomes": {"chd": OUTCOMES["chd"]},
    "models": MODELS,
    "subgroups": ["site"],
    "main": "smcfcs_influence",
    "risk": {"times": [5], "profiles": {"man": {"age": 60, "sex": "M", "crp": 1}}},
}
CHAINS = BASE["imputation"]["chains"]
TABLES = ("estimates", "covariance", "tests", "notes", "cells", "sample", "imputations", "risk")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """Site 1 has too few cases, and `other`'s cases were not assayed."""
    study = Study(tmp_path_factory.mktemp("cells"), root_folder())
    frame = assayed(cohort(people=1500, members=250, rate=0.008))
    frame.with_columns(
        site=pl.when(pl.col("id") < 20).then(1).otherwise(2 + pl.col("id") % 2),
        other=(pl.col("id") % 25 == 0) & (pl.col("crp").is_null() | (pl.col("sub") == 1)),
        gappy=pl.when(pl.col("id") > 50).then("bmi"),
    ).write_csv(study.folder / "cohort.csv")
    study.write(CONFIG)
    with chdir(study.folder), threadpool_limits(1, "blas"):
        for _, *command in study.commands("--cores", "1"):
            run_job(*command)
    return study


@pytest.fixture
def study(finished, tmp_path):
    return finished.copy(tmp_path / "study")


def to_do(study, changes):
    """How many tasks of each cell's rule are missing."""
    study.change(changes)
    missing = study.to_do()
    return {rule: missing.get(rule, 0) for rule in ("clean", "supersample", "impute", "cell")}


def assert_equals_analyze(study):
    result = analyze(study.folder / "cohort.csv", study.config)
    for name in TABLES:
        expected = getattr(result, name)
        assert_frame_equal(study.table(name, like=expected), expected, check_exact=True)
    return result


def test_the_tables_are_those_of_analyze_and_a_failed_cell_stops_nothing(finished):
    cells = assert_equals_analyze(finished).cells
    assert cells.drop_nulls("reason")["subgroup"].to_list() == ["site=1"]


def test_every_cell_has_the_papers_stages(finished):
    tasks = Counter(task.rule for task in finished.plan.tasks.values())
    expected = {"read": 1, "clean": 2, "submodel": 5, "supersample": 5, "calibrate": 5, "cell": 5}
    assert tasks.items() >= expected.items()


def test_a_new_model_reruns_no_other_cell(study):
    before = {p: t for p, t in file_times(study.output / "work").items() if p.suffix == ".npz"}
    study.change({"models": {"crude": "bmi + log(crp)"} | MODELS})
    rules = "read clean submodel supersample calibrate impute direct efficient cell pool report"
    assert study.to_do() == dict.fromkeys(rules.split(), 1) | {"impute": CHAINS}
    screen = study.run("--cores", "1")
    assert jobs(screen) == dict.fromkeys(rules.split(), 1)
    assert before.items() <= file_times(study.output / "work").items()
    assert "Not fitted. There are fewer than 5 cases. In chd (site=1)." in screen
    assert [line.split()[1] for line in screen.splitlines() if line.startswith("chd ")] == [
        *("crude", "line", "groups")
    ]
    assert_equals_analyze(study)


def test_a_new_outcome_reruns_no_other_cell(study, monkeypatch):
    monkeypatch.setenv("SUPERCOHORT_CORES", "1")
    other = {"event": "other", "time": "chd_years"}
    assert to_do(study, {"outcomes.other": other}) == {
        "clean": 2,
        "supersample": 5,
        "impute": 5 * CHAINS,
        "cell": 5,
    }


def test_a_new_outcome_with_assayed_cases_reruns_the_fits_that_use_them_but_no_chain(study):
    again = {"clean": 2 + 2, "supersample": 5, "impute": 5 * CHAINS, "cell": 5 + 5}
    assert to_do(study, {"outcomes.stroke": OUTCOMES["stroke"]}) == again


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"lags": [2]}, (0, 1, CHAINS, 1)),
        ({"subgroups": ["sex", "site"]}, (0, 2, 2 * CHAINS, 2)),
        ({"imputation.chains": CHAINS + 1}, (0, 0, 5, 5)),
        ({"compare": ["prentice"]}, (0, 0, 0, 5)),
        ({"imputation.auxiliary": ["bmi"]}, (0, 0, 5 * CHAINS, 5)),
        ({"supersample.size": 100}, (0, 5, 5 * CHAINS, 5)),
        ({"models": {"fewer people": "gappy + log(crp)"} | MODELS}, (3, 6, 6 * CHAINS, 6)),
    ],
)
def test_a_change_reruns_what_rests_on_it(study, monkeypatch, changes, expected):
    monkeypatch.setenv("SUPERCOHORT_CORES", "1")
    assert tuple(to_do(study, changes).values()) == expected


def test_pruning_removes_only_the_work_of_cells_that_are_gone(study):
    assert not unneeded(study.plan).files
    study.change({"subgroups": []})
    plan = study.plan
    prune(plan, unneeded(plan).files)
    assert sum(len(stored_keys(path)) for path in plan.folder.glob("cell/*.npz")) == 2
    assert not any(to_do(study, {}).values())


def test_forty_cells_need_no_more_jobs_than_one(study):
    study.change({"lags": [lag / 10 for lag in range(1, 41)]})
    assert study.to_do()["cell"] == 40
    assert set(study.pending("--cores", "1").values()) == {1}


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("age + log(crp) + log(crp):gappy", "age + log(crp)"),  # other people
        ("ns(age, knots=c(50, 55)) + log(crp)", "ns(age, knots=c(60, 65)) + log(crp)"),
    ],
)
def test_a_change_that_the_terms_labels_do_not_show_draws_anew(study, before, after):
    def draws(formula):
        study.write(single("chd", formula, main="smcfcs_influence"))
        study.change({"cohort.file": "cohort.csv"})
        return {key for key, task in study.plan.tasks.items() if task.rule == "supersample"}

    assert draws(before).isdisjoint(draws(after))


def test_one_models_failure_does_not_spread_to_the_next(study):
    models = {"bad": "age + sex + cut(crp, [1, 5000])", "good": "age + sex + log(crp)"}
    study.change({"models": models, "subgroups": []})
    with chdir(study.folder), threadpool_limits(1, "blas"):
        for _, *command in study.commands("--cores", "1"):
            run_job(*command)
    assert assert_equals_analyze(study).cells["reason"].is_null().to_list() == [False, True]


def test_a_subtype_that_joins_the_outcomes_reweights_a_scan(study):
    def scans(outcomes):
        study.change({"outcomes": outcomes, "scan": {"markers": ["crp"]}, "risk": None})
        study.change({"models": {"only": "age + log(crp)"}, "subgroups": []})
        return next(key for key, task in study.plan.tasks.items() if task.rule == "scan")

    frame = pl.read_csv(study.folder / "cohort.csv")
    frame.with_columns(either=pl.max_horizontal("chd", "stroke")).write_csv(
        study.folder / "cohort.csv"
    )
    either = {"either": {"event": "either", "time": "chd_years"}}
    assert scans(either) != scans(either | {"chd": OUTCOMES["chd"]})


def test_too_many_cells_are_refused_before_the_data_is_read(tmp_path):
    models = {f"m{k}": "age + log(crp)" for k in range(101)}
    outcomes = {f"o{k}": OUTCOMES["chd"] for k in range(100)}
    with pytest.raises(InputError, match="10,100 cells, and the limit is 10,000"):
        analyze(tmp_path / "absent.csv", BASE | {"outcomes": outcomes, "models": models})


def test_check_tries_every_cell(finished):
    lines = "\n".join(check_sections(finished.config)).splitlines()
    (failed,) = (line for line in lines if "cannot be fitted" in line)
    assert failed.split()[:3] == ["chd", "site=1", "20"]

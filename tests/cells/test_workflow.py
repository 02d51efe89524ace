"""A study in the workflow. Most commands are replayed in this process, which is faster."""

import os
from contextlib import chdir

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from threadpoolctl import threadpool_limits

from supercohort import analyze
from supercohort.cli.check_sections import check_sections
from supercohort.cli.slurm import share_submissions
from supercohort.jobs.__main__ import run_job
from supercohort.locations import root_folder
from supercohort.workflow.config import GROUP
from supercohort.workflow.flags import read_flags
from supercohort.workflow.prune import prune, unneeded
from tests.cells.studies import BASE, OUTCOMES, assayed, cohort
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
    """How many records of each cell's rule are missing."""
    study.change(changes)
    plan = study.plan
    missing = [path.relative_to(plan.work).parts[0] for path in plan.needed() if not path.exists()]
    return {rule: missing.count(rule) for rule in ("clean", "supersample", "impute", "cell")}


def assert_equals_analyze(study):
    result = analyze(study.folder / "cohort.csv", study.config)
    for name in TABLES:
        expected = getattr(result, name)
        assert_frame_equal(study.table(name, like=expected), expected, check_exact=True)
    return result


def test_the_tables_are_those_of_analyze_and_a_failed_cell_stops_nothing(finished):
    cells = assert_equals_analyze(finished).cells
    assert cells.drop_nulls("reason")["subgroup"].to_list() == ["site=1"]


def test_models_that_differ_only_in_expensive_terms_share_a_draw(finished):
    records = {
        rule: len([*finished.plan.work.glob(f"{rule}/**/*.npz")])
        for rule in ("read", "clean", "supersample", "cell")
    }
    assert records == {"read": 1, "clean": 2, "supersample": 4, "cell": 5}


def test_a_new_model_reruns_no_other_cell(study):
    before = {p: t for p, t in file_times(study.output / "work").items() if p.suffix == ".npz"}
    study.change({"models": {"crude": "bmi + log(crp)"} | MODELS})
    screen = study.run("--cores", "1")
    rules = ("read", "clean", "supersample", "impute", "cell", "pool", "report")
    assert jobs(screen) == dict.fromkeys(rules, 1)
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
        "supersample": 4,
        "impute": 5,
        "cell": 5,
    }


def test_a_new_outcome_with_assayed_cases_reruns_the_fits_that_use_them_but_no_chain(study):
    study.change({"outcomes.stroke": OUTCOMES["stroke"]})
    again = {"read": 1, "pool": 1, "report": 1, "clean": 2 + 2, "cell": 5 + 5}
    assert study.pending("--cores", "1") == again | {"supersample": 4, "impute": 5}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"lags": [2]}, (0, 1, 1, 1)),
        ({"subgroups": ["sex", "site"]}, (0, 2, 2, 2)),
        ({"imputation.chains": 4}, (0, 0, 5, 5)),
        ({"compare": ["prentice"]}, (0, 0, 0, 5)),
        ({"imputation.auxiliary": ["bmi"]}, (2, 0, 5, 5)),
        ({"supersample.size": 100}, (0, 4, 5, 5)),
        ({"models": {"fewer people": "gappy + log(crp)"} | MODELS}, (3, 5, 6, 6)),
    ],
)
def test_a_change_reruns_what_rests_on_it(study, monkeypatch, changes, expected):
    monkeypatch.setenv("SUPERCOHORT_CORES", "1")
    assert tuple(to_do(study, changes).values()) == expected


def test_pruning_removes_only_the_work_of_cells_that_are_gone(study):
    assert not unneeded(study.plan)
    study.change({"subgroups": []})
    plan = study.plan
    prune(plan, unneeded(plan))
    assert len([*plan.work.glob("cell/*.npz")]) == 2
    assert not any(to_do(study, {}).values())


def test_on_a_cluster_short_jobs_share_submissions(study, monkeypatch):
    monkeypatch.setattr(os, "environ", dict(os.environ))
    study.change({"lags": list(range(1, 41))})
    _, *sizes = share_submissions(study.plan, read_flags([]))
    assert sorted(sizes) == ["cells=30", "chains=30", "draws=30"]
    study.change({"lags": [1]})
    assert not share_submissions(study.plan, read_flags([]))
    assert os.environ[GROUP] == "study"


def test_check_tries_every_cell(finished):
    lines = "\n".join(check_sections(finished.config)).splitlines()
    (failed,) = (line for line in lines if "cannot be fitted" in line)
    assert failed.split()[:3] == ["chd", "site=1", "20"]

"""`supercohort select`, from a cohort with no biomarker to its analysis."""

import re

import polars as pl
import pytest
import yaml

import supercohort
from supercohort.config.loading import merged
from supercohort.config.selection import load_selection
from supercohort.locations import root_folder
from supercohort.pipeline.selection import plan_budget
from supercohort.workflow.selection import SelectionPlan
from supercohort.workflow.selection_summary import selection_summary
from tests.selection.cohorts import CASE, FRAME, LAB, assayed, candidates, config
from tests.workflow.studies import Study, failed, jobs, succeeded

CONFIG = config(cohort={"file": "cohort.csv"}, imputation={"chains": 2, "iterations": 3})


def select(study, *flags):
    return study.python("-m", "supercohort.cli", "select", study.config, *flags)


def design_lines(screen):
    return re.search(r"^design:\n(  .*\n)+", screen, re.MULTILINE)[0]


def as_told(study, screen):
    """Edit the config with the printed lines, and give it the lab's results for the list."""
    key = re.search(r"under `cohort`.*\n\n(.*)\n", screen)[1]
    listed = pl.read_csv(study.folder / yaml.safe_load(key)["assay_list"])
    LAB.filter(listed["selected"] == 1).write_csv(study.folder / "lab.csv")
    rest = merged(CONFIG, {"cohort": {"biomarker_file": "lab.csv"}})
    del rest["design"]
    text = yaml.safe_dump(rest).replace("cohort:\n", f"cohort:\n{key}\n", 1)
    study.config.write_text(text + design_lines(screen))
    return listed


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("a study"), root_folder())
    FRAME.write_csv(study.folder / "cohort.csv")
    study.write(CONFIG)
    return study, succeeded(select(study, "--assays", "200"))


@pytest.fixture
def study(first, tmp_path):
    return first[0].copy(tmp_path / "study")


def test_it_writes_the_functions_list_and_the_budget(first):
    study, screen = first
    listed = pl.read_csv(study.output / "assay_list.csv")
    assert listed.equals(supercohort.select(study.folder / "cohort.csv", study.config, 200))
    assert f"Selected: {CASE.sum()} cases and 200 non-cases." in screen
    line = pl.read_csv(study.output / "assay_budget.csv").row(
        by_predicate=pl.col("assays") == 200, named=True
    )
    assert re.search(rf"200 +{200 + CASE.sum()} +{line['std_error']:.3f} .* <\n", screen)
    assert (study.output / "assay_budget.png").read_bytes().startswith(b"\x89PNG")
    assert "P0" not in screen


def test_the_draw_is_cached(first, study):
    assert jobs(first[1]) == {"candidates": 1, "budget": 1, "draw": 1, "select": 1}
    written = (study.output / "assay_list.csv").stat().st_mtime_ns
    screen = succeeded(select(study, "--assays", "200"))
    assert jobs(screen) == {"select": 1}
    assert "as it was already" in screen
    assert (study.output / "assay_list.csv").stat().st_mtime_ns == written


def test_another_list_never_replaces_the_first(study):
    files = [study.output / f"assay_{name}.csv" for name in ("list", "budget")]
    before = [path.read_bytes() for path in files]
    assert "holds another list" in failed(select(study, "--assays", "201"))
    assert [path.read_bytes() for path in files] == before


def test_a_list_that_another_version_drew_from_the_same_config_lacks_inputs(study):
    path = study.output / "assay_list.csv"
    pl.read_csv(path).with_columns(pl.col("probability") ** 1.001).write_csv(path)
    before = path.read_bytes()
    message = failed(select(study, "--assays", "200"))
    assert re.search("version of supercohort.*stays valid.*cohort.assay_list", message)
    assert path.read_bytes() == before


def test_without_a_number_it_only_shows_the_budget(study):
    (study.output / "assay_list.csv").unlink()
    screen = succeeded(select(study))
    assert "No list was drawn" in screen
    assert jobs(screen) == {"budget": 1, "select": 1}
    assert not (study.output / "assay_list.csv").exists()


def test_a_mistake_in_the_data_is_one_line(study):
    study.change({"model.formula": "z + crp"})
    assert "list it in design.expensive" in failed(select(study, "--assays", "200"))


def test_the_printed_lines_top_up_and_run_the_analysis(first, study):
    earlier = as_told(study, first[1])
    screen = succeeded(select(study, "--assays", "100", "--top-up"))
    assert "100 non-cases, besides the 200" in screen
    listed = as_told(study, screen)
    assert listed["earlier"].equals(earlier["selected"])
    assert listed["selected"].sum() == CASE.sum() + 300

    study.run()
    found = pl.read_csv(study.output / "estimates.csv").filter(term="x")
    assert found["analysis"].to_list() == [
        "smcfcs_influence",
        "case_cohort",
        "efficient",
        "augmented",
    ]
    assert ((found["estimate"] - 0.5).abs() < 3 * found["std_error"]).all()
    assert pl.read_csv(study.output / "assay_list.csv").equals(earlier)
    assert pl.read_csv(study.output / "assay_list_2.csv").equals(listed)


@pytest.mark.parametrize(
    ("subcohort", "listed", "name"),
    [
        ("site", None, "assay_list.csv"),
        ("selected", None, "assay_list_2.csv"),
        ("selected", "assay_list_2.csv", "assay_list_3.csv"),
    ],
)
def test_a_top_up_is_numbered_after_the_list_that_it_adds_to(study, subcohort, listed, name):
    (study.folder / "assay_list_2.csv").touch()
    study.change({"design.subcohort": subcohort, "cohort.assay_list": listed})
    assert SelectionPlan({"top_up": True}, [study.config]).target.name == name


def test_a_scan_needs_no_expensive_variable(tmp_path):
    scan = {"markers": ["x*"], "term": "scale(marker)"}
    given = {"cohort": config()["cohort"], "model": {"formula": "z + u"}, "scan": scan}
    given["variables"] = {"x*": {"range": [-9, 9]}}
    listed, budget = supercohort.select(FRAME, given, 200), plan_budget(candidates(), 200)
    assert listed.equals(supercohort.select(FRAME, config(), 200))
    places = tmp_path / "assay_list.csv", False, tmp_path / "study.yaml"
    screen = selection_summary(load_selection(given), budget, 200, *places)
    given |= yaml.safe_load(design_lines(screen))
    row = supercohort.analyze(assayed(listed), given).scan.row(0, named=True)
    assert abs(row["estimate"] - 0.5) < 3 * row["std_error"]

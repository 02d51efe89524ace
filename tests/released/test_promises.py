"""What users of each release rely on still holds. `make.py` stores a release's files."""

import json
import shutil
import zipfile
from pathlib import Path

import polars as pl
import pytest
import yaml
from polars.testing import assert_frame_equal

import supercohort
from supercohort.config.loading import load_settings
from supercohort.estimators.plan import check_plan
from supercohort.locations import root_folder
from supercohort.simulation.study.plan import Plan
from supercohort.workflow.prune import unneeded
from tests.released.interface import columns, names
from tests.released.make import STORED_AT
from tests.workflow.studies import Study, jobs, succeeded

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))
UNCHANGED = ["case_cohort", "prentice", "full_cohort"]


@pytest.fixture(scope="module", params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def promised(release):
    return json.loads((release / "interface.json").read_text())


@pytest.fixture
def study(release, tmp_path):
    """The folder as the release left it."""
    zipfile.ZipFile(release / "folder.zip").extractall(tmp_path)
    resolved = tmp_path / "results/resolved_config.yaml"
    resolved.write_text(resolved.read_text().replace(STORED_AT, str(tmp_path)))
    return Study(tmp_path, root_folder())


def assert_columns_kept(promised, folder):
    now = columns(folder)
    assert {name: now.get(name, [])[: len(old)] for name, old in promised.items()} == promised


def test_every_name_is_still_offered(promised):
    now = names()
    lost = {kind: set(old) - set(now[kind]) for kind, old in promised["names"].items()}
    assert {kind: gone for kind, gone in lost.items() if gone} == {}


def test_the_configs_that_it_shipped_load(study):
    studies = list(study.folder.glob("shipped/*.yaml"))
    simulations = list(study.folder.glob("shipped/simulation/*.yaml"))
    leads = {check_plan(settings) or settings.lead for settings in map(load_settings, studies)}
    assert "smcfcs_influence" in leads <= {"smcfcs_influence", "efficient"}
    assert simulations
    assert all(Plan(path, {}, study.folder).batches for path in simulations)


def test_its_resolved_config_runs_and_keeps_the_numbers_that_need_no_imputation(study):
    resolved = study.output / "resolved_config.yaml"
    stored = yaml.safe_load(resolved.read_text())["imputation"]["fit_on"]
    assert load_settings(resolved).imputation.fit_on == stored
    now = supercohort.analyze(study.folder / "cohort.csv", resolved).estimates
    before = study.table("estimates", like=now)
    assert_frame_equal(now["analysis", "term"].head(len(before)), before["analysis", "term"])
    unchanged = pl.col("analysis").is_in(UNCHANGED)
    assert_frame_equal(now.filter(unchanged), before.filter(unchanged))


def test_a_run_takes_over_its_results_folder_and_keeps_every_file_and_column(study, promised):
    files = {path.name for path in study.output.iterdir()}
    own = [study.output / name for name in ("figures/mine.svg", "tables/mine.csv", "mine.txt")]
    for path in own:
        path.write_text("mine")
    (study.output / "tables/log.csv").write_text("of the release, and no longer written")
    old_work = set(study.output.glob("work/**/*.npz"))
    assert jobs(study.run("--cores", "1"))["pool"] == 1
    assert {path.read_text() for path in own} == {"mine"}
    assert "no longer written" not in "".join(map(Path.read_text, study.output.glob("tables/*")))
    assert set(unneeded(study.plan).files) == old_work
    assert files - {".lock"} <= {path.name for path in study.output.iterdir()}
    assert_columns_kept(promised["columns"]["results"], study.output)
    assert json.loads((study.output / "manifest.json").read_text())["format"] == 1


def test_a_run_takes_over_the_folder_of_a_study_of_several_cells(study, promised):
    if "cells" not in promised["columns"]:
        pytest.skip("this release had no such studies")
    shutil.move(study.folder / "cells.yaml", study.config)
    output, chosen = study.folder / "cells", pl.col("analysis") == "case_cohort"
    before = pl.read_csv(output / "estimates.csv").filter(chosen)
    files = {path.relative_to(output) for path in output.glob("[!wl]*/*")}
    study.run("--cores", "1")
    assert all((output / name).exists() for name in files)
    assert_columns_kept(promised["columns"]["cells"], output)
    assert_frame_equal(pl.read_csv(output / "estimates.csv").filter(chosen), before)


def test_its_stored_replicates_are_summarised_and_not_computed_again(study, promised):
    summary = study.folder / "simulations/sim/summary.csv"
    before = pl.read_csv(summary)
    screen = succeeded(study.python("-m", "supercohort.cli", "simulate", "sim.yaml", "-c", "1"))
    assert jobs(screen) == {"summarize": 1}
    assert_frame_equal(pl.read_csv(summary).select(before.columns), before)
    assert_columns_kept(promised["columns"]["simulations"], study.folder / "simulations")

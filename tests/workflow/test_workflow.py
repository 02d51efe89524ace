"""What a run gives, and the ways to start one."""

import hashlib
import json
import os
import re
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import supercohort
from supercohort.config.loading import load_settings
from supercohort.core.cleaned import Cleaned
from supercohort.storage.records import Records
from supercohort.workflow.plan import Plan
from tests.workflow.studies import PLAIN, RESULTS, Study, file_times, jobs, names_in, succeeded

MANUAL = Path(__file__).parents[2] / "docs/workflow.md"
TABLES = "estimates covariance tests sample imputations risk baseline_hazard sensitivity notes"
_IN_MEMORY = """
import sys, supercohort
result = supercohort.analyze("cohort.csv", "study.yaml")
for name in sys.argv[2:]:
    getattr(result, name).write_parquet(f"{sys.argv[1]}/{name}.parquet")
"""


def assert_equals_analyze(study, scratch, names):
    succeeded(study.python("-c", _IN_MEMORY, scratch, *names))
    for name in names:
        expected = pl.read_parquet(scratch / f"{name}.parquet")
        assert len(expected) or name == "notes"
        assert_frame_equal(study.table(name, like=expected), expected, check_exact=True)


def test_every_table_equals_that_of_analyze(finished, tmp_path):
    assert_equals_analyze(finished, tmp_path, TABLES.split())


def test_save_writes_what_a_run_writes(finished, tmp_path):
    code = (
        "import sys, supercohort; supercohort.analyze('cohort.csv', 'study.yaml').save(sys.argv[1])"
    )
    for _ in range(2):  # the second replaces the first
        succeeded(finished.python("-c", code, tmp_path / "results"))
    written = json.loads((finished.output / ".written.json").read_text())
    saved = json.loads((tmp_path / "results/.written.json").read_text())
    own = dict.fromkeys(["resolved_config.yaml", "manifest.json"])  # they name the folder
    assert saved["pool"]["files"] | own == written["pool"]["files"] | own
    assert saved["report"]["files"] == written["report"]["files"]


def test_more_chains_on_one_core_add_to_those_done_and_equal_analyze(study, tmp_path):
    chains = file_times(study.output / "work/impute")
    study.change({"imputation.chains": 3, "risk": None})
    assert jobs(study.run("--cores", "1")) == {
        "impute": 1,
        "check": 1,
        "cell": 1,
        "pool": 1,
        "report": 1,
    }
    assert chains.items() < file_times(study.output / "work/impute").items()
    assert_equals_analyze(study, tmp_path, ["estimates", "imputations"])
    # What no longer applies is gone.
    assert not {"risk.csv", "baseline_hazard.csv", "previous"} & names_in(study.output)


def test_analyses_share_their_jobs(first_run):
    once = "clean auxiliary check submodel predict supersample calibrate gather efficient direct"
    assert jobs(first_run[1]) == dict.fromkeys(f"{once} impute cell pool report".split(), 1)


def test_a_run_shows_progress_and_ends_with_the_answer(first_run):
    study, screen = first_run
    ratio = float(study.estimates.decode().splitlines()[5].split(",")[4])
    lines = screen.splitlines()
    assert "15 of 15 jobs done (100%)" in lines
    assert next(line for line in lines if line.startswith("histol[2]")).split()[1] == f"{ratio:.2f}"
    assert "Warning: " in screen  # two chains are too few
    assert lines[-1].endswith(str(study.output / "report.html"))
    assert len(lines) < 70


def test_with_nothing_to_do_it_prints_the_answer_again(study, first_run):
    os.utime(study.folder / "cohort.csv")
    before = file_times(study.output / "work/impute"), (study.output / "report.html").stat()
    assert "Nothing to be done" in study.run(plain=True)
    screen = study.run()
    answer = first_run[1][first_run[1].index("Hazard ratios") :].partition("Risks:")[0]
    assert "Nothing to be done" in screen
    assert answer in screen
    assert file_times(study.output / "work/impute") == before[0]
    assert (study.output / "report.html").stat().st_mtime_ns == before[1].st_mtime_ns


def test_the_output_folder_holds_what_is_documented(finished):
    assert names_in(finished.output) - {".lock"} == {
        *RESULTS,
        ".written.json",
        "work",
        "logs",
        "benchmarks",
    }
    chain = f"impute/{finished.stored('impute')[0].stem}"
    for name in (f"work/{chain}.npz", f"logs/{chain}.log", f"benchmarks/{chain}.tsv"):
        assert (finished.output / name).stat().st_size


def test_the_manifest_identifies_inputs_and_results(finished):
    manifest = json.loads((finished.output / "manifest.json").read_text())
    data = (finished.folder / "cohort.csv").read_bytes()
    assert manifest["format"] == 1
    assert manifest["inputs"] == {"cohort.csv": hashlib.sha256(data).hexdigest()}
    assert manifest["files"]["estimates.csv"] == hashlib.sha256(finished.estimates).hexdigest()
    assert {"supercohort", "python", "numpy", "scipy"} <= manifest["versions"].keys()


def test_the_resolved_config_is_the_same_study(finished):
    resolved = load_settings(finished.output / "resolved_config.yaml")
    assert resolved == finished.settings
    assert "years  # only for dates" in (finished.output / "resolved_config.yaml").read_text()
    assert Plan(resolved).results == finished.plan.results


def test_snakemakes_report_carries_the_results(finished):
    finished.run("--report", "bundle.zip", cwd=finished.folder.parent)
    names = zipfile.ZipFile(finished.folder.parent / "bundle.zip").namelist()
    carried = {name.rpartition("/")[2] for name in names if "/data/" in name}
    assert {"estimates.csv", "report.html", "forest.svg", "hazard_ratios.csv"} <= carried


def test_the_example_makes_its_cohort_and_leaks_nothing_into_a_study(checkout, tmp_path):
    study = Study.create(tmp_path, checkout, PLAIN)
    shutil.copy(checkout / "config.yaml", tmp_path)
    example = study.python("-m", "snakemake", "-n", "-s", checkout / "Snakefile")
    assert jobs(succeeded(example)).keys() >= {"example", "impute", "direct"}
    once = "clean check submodel supersample calibrate direct efficient impute cell pool report"
    assert study.pending(plain=True) == dict.fromkeys(once.split(), 1)
    assert not study.output.exists()


def test_another_snakefile_can_import_the_workflow(study):
    study.change({"pooling.variance": "design"})
    before = study.estimates
    (study.folder / "Snakefile").write_text(
        "from supercohort.locations import root_folder\n"
        'configfile: "study.yaml"\n'
        "module cohort:\n"
        '    snakefile: str(root_folder() / "Snakefile")\n'
        "    config: config\n"
        "use rule * from cohort as cohort_*\n"
        "onstart:\n"
        "    cohort.study.run.start()\n"
        "rule mine:\n"
        '    input: "results/estimates.csv"\n'
        '    output: "mine.csv"\n'
        '    shell: "cp {input} {output}"\n'
    )
    screen = succeeded(study.python("-m", "snakemake", "mine.csv", "--cores", "1"))
    assert jobs(screen) == {"cohort_cell": 1, "cohort_pool": 1, "mine": 1}
    assert (study.folder / "mine.csv").read_bytes() == study.estimates != before
    assert not (study.output / "report.html").exists()  # it showed the old numbers
    assert (study.output / "previous/estimates.csv").read_bytes() == before


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda text: text.encode("utf-16"),
        lambda text: f"```yaml\n{text}```\n".encode(),
        lambda text: text.replace("cohort:\n", "cohort:\n  missing_codes: [0000-00-00]\n").encode(),
    ],
    ids=["UTF-16", "fenced", "no date"],
)
def test_a_run_reads_every_config_that_check_reads(study, rewrite):
    study.config.write_bytes(rewrite(study.config.read_text()))
    assert study.pending("--config", "seed=2")["impute"] == 1


def test_a_module_reads_levels_as_they_were_typed(checkout, tmp_path):
    study = Study.create(tmp_path, checkout, PLAIN)
    data = pl.read_csv(tmp_path / "cohort.csv")
    centre = pl.when(pl.col("seqno") % 3 > 0).then(pl.lit("010")).otherwise(pl.lit("008"))
    data.with_columns(centre=centre).write_csv(tmp_path / "cohort.csv")
    study.change({"cohort.restrict": {"centre": "010"}})
    study.config.write_text(study.config.read_text().replace("'010'", "010"))
    recipe = re.search(r"```python\n(.*?)```", MANUAL.read_text(), re.DOTALL)[1]
    (tmp_path / "Snakefile").write_text(recipe)
    succeeded(study.python("-m", "snakemake", "cohort_clean", "--cores", "1"))
    (path,) = study.stored("clean")
    with Records([path]) as records:
        assert len(records.load(path.stem, Cleaned).cohort) == (data["seqno"] % 3 > 0).sum()


@pytest.mark.skipif(not shutil.which("rsync"), reason="the plugin copies with rsync")
def test_a_storage_plugin_without_a_shared_file_system_gives_the_same(checkout, tmp_path):
    study, store = Study.create(tmp_path / "study", checkout, PLAIN), tmp_path / "store"
    flags = ["--default-storage-provider", "fs", "--default-storage-prefix", store]
    flags += ["--shared-fs-usage", "none"]
    study.run(*flags)
    stored = replace(study, folder=store)
    expected = supercohort.analyze(study.folder / "cohort.csv", study.config).estimates
    assert_frame_equal(stored.table("estimates", like=expected), expected, check_exact=True)
    assert (stored.output / "figures/forest.svg").exists()
    assert not list(study.output.rglob("*.npz"))
    assert study.pending(*flags) == {}
    study.change({"pooling.variance": "design"})
    assert study.pending(*flags) == {"cell": 1, "pool": 1, "report": 1}

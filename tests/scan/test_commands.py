"""A scan through `init`, `check` and `run`."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from supercohort import analyze
from supercohort.cli.check_sections import check_sections
from supercohort.cli.init import init
from supercohort.config.loading import load_settings
from supercohort.locations import root_folder
from supercohort.workflow.prune import unneeded
from tests.scan.studies import MARKERS, assayed, config, drawn, two_outcomes, with_noise
from tests.workflow.studies import Study, jobs


def on_disk(folder, data, settings):
    data.write_csv(folder / "cohort.csv")
    study = Study(folder, root_folder())
    study.write(settings | {"cohort": settings["cohort"] | {"file": "cohort.csv"}})
    return study


def assert_as_in_memory(study):
    result = analyze(study.folder / "cohort.csv", study.config)
    for name in ("scan", "notes"):
        own = getattr(result, name)
        assert_frame_equal(study.table(name, own), own, check_exact=True)


def test_each_block_is_a_task_and_the_report_leads_with_the_scan(tmp_path):
    data = with_noise(2000).with_columns(pl.col(r"^m_\d+$").round(2), m_flat=pl.lit(1))
    study = on_disk(tmp_path, data, config(scan={"analysis": "case_cohort"}))
    screen = study.run("--cores", "1")
    assert "scan" in jobs(screen)
    assert "jobs done" in screen and "m_strong" in screen and "is skewed" in screen
    assert_as_in_memory(study)
    page = (study.output / "report.html").read_text()
    assert page.index('id="scan"') < page.index('id="covariates"')
    assert "Benjamini" in page and "Scan of 2,005 markers" in page
    assert "inflation factor" in (study.output / "figures/scan.svg").read_text()
    assert pl.read_csv(study.output / "tables/scan_top.csv")["marker"][0] == "m_strong"
    assert pl.read_csv(study.output / "tables/scan_skipped.csv")["marker"].to_list() == ["m_flat"]
    assert not unneeded(study.plan).files
    study.change({"scan.analysis": "stabilised"})
    assert study.to_do() == {"scan": 2, "scan_results": 1, "pool": 1, "report": 1}
    assert any(path.parent.name == "scan" for path in unneeded(study.plan).files)


def test_a_new_model_scans_no_other_again(tmp_path):
    settings = two_outcomes() | {"models": {"crude": "z"}}
    study = on_disk(tmp_path, assayed("sub", "stroke"), settings)
    study.run("--cores", "1")
    assert_as_in_memory(study)
    overview = pl.read_csv(study.output / "tables/scan_overview.csv")
    assert overview["outcome", "markers"].rows() == [("chd", 4), ("stroke", 4)]
    rules = ["read", "markers", "scan_cohort", "scan", "scan_results"]
    assert study.pending("--forcerun", *rules, plain=True).keys() >= set(rules)
    study.change({"models.full": "z + g"})
    pending = study.to_do()
    assert (pending["scan"], pending["scan_cohort"], pending.get("markers")) == (2, 2, None)


@pytest.mark.parametrize("settings", [config(), two_outcomes()])
def test_check_describes_and_tries_the_scan(tmp_path, settings):
    study = on_disk(tmp_path, assayed("sub", "stroke").with_columns(m_flat=1), settings)
    text = " ".join(" ".join(check_sections(study.config)).split())
    assert "Scan: 5 markers (m_full, m_gaps" in text and "by stabilised" in text
    assert "4 of the first 5 could be fitted" in text and "'m_flat'" in text


@pytest.mark.parametrize("alone", [False, True])
@pytest.mark.parametrize("name", ["prot_{}".format, lambda k: f"{chr(65 + k % 26)}{k // 26}X{k}"])
def test_init_proposes_a_scan_of_hundreds_of_assays(tmp_path, name, alone):
    data = assayed().select("id", "time", "event", "sub", "g", "z", pl.col(MARKERS[0]).alias("a"))
    values = np.random.default_rng(1).lognormal(size=(len(data), 300)).round(3)
    values[data["a"].is_null().to_numpy()] = np.nan
    names = list(map(name, range(300)))
    data = data.drop("a").hstack(pl.DataFrame(values, names, nan_to_null=True))
    (data.filter(drawn()) if alone else data).write_csv(tmp_path / "cohort.csv")
    init(tmp_path / "cohort.csv", tmp_path / "study.yaml")
    assert load_settings(tmp_path / "study.yaml").design.expensive == ()
    markers = analyze(tmp_path / "cohort.csv", tmp_path / "study.yaml").scan["marker"].to_list()
    if alone and name(0) != "prot_0":  # nothing tells the first few from covariates
        assert markers[-290:] == names[-290:]
    else:
        assert markers == names

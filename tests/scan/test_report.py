"""The page of a scan that is out of the ordinary."""

import polars as pl
import pytest

from supercohort.report.build import write_report
from supercohort.report.sections.scan import small_p
from tests.nested.samples import sets_alone
from tests.report.runs import run
from tests.scan.studies import assayed, config, matched, nested


def page(data, settings, folder):
    write_report(run(data, settings), folder)
    return (folder / "report.html").read_text()


def test_matched_sets_in_which_no_covariate_varies(tmp_path):
    text = page(nested(sets_alone), matched("g", cohort={"size": "unknown"}), tmp_path)
    assert "Scan of 4 markers: Conditional" in text and "m_strong" in text


def test_one_marker_in_groups_is_ranked_by_its_joint_test(tmp_path):
    settings = config(scan={"markers": ["m_strong"], "term": "quantiles(marker, 3)"})
    assert "joint test of quantiles(marker, 3)" in page(assayed(), settings, tmp_path)
    top = pl.read_csv(tmp_path / "tables/scan_top.csv")
    assert top["term"].to_list() == ["quantiles(m_strong, 3)[3]"]


@pytest.mark.parametrize(
    ("value", "text"), [(0.0312, "0.031"), (9.96e-8, "1.0\xd710⁻⁷"), (0.0, "<1.0\xd710⁻³⁰⁰")]
)
def test_small_p_values_keep_their_size(value, text):
    assert small_p(value) == text


@pytest.mark.parametrize("more", [{}, {"subgroups": ["g"], "lags": [1]}])
def test_a_scan_without_covariates_has_a_report(tmp_path, more):
    settings = {key: value for key, value in config().items() if key != "model"} | more
    text = page(assayed(), settings, tmp_path)
    assert "m_strong" in text and "hazard_ratios.csv" not in text

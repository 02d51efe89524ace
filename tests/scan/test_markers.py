"""Which markers a scan fits, what it says of the others, and its q values."""

import numpy as np
import polars as pl
import pytest
from statsmodels.stats.multitest import multipletests

from supercohort import analyze
from supercohort.errors import InputError
from supercohort.inference.multiplicity import inflation, inflation_margin
from tests.scan.studies import MARKERS, assayed, config, single, with_noise

COLUMNS = "marker term estimate std_error hazard_ratio ci_low ci_high p_value q_value people cases"
COLUMNS += " design_estimate design_std_error"


def test_more_markers_than_a_block_or_the_limit_on_columns_get_benjamini_hochberg():
    scan = analyze(with_noise(2100), config()).scan
    assert scan.columns == COLUMNS.split()
    assert scan["marker"].to_list() == [*MARKERS, *(f"m_{k}" for k in range(2100))]
    expected = multipletests(scan["p_value"].to_numpy(), method="fdr_bh")[1]
    np.testing.assert_allclose(scan["q_value"], expected, rtol=1e-12)
    assert scan.filter(pl.col("q_value") < 0.01)["marker"].to_list() == ["m_strong"]
    assert inflation(scan["p_value"].to_numpy()) == pytest.approx(1, abs=0.15)


def test_the_margin_of_the_inflation_factor_is_that_of_null_markers():
    factors = list(map(inflation, np.random.default_rng(1).random((2000, 500))))
    assert 1.96 * np.std(factors) == pytest.approx(inflation_margin(500), rel=0.06)


def test_nothing_is_imputed_without_expensive_variables():
    result = analyze(assayed(), config())
    assert set(result.estimates["analysis"]) == {"efficient", "case_cohort", "augmented"}
    assert result.imputations.is_empty()
    assert result.notes.filter(level="warning").is_empty()


def test_people_and_cases_are_each_markers_own():
    data = assayed()
    for marker, people, cases in analyze(data, config()).scan["marker", "people", "cases"].rows():
        assert (people, cases) == (data[marker].count(), data.filter(event=1)[marker].count())


def test_unusable_markers_are_counted_and_skipped():
    measured = pl.col("m_full").is_not_null()
    data = assayed().with_columns(
        m_flat=pl.when(measured).then(3.0),
        m_sparse=pl.when(pl.col("id") % 3 == 0).then("m_full"),
        m_empty=pl.lit(None, pl.Float64),
        m_negative=pl.col("m_full") - 1,
        m_copy=pl.when(measured).then(pl.col("z").exp()),
        m_separating=pl.when(measured).then((30 - pl.col("time") + 30 * pl.col("event")).exp()),
    )
    result = analyze(data, config(scan={"term": "log(marker)"}))
    assert result.scan["marker"].to_list() == MARKERS
    skipped = result.notes.filter(code="markers_skipped")
    reasons = skipped["message"].str.extract(r"of 10 markers: ([a-z ]+)\.")
    assert dict(zip(reasons, skipped["count"], strict=True)) == {
        "constant": 1,
        "mostly missing": 2,
        "term undefined": 1,
        "fit failed": 2,
    }


@pytest.mark.parametrize(
    ("scan", "warns"),
    [
        ({"analysis": "case_cohort"}, True),
        ({"analysis": "case_cohort", "term": "log(marker)"}, False),
        ({}, False),
    ],
)
def test_the_classical_test_of_skewed_markers_is_warned_of(scan, warns):
    notes = analyze(assayed(), config(scan=scan)).notes.filter(code="skewed_markers")
    assert notes["level", "count"].rows() == [("warning", 4)] * warns


def test_a_term_of_several_coefficients_also_gets_its_joint_test():
    settings = config(scan={"term": "ns(log(marker), 3)"})
    rows = analyze(assayed(), settings).scan.filter(marker="m_gaps")
    assert rows["estimate"].is_null().to_list() == [False, False, False, True]
    alone = analyze(assayed(), single(settings, "m_gaps", "stabilised")).tests
    expected = alone.filter(analysis="stabilised", term=rows["term"][-1])["p_value"].item()
    assert rows["p_value"][-1] == pytest.approx(expected, rel=1e-4)


def test_a_pattern_passes_over_the_configs_other_columns_and_those_left_out():
    data = assayed().select("id", "time", "event", "sub", "g", "z", *MARKERS)
    scan = analyze(data, config(scan={"markers": ["*", "!m_r*"]})).scan
    assert scan["marker"].to_list() == MARKERS[:3]


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"scan": {"markers": ["prot_*"]}}, "matches no column"),
        ({"scan": {"markers": ["m_ful"]}}, "m_full"),
        ({"scan": {"markers": ["z"]}}, "as a covariate"),
        ({"scan": {"term": "scale(z)"}}, "should hold the word marker"),
        ({"scan": {"term": "marker:gappy"}}, "needs 'marker'"),
        ({"scan": {"term": "log(marker)", "markers": ["x"]}}, "No marker of the scan"),
        ({"scan": {"analysis": "conditional"}}, "for matched sets"),
        ({"scan": {"analysis": "stabilised"}, "cohort": {"size": "unknown"}}, "sampling weights"),
        ({"main": "smcfcs_all"}, "nothing to impute"),
        ({"scan": None}, "design.expensive"),
        ({"variables": {"n_*": {"batch": "plate"}}}, "about no marker"),
    ],
)
def test_mistakes_are_named(sections, message):
    with pytest.raises(InputError, match=message):
        analyze(assayed(), config(**sections))

"""Descriptives, histograms, curves and the methods text, against the data behind them."""

import re
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy.stats import norm, t

from supercohort.config.method import ImputationSettings, PoolingSettings, SupersampleSettings
from supercohort.estimators.plan import chain_options
from supercohort.report import wording
from supercohort.report.histograms import histograms
from supercohort.report.page import Numbered, Text
from supercohort.report.ratios import curve_table
from supercohort.report.sections.methods import methods
from supercohort.report.sections.participants import participants
from supercohort.report.sections.results import results
from tests.report.runs import changed, run, synthetic


@pytest.fixture(scope="module")
def study():
    """A third of the measured people are cases, whose biomarker is high."""
    frame, config = synthetic(chains=2, effects={"xc1": 1.5})
    row = pl.int_range(pl.len())
    frame = frame.with_columns(
        xc1=100 + 10 * pl.col("xc1"),
        site=pl.when(row < 3).then(2).otherwise(row % 9 == 0).cast(int),
    )
    inputs = run(
        frame,
        config,
        variables={"xc1": {"standardize": True}, "site": {"type": "categorical"}},
        model={"formula": "z1 + z2 + xc1 + I(xc1^2) + xb1"},
        imputation={"auxiliary": ["site"]},
    )
    return frame, inputs


def descriptives(inputs):
    frame = next(table.frame for table in participants(inputs) if table.name == "descriptives")
    return frame.rows_by_key("variable", named=True, unique=True)


def test_a_biomarker_is_described_in_the_files_units_and_weighted_to_the_cohort(study):
    frame, inputs = study
    cells = descriptives(inputs)["xc1"]
    cohort, cases = (float(cells[group].split()[0]) for group in ("cohort", "cases"))
    assert cases == pytest.approx(frame.filter(event=1)["xc1"].mean(), abs=0.05)
    two_errors = 2 * frame["xc1"].std() / np.sqrt(400)
    assert cohort == pytest.approx(frame["xc1"].mean(), abs=two_errors)
    measured = frame.filter((pl.col("event") == 1) | (pl.col("subcohort") == 1))
    assert measured["xc1"].mean() > cohort + two_errors


def test_a_sparse_level_is_withheld_and_cannot_be_found_by_subtraction(study):
    cells = descriptives(study[1])
    assert [cells[f"site: {k}"]["cohort"] == "withheld" for k in range(3)] == [False, True, True]


def test_histograms_have_round_edges_and_no_sparse_bar(study):
    frame, inputs = study
    bins = histograms(inputs.detailed.found.imputed).filter(variable="xc1")
    edges = bins["up_to"].drop_nulls().to_numpy()
    assert (edges % 5 == 0).all()
    measured = frame.filter((pl.col("event") == 1) | (pl.col("subcohort") == 1))["xc1"]
    counts = np.bincount(edges.searchsorted(measured), minlength=len(bins))
    assert bins["observed"].is_null().to_list() == ((counts > 0) & (counts < 5)).tolist()
    truth = np.bincount(edges.searchsorted(frame["xc1"]), minlength=len(bins)) / len(frame)
    for group in ("observed", "imputed"):
        np.testing.assert_allclose(bins[group].fill_null(0), truth, atol=0.05)


def test_a_quadratic_curve_and_its_band_equal_the_closed_form(study):
    inputs = study[1]
    cohort = inputs.detailed.cleaned.cohort
    curve = curve_table(cohort, inputs.detailed.main, inputs.detailed.classical)
    scaling = cohort.columns["xc1"].variable.scaling
    x, x0 = ((curve[c].to_numpy() - scaling.means) / scaling.sds for c in ("value", "reference"))
    contrasts = np.array([x - x0, x**2 - x0**2])
    assert curve["reference"][0] == pytest.approx(study[0]["xc1"].median(), abs=2)
    for prefix, analysis, critical in (
        ("", inputs.detailed.main, t.ppf(0.975, inputs.detailed.main.df[2:4].min())),
        ("case_cohort_", inputs.detailed.classical, norm.ppf(0.975)),
    ):
        errors = np.sqrt(np.diag(contrasts.T @ analysis.covariance[2:4, 2:4] @ contrasts))
        expected = analysis.estimates[2:4] @ contrasts + critical * errors
        np.testing.assert_allclose(np.log(curve[prefix + "ci_high"]), expected, atol=1e-9)


def methods_text(inputs):
    blocks = list(methods(inputs))
    text = " ".join(block.text for block in blocks if isinstance(block, Text))
    (works,) = (block.items for block in blocks if isinstance(block, Numbered))
    cited = {int(n) for group in re.findall(r"\[([\d, ]+)\]", text) for n in group.split(",")}
    assert cited == set(range(1, len(works) + 1))
    return text


CHANGES = {
    ("supersample", "weights"): ("inverse_probability", "inverse probabilities"),
    ("supersample", "full_model_calibration"): (True, "full model's influence"),
    ("imputation", "method"): ("mice", "chained equations"),
    ("imputation", "auxiliary"): (("z0",), "also used z0"),
    ("imputation", "fit_on"): ("subcohort", "fitted on the subcohort"),
    ("imputation", "covariate_model"): ("normal", "normal linear regression"),
    ("imputation", "bias_correction"): (True, "corrected for"),
    ("pooling", "variance"): ("design", "sampling design"),
}
READ_FROM_RESULTS = {
    ("supersample", "method"): "proportional to each person's influence",
    ("supersample", "size"): "supersample of 400",
    ("supersample", "submodel"): "Cox model of z1 and z2",
    ("imputation", "chains"): " 2 times",
    ("imputation", "iterations"): "8 iterations",
}


def test_the_methods_follow_every_setting(study):
    inputs = study[1]
    sections = {
        "supersample": SupersampleSettings,
        "imputation": ImputationSettings,
        "pooling": PoolingSettings,
    }
    keys = {(name, key) for name, section in sections.items() for key in section.model_fields}
    assert keys == CHANGES.keys() | READ_FROM_RESULTS.keys(), "describe the new setting"
    plain = methods_text(inputs)
    assert [words for words in READ_FROM_RESULTS.values() if words not in plain] == []
    for (name, key), (value, words) in CHANGES.items():
        section = getattr(inputs.settings, name).model_copy(update={key: value})
        settings = inputs.settings.model_copy(update={name: section})
        assert words not in plain
        options = chain_options(settings, settings.imputation.method)
        imputed = replace(inputs.detailed.found.imputed, options=options)
        assert words in methods_text(changed(inputs, settings=settings, imputed=imputed))


@pytest.mark.parametrize(
    ("method", "words"), [("smcfcs", "for each cause"), ("mice", "those of the competing event")]
)
def test_a_competing_event_makes_the_risk_a_cumulative_incidence(method, words):
    frame, config = synthetic(chains=2, iterations=2, binary=0)
    frame = frame.with_columns(died=((pl.col("event") == 0) & (pl.col("time") < 12)).cast(int))
    risk = {"times": [10], "profiles": {"low": {"z1": 0, "z2": 0, "z3": 1, "xc1": 0}}}
    changes = {"cohort": {"competing_event": "died"}, "imputation": {"method": method}}
    inputs = run(frame, config, risk=risk, **changes)
    text = methods_text(inputs)
    assert words in text
    assert f"follow-up of {frame['died'].sum():,} people" in text
    beside = " ".join(block.text for block in results(inputs) if isinstance(block, Text))
    for place in (text, beside):
        assert "cumulative incidence" in place
        assert "absence of competing" not in place


def test_a_value_above_an_upper_limit_is_counted_and_described_at_that_limit(study):
    inputs = study[1]
    cohort = inputs.detailed.cleaned.cohort
    z1 = cohort.columns["z1"]
    high = z1.values > 1
    capped = replace(
        z1, values=np.where(high, np.nan, z1.values), upper_limits=np.where(high, 1.0, np.nan)
    )
    cohort = replace(cohort, columns=cohort.columns | {"z1": capped})
    inputs = changed(inputs, cleaned=replace(inputs.detailed.cleaned, cohort=cohort))
    missing = next(t.frame for t in participants(inputs) if t.name == "missing")
    counts = missing.filter(variable="z1").select("cohort", "below_limit", "above_limit")
    assert counts.rows() == [(0, 0, high.sum())]
    shown = float(descriptives(inputs)["z1"]["cohort"].split()[0])
    assert shown == pytest.approx(np.minimum(z1.values, 1).mean(), abs=0.005)


@pytest.mark.parametrize(
    ("ends", "words"),
    [
        ((1.5, 1.234, 1.826), "1.50 (1.23 to 1.83)"),
        ((1.00021, 1.00011, 1.00031), "1.00021 (1.00011 to 1.00031)"),
        ((0.06, 0.000123, 3612.7), "0.06 (0.000123 to 3,613)"),
        ((None, None, None), wording.UNAVAILABLE),
    ],
)
def test_a_ratio_has_the_digits_that_it_needs(ends, words):
    assert wording.ratio_with_interval(*ends) == words

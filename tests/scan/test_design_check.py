"""A scan's discoveries are checked against the estimate that needs only the design."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from supercohort import analyze
from supercohort.inference.block.stabilised import Stabilised
from supercohort.pipeline.scan import block, results
from tests.nested import samples
from tests.scan.studies import assayed, config, matched, nested
from tests.scan.test_single_fits import STUDIES, scanning

CODE = "scan_estimates_disagree"
DESIGN_COLUMNS = ["design_estimate", "design_std_error"]


def log_linear(seed=0, size=20_000):
    """The hazard is linear in the log of `crp`, and `noise` has no effect."""
    rng = np.random.default_rng(seed)
    z, own, noise = rng.normal(size=(3, size))
    x = 0.3 * z + 0.95 * own
    onset, end = rng.exponential(200 / np.exp(0.5 * x + 0.4 * z)), rng.uniform(8, 12, size)
    columns = {"time": np.minimum(onset, end), "event": onset < end, "sub": rng.random(size) < 0.2}
    return pl.DataFrame(
        {"id": np.arange(size), "z": z, "crp": np.exp(x) / 2, "noise": np.exp(noise), **columns}
    )


def scanned(cohort, term):
    scan = {"markers": ["noise", "crp"], "term": term}
    settings = config("z", cohort={"size": len(cohort)}, design={"strata": []}, scan=scan)
    return analyze(cohort.filter(pl.col("sub") | pl.col("event")), settings)


def test_the_designs_estimate_is_nearer_to_the_cohorts_under_a_wrong_model():
    """It is not exact: a subcohort usually lacks the few extreme values that the cohort has."""
    whole = config("z + crp", design={"strata": [], "expensive": ["crp"]}, main="full_cohort")
    del whole["scan"]
    errors = []
    for cohort in map(log_linear, range(8)):
        fits = analyze(cohort, whole).estimates.filter(analysis="full_cohort", term="crp")
        own = scanned(cohort, "marker").scan.filter(marker="crp")
        errors.append(
            np.array(own.select("estimate", "design_estimate").row(0)) - fits["estimate"][0]
        )
    stabilised, design_only = np.abs(np.mean(errors, axis=0))
    assert design_only < stabilised / 2


def test_a_wrong_model_is_warned_of():
    result = scanned(log_linear(), "marker")
    (message,) = result.notes.filter(code=CODE, level="warning")["message"]
    assert "'crp'" in message and "'noise'" not in message and "scale(log(marker))" in message
    assert result.scan.columns[-2:] == DESIGN_COLUMNS
    assert result.scan.filter(marker="noise").select(DESIGN_COLUMNS).row(0) == (None, None)


def test_the_remedy_ends_the_warning():
    result = scanned(log_linear(), "scale(log(marker))")
    assert result.scan["design_estimate"].count() == 1 and CODE not in result.notes["code"]


def last_block(data, settings, monkeypatch):
    scans = []
    monkeypatch.setattr(block, "as_scan", lambda *a: scans.append(results.as_scan(*a)) or scans[-1])
    analyze(data, settings)
    return scans[-1]


@pytest.mark.parametrize("name", STUDIES)
def test_the_blocks_check_equals_that_by_single_fits(name, monkeypatch):
    data, settings = STUDIES[name]
    with monkeypatch.context() as patch:
        patch.delattr(block, "fit_weighted")
        together = last_block(data(), settings, patch)
    monkeypatch.setattr(Stabilised, "design_only", lambda _, markers, *__: [None] * len(markers.T))
    alone = last_block(data(), settings, monkeypatch)
    may_be_found = (together.p_values < 0.05).any(axis=1)
    assert may_be_found.any()
    for field in ("design_estimates", "design_std_errors", "difference_errors"):
        own = getattr(together, field)
        np.testing.assert_array_equal(np.isfinite(own).all(axis=1), may_be_found)
        np.testing.assert_allclose(own, getattr(alone, field), rtol=1e-3, atol=1e-5)


@pytest.mark.parametrize("is_nested", [False, True])
def test_the_designs_estimate_is_that_of_the_advised_analysis(is_nested):
    data, settings = (nested(samples.whole), matched("z")) if is_nested else (assayed(), config())
    advised = scanning(settings, "samuelsen" if is_nested else "case_cohort")
    own, other = (analyze(data, s).scan.filter(marker="m_strong") for s in (settings, advised))
    assert own["design_estimate"].item() == pytest.approx(other["estimate"].item(), rel=1e-5)
    assert other["design_estimate"].item() is None


def test_a_marker_that_is_fitted_alone_is_checked_too():
    settings = config("z + log(m_strong)", design={"expensive": ["m_strong"]}, main="efficient")
    own, plain = (
        analyze(assayed(), s).scan.filter(marker="m_strong") for s in (settings, config("z"))
    )
    np.testing.assert_allclose(own[DESIGN_COLUMNS], plain[DESIGN_COLUMNS], rtol=1e-4)


@pytest.mark.parametrize(
    ("p_value", "gap", "error", "warns"),
    [(1e-6, 0.6, 0.1, True), (1e-6, 0.4, 0.01, False), (1e-6, 2, 1, False), (0.04, 2, 0.1, False)],
)
def test_a_warning_needs_a_discovery_and_a_large_significant_gap(
    p_value, gap, error, warns, monkeypatch
):
    """The gap and its error are in standard errors. Three other markers are null."""
    scan = last_block(assayed(), config(), monkeypatch)
    scan = replace(
        scan,
        p_values=np.array([[p_value], [0.5], [0.5], [0.5]]),
        design_estimates=scan.estimates + gap * scan.std_errors,
        difference_errors=error * scan.std_errors,
    )
    counts = [note.count for note in results.whole_scan([scan]).notes if note.code == CODE]
    assert counts == [1] * warns

"""Each row of a scan is that marker's single fit, which other tests compare with R."""

import numpy as np
import polars as pl
import pytest

from supercohort import analyze
from supercohort.pipeline.scan import block
from tests.nested import samples
from tests.scan.studies import (
    MARKERS,
    assayed,
    assert_single_fits,
    cohort,
    config,
    drawn,
    matched,
    nested,
    two_outcomes,
)

ANALYSES = ["stabilised", "case_cohort", "prentice", "self_prentice"]
SIZES = {str(g): size for g, size in cohort()["g"].value_counts().iter_rows()}
OWN_CHANCES = {"subcohort": "old", "probability": "p", "strata": []}
STUDIES = {
    "simple": (assayed, config(design={"strata": []})),
    "ties": (assayed, config(cohort={"time": "years"})),
    "breslow": (assayed, config(cohort={"time": "years"}, model={"ties": "breslow"})),
    "entry, ties and Cox strata": (
        assayed,
        config("z + g + strata(site)", cohort={"time": "years", "entry": "entry"}),
    ),
    "gaps in a covariate": (assayed, config("z + gappy", cohort={"missing_low_cost": "impute"})),
    "an expensive covariate": (
        assayed,
        config("z + x", design={"expensive": ["x"]}, main="efficient"),
    ),
    "sample alone": (lambda: cohort().filter(drawn()), config(cohort={"size": SIZES})),
    "own chances": (lambda: assayed("old"), config(design=OWN_CHANCES)),
    "own chances, sample alone": (
        lambda: cohort().filter(drawn("old")),
        config(design=OWN_CHANCES),
    ),
    "everyone measured": (cohort, config()),
    "masked": (cohort, config(design={"mask": True})),
    "limits and plates": (
        assayed,
        config(
            variables={"m_*": {"detection_limit": 0.4, "batch": "plate"}},
            scan={"term": "scale(log(marker))"},
        ),
    ),
    "groups": (assayed, config(scan={"term": "quantiles(marker, 3)"})),
    "an interaction": (assayed, config(scan={"term": "log(marker) + log(marker):g"})),
}


@pytest.fixture(autouse=True)
def as_arrays(monkeypatch, request):
    """The fallback is the single fit itself, so it would prove nothing here."""
    if "fallback" not in request.node.name:
        monkeypatch.delattr(block._Scanner, "_alone")


def scanning(settings, analysis):
    return settings | {"scan": settings["scan"] | {"analysis": analysis}}


@pytest.mark.parametrize("analysis", ANALYSES)
@pytest.mark.parametrize("name", STUDIES)
def test_rows_equal_single_fits(name, analysis):
    data, settings = STUDIES[name]
    assert_single_fits(data(), scanning(settings, analysis), analysis, ["m_full", "m_strong"])


def test_prentice_is_the_default_without_the_cohorts_size():
    settings = config(cohort={"size": "unknown"}, design={"strata": []})
    assert_single_fits(cohort().filter(drawn()), settings, "prentice")


@pytest.mark.parametrize("analysis", ANALYSES[:2])
def test_each_outcome_and_model_is_scanned_with_the_cases_that_have_the_marker(analysis):
    # Nobody was given m_full for having a stroke.
    data = assayed("sub", "stroke").with_columns(pl.when(drawn()).then(pl.col("m_full")))
    scan = assert_single_fits(data, scanning(two_outcomes(), analysis), analysis, MARKERS[:2])
    assert scan.columns[-6:-2] == ["outcome", "model", "subgroup", "lag"]
    people = dict(scan.filter(outcome="chd", model="full").select("marker", "people").iter_rows())
    used = data if analysis == "stabilised" else data.filter(drawn())
    assert people == {name: used[name].count() for name in MARKERS}


def test_the_mask_leaves_another_outcomes_cases_in():
    assert_single_fits(cohort(), two_outcomes(design={"mask": True}), "stabilised", ["m_gaps"])


@pytest.mark.parametrize("analysis", ["stabilised", "samuelsen", "conditional"])
def test_nested_sample_in_its_cohort(analysis):
    assert_single_fits(nested(samples.whole), scanning(matched("z"), analysis), analysis)


def test_conditional_is_the_default_for_the_sets_alone():
    data = nested(samples.sets_alone)
    scan = assert_single_fits(data, matched(), "conditional")
    assert scan.filter(marker="m_full")["people"].item() == len(data)


def test_conditional_uses_each_sets_own_assay():
    data = nested(samples.sets_alone)
    again = pl.Series(np.random.default_rng(1).lognormal(0, 0.3, len(data)))
    assert_single_fits(data.with_columns(pl.col("m_gaps") * again), matched(), "conditional")


def test_conditional_needs_no_covariate_that_varies_within_sets():
    assert_single_fits(nested(samples.sets_alone), matched("g"), "conditional", ["m_gaps"])


def test_fallback_fits_sets_with_several_cases_exactly():
    data = nested(samples.sets_alone, tied=True)
    settings = matched() | {"design": {"nested": {"set": "set"}}}
    settings["cohort"] = {"id": "id", "event": "event", "size": "unknown"}
    data = data.unique("id", keep="first", maintain_order=True)
    assert_single_fits(data, settings, "conditional", ["m_gaps"])


def test_fallback_puts_a_marker_in_the_place_of_its_own_term():
    settings = config("z + log(m_gaps)", design={"expensive": ["m_gaps"]}, main="efficient")
    own = analyze(assayed(), settings).scan.filter(marker="m_gaps")
    plain = analyze(assayed(), config("z")).scan.filter(marker="m_gaps")
    numbers = ["estimate", "std_error", "people", "cases"]
    np.testing.assert_allclose(own[numbers], plain[numbers], rtol=1e-5)


def test_several_outcomes_in_a_file_of_the_sample_alone():
    data, settings = cohort().filter(drawn("sub", "stroke")), two_outcomes(cohort={"size": SIZES})
    assert_single_fits(data, settings, "stabilised", ["m_full"])


@pytest.mark.parametrize("analysis", ["stabilised", "conditional"])
def test_sets_that_were_drawn_for_several_outcomes(analysis):
    own = ({}, {"event": "stroke", "time": "stroke_time", "seed": 2})
    places = pl.concat(samples.draw(cohort(), exact=["g"], **keys)[0] for keys in own)
    data = samples.whole(cohort(), places.drop("index", "case"))
    data = data.with_columns(pl.when(pl.col("set").is_not_null()).then(pl.col(MARKERS)))
    settings = two_outcomes() | {"design": matched()["design"], "models": {"crude": "z"}}
    assert_single_fits(data, scanning(settings, analysis), analysis, ["m_gaps"])


def test_self_prentice_without_the_cohorts_size_and_with_ties():
    settings = config(cohort={"size": "unknown", "time": "years"}, design={"strata": []})
    data = cohort().filter(drawn())
    assert_single_fits(data, scanning(settings, "self_prentice"), "self_prentice")

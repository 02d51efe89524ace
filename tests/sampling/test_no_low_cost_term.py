"""Without a low-cost term, the supersample is drawn in proportion to expected events."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from supercohort import analyze
from tests.pipeline.cohorts import config, plain_cohort, rows_of, start_run

FRAME = plain_cohort(1).with_columns(site=np.arange(2000) % 3 // 2)


@pytest.mark.parametrize("formula", ["x", "x + strata(site)"])
def test_the_chances_follow_the_nelson_aalen_estimate(formula):
    run, settings = start_run(FRAME, config(formula, supersample={"size": 300}))
    drawn = run.supersample(settings, "influence")
    time, event = FRAME["time"].to_numpy(), FRAME["event"].to_numpy() == 1
    site = FRAME["site"].to_numpy() * ("strata" in formula)
    at_risk = (time[:, None] >= time[event]) & (site[:, None] == site[event])
    expected = at_risk @ (1 / at_risk.sum(axis=0))
    chances = 300 * expected / expected[run.cohort.pool].sum()
    assert len(drawn.rows) == 300
    assert_allclose(drawn.probabilities, chances[drawn.rows], rtol=0.005)  # the sizes are rounded


def test_a_subgroup_may_lose_the_only_low_cost_term():
    result = analyze(FRAME, config("x + site", subgroups=["site"], compare=["full_cohort"]))
    found, full = (
        rows_of(result, name).filter(term="x") for name in ("smcfcs_influence", "full_cohort")
    )
    assert found["subgroup"].n_unique() == 3
    assert ((found["estimate"] - full["estimate"]).abs() < 2 * found["std_error"]).to_numpy().all()

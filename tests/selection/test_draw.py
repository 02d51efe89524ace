"""The list: who is on it, with what chance, and that the chances are true."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy.stats import chi2
from statsmodels.duration.hazard_regression import PHReg

import supercohort
from supercohort.pipeline.selection import draw_assays
from tests.selection.cohorts import CASE, FRAME, OUTCOMES, assayed, candidates, cohort, config

LISTED = {"subcohort": "selected", "probability": "probability"}
SMALL = cohort(500)[0]


def select(assays=200, frame=FRAME, top_up=False, **changes):
    return supercohort.select(frame, config(**changes), assays=assays, top_up=top_up)


def assert_frequencies_match(selected, chances):
    """Person by person, and by tenth of the chances, where a small fault would add up."""
    chances = np.broadcast_to(chances, selected.shape)
    errors, variances = (selected - chances).sum(axis=0), (chances * (1 - chances)).sum(axis=0)
    assert not errors[variances == 0].any()
    order = np.argsort(chances.mean(axis=0))
    order = order[variances[order] > 0]
    assert chi2.sf((errors[order] ** 2 / variances[order]).sum(), len(order)) > 0.001
    for tenth in np.array_split(order, 10):
        assert abs(errors[tenth].sum()) < 3.5 * np.sqrt(variances[tenth].sum())


@pytest.mark.filterwarnings("ignore:.*few for this model")
@pytest.mark.parametrize("assays", [1, 2, 37, 200, 2500, (~CASE).sum() - 1, (~CASE).sum()])
def test_every_case_and_exactly_the_number_asked(assays):
    listed = select(assays)
    assert listed.columns == ["id", "case", "selected", "probability"]
    assert listed["id"].to_list() == FRAME["pid"].to_list()
    assert listed["case"].to_list() == FRAME["chd"].to_list()
    assert listed.filter(CASE).select("selected", "probability").unique().rows() == [(1, 1.0)]
    others = listed.filter(~CASE)
    assert others["selected"].sum() == assays
    assert others["probability"].sum() == pytest.approx(assays)
    assert others["probability"].max() <= 1


def test_chances_follow_expected_events_down_to_the_floor():
    time, x = FRAME["time"].to_numpy(), FRAME.select("z", "u").to_numpy()
    risk = np.exp(x @ PHReg(time, x, CASE).fit().params)
    at_risk = time[:, None] >= time[CASE]
    expected = (risk * (at_risk @ (1 / (risk @ at_risk))))[~CASE]
    chances, floor = select()["probability"].to_numpy()[~CASE], 0.1 * 200 / (~CASE).sum()
    assert chances.min() == pytest.approx(floor)
    free = (chances > floor * 1.001) & (chances < 1)
    scale = np.median(chances[free] / expected[free])
    # The fit behind the chances has a weak prior.
    assert chances == pytest.approx((scale * expected).clip(floor, 1), rel=0.04)


def test_people_are_drawn_as_often_as_their_probability_says():
    people = candidates(SMALL)
    draws = [draw_assays(people, 100, seed) for seed in range(200)]
    assert_frequencies_match(np.array([d.selected for d in draws]), draws[0].probability)


def test_the_draw_is_balanced_on_the_covariates_in_the_risk_sets():
    people = candidates()
    values = (FRAME.select("z", "u").to_numpy().T * people.outcomes[0].expected)[:, ~CASE]
    draws = [draw_assays(people, 200, seed) for seed in range(20)]
    chances = draws[0].probability[~CASE]
    errors = np.array([values @ (d.selected[~CASE] / chances - 1) for d in draws])
    # Hajek's variance, of a draw with the same chances and size that is not balanced.
    ratios, weights = values / chances, chances * (1 - chances)
    unbalanced = (ratios - (ratios @ weights / weights.sum())[:, None]) ** 2 @ weights
    assert ((errors**2).mean(axis=0) < 0.1 * unbalanced).all()


def test_the_seed_alone_decides_the_list():
    assert select().equals(select())
    assert select().equals(select(frame=FRAME.to_pandas()))
    assert select().equals(select(frame=assayed(select()), design=LISTED))
    other = select(seed=2)
    assert other["probability"].equals(select()["probability"])
    assert not other["selected"].equals(select()["selected"])


def test_no_biomarker_need_be_named():
    unnamed = {"cohort": config()["cohort"], "model": {"formula": "z + u"}}
    assert supercohort.select(FRAME, unnamed, 200).equals(select())
    assert select(model={"formula": "z + u + z * log(x)"}).equals(select())


def test_a_ladder_of_models_is_drawn_for_its_last():
    ladder = config(models={"crude": "x", "full": "z + u + x"})
    del ladder["model"]
    assert supercohort.select(FRAME, ladder, 200).equals(select())


def test_without_covariates_the_chances_follow_time_alone():
    listed = select(model={"formula": "x"}).hstack(FRAME.select("time")).filter(~CASE)
    assert listed["selected"].sum() == 200
    assert listed.sort("time")["probability"].is_sorted()


def test_several_outcomes_share_the_draw():
    both = select(outcomes=OUTCOMES)
    either = CASE | (FRAME["stroke"] == 1).to_numpy()
    assert both["case"].to_list() == either.tolist()
    assert both.filter(either).select("selected", "probability").unique().rows() == [(1, 1.0)]
    assert both.filter(~either)["selected"].sum() == 200
    alone = [select(outcomes={name: own})["probability"] for name, own in OUTCOMES.items()]
    average = ((alone[0] + alone[1]) / 2).filter(~either)
    assert np.corrcoef(both["probability"].filter(~either), average)[0, 1] > 0.98

    study = config(outcomes=OUTCOMES, design=LISTED, main="efficient")
    found = supercohort.analyze(assayed(both), study).estimates
    found = found.filter(analysis="efficient", term="x")
    assert found["outcome"].to_list() == ["chd", "stroke"]
    assert (abs(found["estimate"].to_numpy() - [0.5, 0]) < 3 * found["std_error"].to_numpy()).all()


def test_people_with_no_specimen_are_listed_and_never_drawn():
    restrict, stored = {"restrict": {"specimen": 1}}, FRAME["specimen"].to_numpy() == 1
    listed = select(cohort=restrict)
    assert listed["case"].to_list() == FRAME["chd"].to_list()
    assert listed.filter(~stored).select("selected", "probability").unique().rows() == [(0, 0.0)]
    assert listed.filter(stored).equals(select(frame=FRAME.filter(stored)))
    # Their chance of 0 keeps them out of an analysis that forgets the restriction.
    kept, forgot = (
        supercohort.analyze(assayed(listed), config(cohort=c, design=LISTED, main="efficient"))
        for c in (restrict, {})
    )
    assert forgot.estimates.equals(kept.estimates)


def test_someone_whose_risk_is_unknown_keeps_an_average_chance():
    gaps = (np.arange(FRAME.height) % 20 == 0) & ~CASE
    listed = select(frame=FRAME.with_columns(z=pl.when(pl.Series(~gaps)).then("z")))
    assert listed.filter(~CASE)["selected"].sum() == 200
    assert listed.filter(gaps)["probability"].to_numpy() == pytest.approx(200 / (~CASE).sum(), 0.05)


def test_a_top_up_keeps_a_stratified_subcohort_and_its_chances():
    site = FRAME["site"].to_numpy()
    member = np.random.default_rng(1).random(FRAME.height) < np.where(site, 0.1, 0.02)
    frame, design = FRAME.with_columns(sub=member), {"subcohort": "sub", "strata": ["site"]}
    listed = select(100, frame, top_up=True, design=design)
    assert listed["earlier"].to_list() == member.tolist()
    assert listed.filter(member)["selected"].min() == 1
    assert listed.filter(~member & ~CASE)["selected"].sum() == 100
    for level in (0, 1):
        cell = (site == level) & ~CASE
        assert listed.filter(cell)["probability"].min() == pytest.approx(member[cell].mean())


@pytest.mark.parametrize("first", ["random", "select"])
def test_a_top_up_gives_the_chance_of_being_in_either_draw(first):
    fresh, rng = candidates(SMALL), np.random.default_rng(2)
    # The first draw aimed at another outcome, so that the two sets of chances cross.
    aimed, draws = candidates(SMALL, cohort=OUTCOMES["stroke"]), []
    for seed in range(200):
        if first == "select":
            before = draw_assays(aimed, 80, seed)
            members, chances = before.selected, before.probability
        else:
            members, chances = rng.permutation(500) < 80, np.full(500, 80 / 500)
        draws.append(draw_assays(replace(fresh, members=members, chances=chances), 60, seed))
        assert (draws[-1].selected & ~members & ~fresh.case).sum() == 60
    chances = np.array([d.probability for d in draws])
    assert_frequencies_match(np.array([d.selected for d in draws]), chances)


def test_a_top_up_of_a_list_takes_in_the_cases_since():
    early = FRAME.with_columns(
        chd=pl.col("chd") * (pl.col("time") < 4), time=pl.col("time").clip(0, 4)
    )
    first = select(100, early)
    second = select(50, assayed(first), top_up=True, design=LISTED)
    assert second["earlier"].equals(first["selected"])
    assert (second["probability"] >= first["probability"]).all()
    assert second.filter(CASE)["probability"].min() == 1
    assert second.filter(case=0, earlier=0)["selected"].sum() == 50

"""Samuelsen's chances against their definition, and against how often people are drawn."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from supercohort.sampling.nested import Calls, Candidates, MatchedRiskSets, draw_controls
from tests.nested import samples


def small_risk_sets(calipers):
    rng, size = np.random.default_rng(calipers), 120
    entry = rng.integers(5, size=size).astype(float)
    people = Candidates(
        entry,
        entry + rng.integers(1, 8, size),
        rng.integers(3, size=size),
        rng.integers(10, size=(calipers, size)).astype(float),
    )
    cases = np.arange(20)
    near = people.near[:, cases]
    calls = Calls(people.exit[cases], people.cell[cases], near - 3, near + 3)
    return MatchedRiskSets(people, calls), cases


@pytest.mark.parametrize("calipers", [0, 1, 2])
def test_chances_are_the_frequencies_in_repeated_draws(calipers):
    (risk_sets, cases), rng, draws = small_risk_sets(calipers), np.random.default_rng(1), 1000
    counts = np.zeros(len(risk_sets.people.exit))
    for _ in range(draws):
        number, person = draw_controls(risk_sets, cases, 2, rng)
        counts[person] += 1
    assert risk_sets.holds(number, person).all()
    is_case = np.arange(len(cases) + len(person)) < len(cases)
    chances = risk_sets.chances(np.append(cases, number), np.append(cases, person), is_case)
    assert 0 in chances
    assert (np.abs(counts / draws - chances) <= 4 * np.sqrt(chances * (1 - chances) / draws)).all()


def weights_and_chances(frame, chances, **keys):
    cohort = samples.cleaned(frame, samples.config(**keys)).cohort
    controls = cohort.subcohort & ~cohort.event
    return cohort.design.weights[controls], chances[cohort.ids[controls]]


@pytest.mark.parametrize(
    "matching",
    [{}, {"matched_on": ["sex"]}, {"within": {"age": 2, "z": 1}}],
    ids=["none", "exact", "two calipers"],
)
def test_weights_are_those_of_the_product_formula(matching):
    people = samples.cohort().with_columns(pl.col("time").ceil())
    places, chances = samples.draw(
        people, 3, matching.get("matched_on", ()), matching.get("within", ())
    )
    frame = samples.whole(people, places).with_columns(event=pl.col("case").fill_null(0))
    weights, chances = weights_and_chances(frame, chances, nested=matching)
    assert_allclose(weights, 1 / chances, rtol=1e-9)


def test_an_exclusion_after_the_draw_changes_no_chance():
    people, places, chances = samples.study()
    restricted = {"restrict": {"z": {"range": [-0.5, None]}}}
    weights, chances = weights_and_chances(
        samples.whole(people, places), chances, cohort=restricted
    )
    assert_allclose(weights, 1 / chances, rtol=1e-9)


def test_people_who_were_not_eligible_at_the_draw_are_in_no_risk_set():
    people, places, chances = samples.study()
    others = samples.cohort(2).with_columns(pl.col("id") + 10_000, blood=0)
    frame = samples.whole(pl.concat([people.with_columns(blood=1), others]), places)
    weights, chances = weights_and_chances(frame, chances, cohort={"restrict": {"blood": 1}})
    assert_allclose(weights, 1 / chances, rtol=1e-9)

"""The predicted precision. `python -m tests.benchmarks budget` sets it beside long simulations."""

import numpy as np
import pytest

import supercohort
from supercohort.inference.precision import Precision
from supercohort.pipeline.selection import plan_budget
from tests.selection.cohorts import CASE, FRAME, OUTCOMES, assayed, candidates, config


@pytest.mark.parametrize("controls", [1, 2, 5])
def test_equal_risks_give_the_textbook_variance(controls):
    """With m controls a case and no effect, it is (1 + 1 / m) / cases for a rare disease."""
    size, cases = 200_000, 100
    event, expected = np.arange(size) < cases, np.full(size, cases / size)
    chances = np.where(event, 1, controls * cases / size)
    found = Precision(event, expected, chances).std_error()
    assert found == pytest.approx(np.sqrt((1 + 1 / controls) / cases), rel=0.002)


def test_everyone_assayed_gives_schoenfelds_formula():
    line = plan_budget(candidates()).lines[0]
    assert line.full_std_error == pytest.approx(CASE.sum() ** -0.5)
    assert np.log(line.full_detectable_hr) == pytest.approx(2.8016 / np.sqrt(CASE.sum()), 1e-4)


def test_each_outcome_gains_from_more_assays_and_from_the_draw():
    lines = plan_budget(candidates(outcomes=OUTCOMES), 123).lines
    for name in OUTCOMES:
        own = [line for line in lines if line.outcome == name]
        assert 123 in [line.assays for line in own]
        assert (np.diff([line.std_error for line in own]) < 0).all()
        assert all(b.full_std_error < b.std_error < b.random_std_error for b in own)


@pytest.mark.parametrize("design", ["select", "random"])
def test_the_analysis_reports_the_predicted_error(design):
    line = next(line for line in plan_budget(candidates(), 200).lines if line.assays == 200)
    rng, errors = np.random.default_rng(3), []
    for seed in range(10):
        keys = {"subcohort": "selected", "probability": "probability"}
        frame = assayed(supercohort.select(FRAME, config(seed=seed), 200))
        if design == "random":
            keys = {"subcohort": {"draw": round(200 / (~CASE).mean())}}
        frame = frame.with_columns(x=rng.normal(size=FRAME.height))
        study = config(seed=seed, design=keys | {"mask": True}, main="efficient")
        found = supercohort.analyze(frame, study).estimates.filter(analysis="efficient", term="x")
        errors.append(found["std_error"].item())
    predicted = line.std_error if design == "select" else line.random_std_error
    assert np.mean(errors) == pytest.approx(predicted, rel=0.1)

"""The simulation's nested samples, and the rows that it keeps of them."""

import numpy as np
import pytest

from supercohort.errors import InputError
from supercohort.simulation.batch_job import run_batch
from supercohort.simulation.study.order import Order
from supercohort.simulation.study.sources import start_replicate
from tests.simulation.helpers import experiment_of

NESTED = {"controls": 2, "matched_on": ["male"], "within": {"entry": 2}}


def experiment(analyses=("conditional",), **sampling):
    scenario = {"stress": "age_scale", "cohort_size": 3000, "cases": 150}
    sampling = {"nested": NESTED} | sampling
    return experiment_of(scenario | {"sampling": sampling}, analyses=list(analyses))


def rows_of(study):
    return run_batch(Order.model_validate_json(study.order(list(study.tasks)).to_json()), 1, 1)


def test_controls_are_matched_and_at_risk_and_nobody_else_is_assayed():
    cohort = start_replicate(experiment().source, 1).run.cohort
    sets, male = cohort.sets, cohort.values["male"]
    cases = sets.person[sets.case][np.argsort(sets.number[sets.case])]
    case, control = cases[sets.number[~sets.case]], sets.person[~sets.case]
    assert sorted(cases) == np.flatnonzero(cohort.event).tolist()
    assert np.median(np.bincount(sets.number)) == np.bincount(sets.number).max() == 3
    assert (male[case] == male[control]).all()
    assert (np.abs(cohort.entry[case] - cohort.entry[control]) <= 2).all()
    assert (cohort.entry[control] < cohort.time[case]).all()
    assert (cohort.time[case] <= cohort.time[control]).all()
    assert set(np.flatnonzero(~cohort.columns["x"].missing)) == set(sets.person)


def test_only_terms_with_a_truth_and_an_estimate_have_rows():
    rows = rows_of(experiment(["conditional", "samuelsen"]))
    assert rows.filter(analysis="samuelsen")["term"].to_list() == ["z", "male", "x"]
    conditional = rows.filter(analysis="conditional")
    assert conditional["term", "truth"].rows() == [("z", 0.7), ("x", 0.0)]
    alone = rows_of(experiment(file="sample"))
    assert alone["estimate"].to_list() == pytest.approx(conditional["estimate"].to_list())


def test_it_goes_with_no_other_design():
    with pytest.raises(InputError, match="nested goes with no other key"):
        experiment(cases=0.5)

"""The checks of the Cox model, of early exit and of which cases were assayed."""

import numpy as np
import polars as pl
import pytest
from scipy.stats import chi2, chi2_contingency

from supercohort import analyze
from supercohort.diagnostics.advice import Adviser
from supercohort.diagnostics.assays import check_assayed_cases
from supercohort.diagnostics.cox_model import check_cox_model
from supercohort.diagnostics.exits import check_exits
from supercohort.examples.catalogue import example_config, example_frame
from supercohort.inference.efficient.fit import fit_weighted
from supercohort.pipeline.missing_terms import best_missing_term
from supercohort.pipeline.two_phase import two_phase
from supercohort.simulation.cohorts.scenario import Scenario
from supercohort.simulation.cohorts.shapes import SHAPES
from supercohort.simulation.cohorts.stress import StressCohort, StressScenario, stress_settings
from supercohort.simulation.study.order import Source
from supercohort.simulation.study.sources import start_replicate
from tests.pipeline.cohorts import config, follow_up, start_run


def stress(shape, competing=False, **design):
    scenario = StressScenario(stress=shape, competing=competing)
    settings = stress_settings(scenario).model_dump()
    settings["design"] |= design
    return StressCohort(scenario, np.random.default_rng(1)).observed, settings


def warnings_of(frame, settings):
    run, settings = start_run(frame, settings)
    reference = run.reference(settings)
    adviser = Adviser.of(settings, reference, ())
    verdicts = (
        check_cox_model(reference, adviser, None),
        check_exits(run.cohort, run.auxiliary),
        check_assayed_cases(run.cohort, run.auxiliary, adviser),
    )
    return {note.code: note.message for verdict in verdicts for note in verdict.warnings}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_stress_cohort_that_is_declared_rightly_raises_none(shape):
    assert warnings_of(*stress(shape, competing=shape == "competing_death")) == {}


def test_the_wilms_model_misfits_until_histology_interacts():
    frame, settings = example_frame("nwtco"), example_config("nwtco")
    found = warnings_of(frame, settings)
    assert list(found) == ["cox_model_misfit"]
    assert "'age'" in found["cox_model_misfit"]
    assert "adding age:histol" in found["cox_model_misfit"]
    assert warnings_of(frame, settings | {"model": {"formula": "stage*histol + age*histol"}}) == {}


@pytest.mark.parametrize(
    ("missed", "advice"),
    [("zz", "ns(z, 3) in place of z"), ("xx", "ns(x, 3) in place of x"), ("zx", "adding z:x")],
)
def test_the_score_tests_name_the_term_that_was_missed(missed, advice):
    rng = np.random.default_rng(1)
    columns = dict(zip("zx", rng.normal(size=(2, 10_000)), strict=True))
    predictor = 0.6 * sum(columns.values()) - 0.25 * columns[missed[0]] * columns[missed[1]]
    run, _ = start_run(follow_up(rng, columns, predictor), config())
    study = two_phase(run.cohort, run.auxiliary, "efron").study
    fit = fit_weighted(study, augment=False).measured_fit
    assert best_missing_term(run.cohort.take(study.measured), fit)[0] == advice


def test_an_undeclared_competing_death_is_informative_exit():
    frame, settings = stress("competing_death")
    notes = analyze(frame, settings | {"imputation": {"chains": 2, "iterations": 2}}).notes
    assert "predicted by 'x'" in notes.filter(code="informative_exit")["message"].item()


def test_exit_that_a_low_cost_variable_explains_is_not_informative():
    frame, settings = stress("plain")
    leaves = pl.Series(np.random.default_rng(2).exponential(20 / np.exp(frame["z"].to_numpy())))
    frame = frame.with_columns(
        exit=np.minimum(frame["exit"], leaves), event=frame["event"] * (frame["exit"] < leaves)
    )
    assert warnings_of(frame, settings) == {}


def test_cases_assayed_by_an_unlisted_factor_are_selective():
    frame, settings = stress("selective_cases", strata=[])
    notes = analyze(frame, settings | {"main": "efficient"}).notes
    assert "depends on 'z'." in notes.filter(code="selective_assays")["message"].item()


def test_without_strata_the_test_of_a_binary_variable_is_pearsons():
    frame, settings = stress("selective_cases", strata=[])
    run, settings = start_run(frame, settings)
    cases = frame.filter(event=1).select("male", assayed=pl.col("x").is_not_null())
    counts = [[cases.filter(male=m, assayed=a).height for a in (False, True)] for m in (0, 1)]
    pearson = chi2_contingency(counts, correction=False).statistic
    verdict = check_assayed_cases(run.cohort, run.auxiliary, Adviser(settings, None))
    found = verdict.frame.filter(variable="male")
    assert found["p_value"].item() == pytest.approx(chi2.sf(pearson * (1 - 1 / len(cases)), 1))


def test_the_sensitivity_test_keeps_its_size_when_efficient_can_use_few_of_the_assayed():
    scenario = Scenario(cohort_size=4000, subcohort_overlap=0.2, chains=4, iterations=5)
    scores = []
    for number in range(8):
        replicate = start_replicate(Source(seed=3, generated=scenario), number)
        test = replicate.run.sensitivity(replicate.settings, "smcfcs_influence")
        scores += list(test.difference[4:] / test.std_errors[4:])  # of the biomarkers
    assert 0.6 < np.sqrt(np.nanmean(np.square(scores))) < 1.3

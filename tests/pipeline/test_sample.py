"""The submodel, the draw of the supersample and the weights."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from supercohort import InputError
from supercohort.core.rounding import to_leading_digits
from supercohort.pipeline.predicted import predict_influence
from supercohort.pipeline.supersample import supersample_sizes
from tests.pipeline.cohorts import config, follow_up, start_run
from tests.reference.answers import answers


def stratified_cohort(fractions=(0.02, 0.2, 0.6), size=20_000):
    rng = np.random.default_rng(1)
    z, w, x = rng.normal(size=(3, size))
    g = rng.choice(3, size, p=[0.8, 0.12, 0.08])
    columns = {"z": z, "w": w, "x": x, "g": g}
    return follow_up(rng, columns, 0.4 * z + 0.5 * x, 0.02, np.array(fractions)[g])


def stratified_run(frame, **supersample):
    settings = config("z + w + x", design={"strata": ["g"]}, supersample=supersample)
    return start_run(frame, settings)


def test_the_submodels_influence_is_rs_dfbetas():
    r = answers("cox")
    frame = pl.DataFrame(r["data"]).with_columns(x=np.sin(np.arange(70)), sub=np.arange(70) % 2)
    settings = config("a + b + c + x + strata(stratum)", cohort={"entry": "entry"})
    run, settings = start_run(frame, settings)
    expected = r["fits"]["efron 0 1 1"]
    dfbetas = expected["influence"] / np.sqrt(np.diag(expected["covariance"]))[:, None]
    assert_allclose(run.submodel(settings, "influence").influence, dfbetas, atol=1e-6)


def test_probabilities_follow_the_size_measure_within_strata_and_the_draw_is_balanced():
    run, settings = stratified_run(stratified_cohort(), size={"0": 900, "1": 300, "2": 100})
    cohort, drawn = run.cohort, run.supersample(settings, "influence")
    influence = run.submodel(settings, "influence").influence
    assert cohort.pool[drawn.rows].all()
    size = np.linalg.norm(influence, axis=0)
    size = to_leading_digits(np.maximum(size, 0.01 * size[cohort.pool].mean()))
    for code, count in enumerate([900, 300, 100]):
        inside = cohort.stratum[drawn.rows] == code
        assert inside.sum() == count
        rate = np.max(drawn.probabilities[inside] / size[drawn.rows[inside]])
        expected = np.minimum(rate * size, 1)
        assert_allclose(drawn.probabilities[inside], expected[drawn.rows[inside]])
        assert expected[cohort.pool & (cohort.stratum == code)].sum() == pytest.approx(count)
    weighted = influence[:, drawn.rows] / drawn.probabilities
    error = weighted.sum(axis=1) - influence[:, cohort.pool].sum(axis=1)
    assert_allclose(list(drawn.imbalance.values()), error)
    assert (np.abs(error) < 9 * np.abs(weighted).max(axis=1)).all()  # three landings of three


def test_weights_meet_the_papers_three_totals():
    run, settings = start_run(stratified_cohort((0.03,) * 3), config("z + w + x"))
    sample, noncases = run.sample(settings, "influence"), (~run.cohort.event).sum()
    people, weights = sample.people, sample.weights
    size = np.linalg.norm(run.submodel(settings, "influence").influence, axis=0)[sample.rows]
    controls = people.subcohort & ~people.event
    share = size[controls].sum() / size[~people.event].sum()
    assert_array_equal(weights[people.event], 1)
    assert people.event.sum() == run.cohort.event.sum()
    assert people.pool.sum() == 3 * people.subcohort.sum()
    assert weights[~people.event].sum() == pytest.approx(noncases)
    # The size's floor moves the split in the fourth digit at most.
    assert_allclose(weights[controls], noncases * share / controls.sum(), rtol=1e-3)
    factors = (weights * sample.probabilities)[people.pool]
    assert_allclose(factors, factors[0])


@pytest.mark.parametrize("weights", ["calibrated", "inverse_probability"])
@pytest.mark.parametrize("last", [0.6, 1], ids=["disproportionate", "empty pool"])
def test_each_stratums_weights_add_up_to_its_noncases(last, weights):
    sizes = {"0": 3000, "1": 900, "2": 400}
    run, settings = stratified_run(
        stratified_cohort((0.02, 0.2, last)), size=sizes, weights=weights
    )
    sample = run.sample(settings, "influence")
    people = sample.people
    totals = np.bincount(people.stratum, sample.weights * ~people.event)
    errors = np.sqrt(np.bincount(people.stratum, sample.weights**2 * (1 - sample.probabilities)))
    assert (np.abs(totals - run.cohort.count_by_stratum(~run.cohort.event)) <= 4 * errors).all()
    assert (errors < 0.06 * totals).all()


def test_a_random_supersample_has_the_papers_equal_weights():
    run, settings = stratified_run(stratified_cohort())
    sample = run.sample(settings, "random")
    people = sample.people
    equal = run.cohort.count_by_stratum(~run.cohort.event) / people.count_by_stratum(~people.event)
    assert_allclose(sample.weights, np.where(people.event, 1, equal[people.stratum]))


def test_inverse_probability_weights():
    run, settings = stratified_run(stratified_cohort(), weights="inverse_probability")
    sample = run.sample(settings, "influence")
    assert_array_equal(sample.weights[~sample.people.pool], 1)
    assert_allclose(sample.weights * sample.probabilities, 1)


@pytest.mark.parametrize("weights", ["calibrated", "inverse_probability"])
def test_full_model_calibration_meets_the_cohorts_totals(weights):
    frame = stratified_cohort(size=5000)
    run, settings = stratified_run(frame, weights=weights, full_model_calibration=True)
    sample = run.sample(settings, "influence")
    predicted = predict_influence(run.cohort, run.auxiliary, "efron", settings.seed)
    assert sample.weights.sum() == pytest.approx(len(frame))
    assert_allclose(predicted[:, sample.rows] @ sample.weights, predicted.sum(axis=1), atol=1e-7)


def test_the_draw_does_not_depend_on_a_variables_unit():
    frame = stratified_cohort(size=5000)
    drawn = []
    for unit in (1, 1024):
        run, settings = stratified_run(frame.with_columns(pl.col("z") * unit))
        drawn.append(run.supersample(settings, "influence"))
    assert_array_equal(drawn[0].rows, drawn[1].rows)
    assert_allclose(drawn[0].probabilities, drawn[1].probabilities)


def test_a_total_is_split_like_the_subcohort_and_reaches_every_stratum():
    cohort = stratified_run(stratified_cohort())[0].cohort
    subcohorts = cohort.count_by_stratum(cohort.subcohort)
    assert_allclose(supersample_sizes(cohort, 500)[0], 500 * subcohorts / subcohorts.sum(), atol=1)
    assert_array_equal(supersample_sizes(cohort, 3)[0], 1)


@pytest.mark.parametrize(
    ("size", "message"),
    [(2, "at least 3"), ({"0": 5, "1": 5}, "stratum '2'"), ({"9": 5}, "no stratum '9'")],
)
def test_sizes_that_miss_a_stratum_are_refused(size, message):
    with pytest.raises(InputError, match=message):
        supersample_sizes(stratified_run(stratified_cohort(size=3000))[0].cohort, size)

"""Ordinary studies with a wrong Cox model or an unusual request, against the full cohort's fit."""

import re

import numpy as np
import polars as pl
import pytest
from statsmodels.duration.hazard_regression import PHReg

from supercohort import InputError, analyze

SIZE = 12_000
ALONE = {"size": SIZE}


def cohort(seed=0, size=SIZE, rate=0.008, effect=0.5, later_effect=None, share=0.1):
    """From year 3 the effect of x is `later_effect`, if that is given. 30% lack bmi."""
    rng = np.random.default_rng(seed)
    z, x = rng.multivariate_normal([0, 0], [[1, 0.3], [0.3, 1]], size).T
    effects = np.array([[effect], [effect if later_effect is None else later_effect]])
    early, late = rng.exponential(1 / (rate * np.exp(effects * x + 0.4 * z)))
    onset, end = np.where(early < 3, early, 3 + late), rng.uniform(8, 12, size)
    columns = {"x": x, "z": z, "time": np.minimum(onset, end), "event": onset < end}
    columns["bmi"] = pl.Series(rng.normal(27, 4, size)).set(pl.Series(rng.random(size) < 0.3), None)
    return pl.DataFrame(
        columns | {"sub": rng.random(size) < share, "smoker": rng.random(size) < 0.35}
    )


def assayed(people):
    return people.with_columns(pl.when(pl.col("sub") | pl.col("event")).then("x"))


def sample(people):
    return people.filter(pl.col("sub") | pl.col("event"))


def full_fit(people, terms=("x", "z")):
    x = people.select(terms).to_numpy()
    model = PHReg(people["time"].to_numpy(), x, people["event"].to_numpy(), ties="efron")
    # From zero, Newton's method overshoots on a skewed variable.
    return model.fit(start_params=model.fit(method="bfgs", disp=False).params).params


def run(people, cohort=None, design=None, **keys):
    config = {
        "cohort": {"time": "time", "event": "event", **(cohort or {})},
        "design": {"expensive": ["x"], **({"subcohort": "sub"} if design is None else design)},
        "imputation": {"chains": 5},
    }
    return analyze(
        people, config | ({} if "models" in keys else {"model": {"formula": "x + z"}}) | keys
    )


def warnings_of(result):
    return dict(result.notes.filter(level="warning")["code", "message"].rows())


def advice(result):
    return set(re.findall(r"main: (\w+)", " ".join(warnings_of(result).values())))


def as_advised(people, *sections):
    result = run(people, *sections)
    if advised := advice(result):
        (name,) = advised
        result = run(people, *sections, main=name)
    return result.estimates["estimate"][0]


def skewed(seed=0):
    """The effect is linear in the log of this biomarker."""
    return cohort(seed, share=0.2).with_columns(pl.col("x").exp() / 2)


def test_an_effect_that_wanes_is_reported_as_the_full_cohort_would():
    cohorts = [cohort(seed, 5_000, 0.04, 1.2, 0) for seed in range(6)]
    errors = [as_advised(assayed(people)) - full_fit(people)[0] for people in cohorts]
    assert abs(np.mean(errors)) < 0.05


def test_a_raw_skewed_biomarker_in_the_sample_alone_is_reported_as_the_full_cohort_would():
    cohorts = [skewed(seed) for seed in range(8)]
    errors = [as_advised(sample(people), ALONE) - full_fit(people)[0] for people in cohorts]
    shrunk = [run(sample(people), ALONE, main="stabilised") for people in cohorts]
    assert abs(np.mean(errors)) < 0.05
    assert all(advice(result) == {"augmented"} for result in shrunk)


@pytest.mark.parametrize(
    ("as_file", "size"), [(assayed, {}), (sample, ALONE), (sample, {"size": "unknown"})]
)
def test_extreme_values_are_named_with_their_remedy(as_file, size):
    people = as_file(skewed())
    assert re.search(
        r"own the fit of 'x'.*log\(x\)", warnings_of(run(people, size))["extreme_values"]
    )
    assert "extreme_values" not in warnings_of(run(people, size, model={"formula": "log(x) + z"}))


def test_heavy_ties_move_the_user_from_prentice_to_an_unbiased_estimate():
    people = cohort(size=30_000, rate=0.01, share=0.05)
    people = people.with_columns((pl.col("time") / 3).ceil() * 3)
    result = run(sample(people), {"size": "unknown"})
    assert advice(result) == {"self_prentice"}
    found, right = as_advised(sample(people), {"size": "unknown"}), full_fit(people)[0]
    assert abs(found - right) < 0.08 < right - result.estimates["estimate"][0]


def test_an_outcome_whose_cases_were_assayed_only_as_members_gets_a_right_lead():
    cohorts = [cohort(seed, 6_000, 0.03, 0.4) for seed in range(6)]
    found = [run(people.with_columns(pl.when("sub").then("x"))) for people in cohorts]
    assert np.mean([each.estimates["estimate"][0] for each in found]) == pytest.approx(
        0.4, abs=0.08
    )
    assert not any("not_converged" in warnings_of(each) for each in found)


def test_the_size_of_a_restricted_cohort_is_an_estimate_in_the_error_of_a_risk():
    risk = {"times": [8], "profiles": {"typical": {"x": 0, "z": 0}}}
    files = (sample(cohort(seed, rate=0.02, effect=0.3, share=0.025)) for seed in range(60))
    rows = pl.concat(run(f, ALONE | {"restrict": {"smoker": True}}, risk=risk).risk for f in files)
    assert rows["std_error"].mean() == pytest.approx(rows["log_cumulative_hazard"].std(), rel=0.25)


@pytest.mark.parametrize("design", [None, {"subcohort": "sub", "probability": "p"}])
def test_advice_names_only_what_the_sample_alone_can_run(design):
    people = sample(cohort()).with_columns(p=0.1, centre=pl.int_range(pl.len()) % 200)
    model = {"formula": "x + z + strata(centre)"}
    (name,) = advice(run(people, ALONE, design, model=model))
    assert run(people, ALONE, design, model=model, main=name).estimates["analysis"][0] == name


def test_the_sample_alone_is_not_told_to_impute_and_counts_only_the_cases_used():
    people, models = sample(cohort()), {"full": "x + z + bmi"}
    assert "missing_low_cost" not in " ".join(run(people, ALONE, models=models).notes["message"])
    result = run(people, ALONE | {"missing_low_cost": "impute"}, models=models)
    assert result.cells["cases"][0] == people.filter("event")["bmi"].count()


@pytest.mark.parametrize("same_people", [True, False])
def test_a_later_models_missing_covariate_shrinks_the_first_only_if_asked(same_people):
    people, models = assayed(cohort()), {"basic": "x + z", "full": "x + z + bmi"}
    cells = run(people, {"same_people": same_people}, models=models, main="efficient").cells
    known = people["bmi"].count()
    assert cells["people"].to_list() == [known if same_people else SIZE, known]


def test_a_base_model_without_the_biomarker_is_the_full_cohorts_fit():
    people = cohort()
    rows = run(assayed(people), models={"base": "z", "full": "x + z"}).estimates
    assert rows.filter(model="base")["estimate"][0] == pytest.approx(full_fit(people, "z")[0], 1e-5)


def test_a_crude_model_has_the_biomarker_alone():
    people = cohort()
    lead = run(assayed(people), model={"formula": "x"}).estimates.row(0, named=True)
    assert lead["analysis"] == "smcfcs_influence"
    assert abs(lead["estimate"] - full_fit(people, "x")[0]) < 2 * lead["std_error"]


@pytest.mark.parametrize("formula", ["", "strata(smoker)"])
def test_only_a_scan_may_have_no_term(formula):
    people, model = sample(cohort()), {"formula": formula}
    with pytest.raises(InputError, match="no term to estimate"):
        run(people, ALONE, model=model)
    scan = {"markers": ["x"], "term": "marker"}
    found = run(people, ALONE, {"subcohort": "sub", "expensive": []}, model=model, scan=scan).scan
    single = run(people, ALONE, model={"formula": f"{formula} + x".strip(" +")}, main="stabilised")
    assert found["estimate"][0] == pytest.approx(single.estimates["estimate"][0], abs=1e-4)


def test_a_cohort_in_which_everyone_was_assayed_gets_the_ordinary_fit():
    people = cohort()
    rows = run(people, design={}).estimates
    assert rows["analysis"].to_list() == ["full_cohort"] * 2
    np.testing.assert_allclose(rows["estimate"], full_fit(people), atol=1e-6)


@pytest.mark.parametrize("cells", [{}, {"lags": [2]}])
@pytest.mark.parametrize(
    ("as_file", "message"), [(assayed, "subcohort is required"), (sample, "case-cohort sample")]
)
def test_a_sample_whose_subcohort_is_not_named_is_refused(as_file, message, cells):
    with pytest.raises(InputError, match=message):
        run(as_file(cohort()), design={}, **cells)


def test_impossible_chances_and_sizes_are_refused():
    people = sample(cohort()).with_columns(p=1e-300)
    with pytest.raises(InputError, match="no draw from a cohort can give"):
        run(people, design={"subcohort": "sub", "probability": "p"})
    with pytest.raises(InputError, match="at most ten billion"):
        run(people, {"size": 1e30})


def test_a_risk_profile_may_still_name_a_plate():
    people = sample(cohort()).with_columns(plate=pl.int_range(pl.len()) % 4)
    keys = {"variables": {"x": {"standardize": {"within": ["plate"]}}}}
    risks = [
        run(people, ALONE, risk={"times": [8], "profiles": {"a": profile}}, **keys).risk["risk"][0]
        for profile in ({"x": 1, "z": 0}, {"x": 1, "z": 0, "plate": 2})
    ]
    assert risks[0] == risks[1]

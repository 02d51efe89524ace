"""Several outcomes under each design. One outcome's cases are the others' non-cases."""

import numpy as np
import polars as pl
import pytest

from supercohort import analyze


def cohort(people=8000):
    """A fifth die, mostly the old and those with a high `x`. A fifth are in the subcohort."""
    rng = np.random.default_rng(1)
    age, x = rng.uniform(-17, 17, people), rng.normal(size=people)
    death = rng.exponential(size=people) / (0.012 * np.exp(0.09 * age + 0.7 * x))
    chd = rng.exponential(size=people) / (0.008 * np.exp(0.04 * age + 0.5 * x))
    end = np.minimum(death, rng.uniform(8, 12, people))
    flags = {"death": death <= end, "chd": chd <= end, "sub": rng.permutation(people) < people / 5}
    times = {"death_years": end, "chd_years": np.minimum(chd, end)}
    numbers = {"age": age + 57, "x": x, "luck": rng.random(people)}
    return pl.DataFrame(numbers | times | {name: own.astype(int) for name, own in flags.items()})


FULL = cohort()
CASE = pl.any_horizontal(pl.col("chd", "death") == 1)
MEMBER = pl.col("sub") == 1
WHOLE = FULL.with_columns(x=pl.when(CASE | MEMBER).then("x"))
SAMPLE = WHOLE.filter(CASE | MEMBER)
OUTCOMES = {name: {"event": name, "time": f"{name}_years"} for name in ("chd", "death")}


def study(cohort=None, design=None, formula="age + x", **sections):
    design = {"expensive": ["x"], "subcohort": "sub"} | (design or {})
    given = {"cohort": cohort or {}, "design": design, "model": {"formula": formula}}
    return given | {"outcomes": OUTCOMES, "main": "stabilised"} | sections


def test_other_outcomes_cases_do_not_distort_the_cohort_that_a_sample_stands_for():
    parts = {"subgroups": ["cut(age, [65])"], "lags": [5]}
    alone = analyze(SAMPLE, study({"size": len(FULL)}, **parts))
    whole = analyze(WHOLE, study(**parts))
    # Counting them twice makes the old a fifth too many, and chd's person-years a tenth too few.
    for column in ("people", "person_time"):
        np.testing.assert_allclose(alone.cells[column], whole.cells[column], rtol=0.04)
    assert alone.cells.filter(subgroup="all", lag=0)["people"].to_list() == pytest.approx(
        [len(FULL)] * 2
    )


def test_nor_do_the_cases_of_an_outcome_that_the_config_does_not_name():
    settings = study({"size": len(FULL)}, outcomes={"chd": OUTCOMES["chd"]}, lags=[5])
    found = analyze(SAMPLE, settings).cells
    expected = analyze(SAMPLE.filter(MEMBER | (pl.col("chd") == 1)), settings).cells
    np.testing.assert_allclose(found["people", "person_time"], expected["people", "person_time"])
    assert found["person_time"][0] == pytest.approx(FULL["chd_years"].sum(), rel=0.02)


def estimates(frame, settings):
    found = analyze(frame, settings | {"compare": ["prentice"]}).estimates
    return found.filter(pl.col("term").str.contains("x"))["estimate"].to_numpy()


@pytest.mark.parametrize("flag", [MEMBER | CASE, MEMBER & ~CASE], ids=["all", "none"])
@pytest.mark.parametrize("alone", [False, True])
def test_a_flag_that_says_nothing_of_the_cases_is_mended_for_every_outcome(flag, alone):
    frame, size = (SAMPLE, {"size": len(FULL)}) if alone else (WHOLE, {})
    settings = study(size, formula="age + scale(x)")
    found = analyze(frame.with_columns(sub=flag.cast(int)), settings)
    share = FULL.filter(~CASE)["sub"].mean()
    for outcome in OUTCOMES:
        noncases = found.sample.filter(outcome=outcome, case=0)
        assert len(noncases) == pytest.approx(share * (FULL[outcome] == 0).sum(), rel=0.01)
    # Other cases are members than in the draw. Unmended, chd's estimate is several SEs off.
    first, second = found.estimates, analyze(frame, settings).estimates
    assert ((first["estimate"] - second["estimate"]).abs() < first["std_error"]).all()


def test_mending_keeps_the_members_who_have_an_outcome_that_was_not_sampled():
    sampled = MEMBER | (pl.col("chd") == 1)
    frame = FULL.with_columns(x=pl.when(sampled).then("x"), sub=sampled.cast(int))
    result = analyze(frame, study())
    found = result.sample.filter(outcome="chd", case=0)
    assert len(found) == len(FULL.filter(sub=1, chd=0))
    assert result.notes.filter(code="subcohort_cases")["outcome"].to_list() == [None]


@pytest.mark.parametrize(
    ("flag", "chance"),
    [
        (MEMBER, pl.when(CASE).then(1.0).otherwise(0.2)),
        (MEMBER, pl.when(~CASE).then(0.2)),
        (MEMBER, pl.when(CASE).then(1.0).when(MEMBER).then(0.2).otherwise(0.0)),
        (MEMBER, pl.when(MEMBER).then(0.2).when(CASE).then(1.0)),
        (MEMBER | CASE, pl.lit(0.2)),
    ],
)
def test_cases_who_were_all_taken_have_a_chance_of_one_in_every_outcome(flag, chance):
    settings = study(design={"probability": "p"}, formula="age + scale(x)")
    plain = WHOLE.with_columns(
        sub=(MEMBER | CASE).cast(int), p=pl.when(CASE).then(1.0).otherwise(0.2)
    )
    found = estimates(WHOLE.with_columns(sub=flag.cast(int), p=chance), settings)
    np.testing.assert_allclose(found, estimates(plain, settings))


@pytest.mark.parametrize("of_deaths", [0.3, 0.1, 0.05])
def test_sampled_cases_are_recognised_beside_an_outcome_whose_cases_were_all_taken(of_deaths):
    chance = pl.when(chd=1).then(1.0).when(death=1).then(of_deaths).otherwise(0.1)
    frame = FULL.with_columns(p=chance, sub=1).filter(pl.col("luck") < pl.col("p"))
    cells = analyze(frame, study(design={"probability": "p"})).cells
    np.testing.assert_allclose(cells["people"], (1 / frame["p"]).sum())


def broad(assayed):
    """`either` holds all of `chd`, which alone was sampled. It has nothing else to do with `x`."""
    other = (pl.col("luck") < 0.2) & (pl.col("chd") == 0)
    frame = FULL.with_columns(
        either=(other | (pl.col("chd") == 1)).cast(int),
        either_years=pl.col("chd_years") * pl.when(other).then(5 * pl.col("luck")).otherwise(1),
    )
    outcomes = {"chd": OUTCOMES["chd"], "either": {"event": "either", "time": "either_years"}}
    return frame.with_columns(x=pl.when(assayed).then("x"), p=0.2), outcomes


@pytest.mark.parametrize("design", [{}, {"probability": "p"}])
@pytest.mark.parametrize("share", [0, 0.3])
def test_cases_assayed_for_a_narrow_outcome_do_not_stand_for_a_broad_one(design, share):
    some = (pl.col("age") * 1000 % 1 < share) & (pl.col("luck") < 0.2)
    frame, outcomes = broad(MEMBER | (pl.col("chd") == 1) | some)
    settings = study(design=design, outcomes=outcomes)
    pick = {"outcome": "either", "term": "x", "analysis": "stabilised"}
    truth = analyze(broad(True)[0], settings | {"design": study()["design"]}).estimates
    result = analyze(frame, settings)
    found = result.estimates.filter(**pick).row(0, named=True)
    assert abs(found["estimate"] - truth.filter(**pick)["estimate"].item()) < 2 * found["std_error"]
    assert result.notes.filter(code="cases_not_assayed")["outcome"].to_list() == ["either"]
    scan = {"scan": {"markers": ["x"], "term": "marker"}, "model": {"formula": "age"}}
    if share and not design:  # a scan skips a marker that most of the sample lack
        scanned = analyze(frame, settings | scan | {"design": {"subcohort": "sub"}}).scan
        assert scanned.filter(outcome="either")["estimate"].item() == pytest.approx(
            found["estimate"], abs=1e-5
        )


def test_a_file_of_the_sample_that_lacks_an_outcomes_cases_is_doubted():
    frame = WHOLE.filter(MEMBER | (pl.col("chd") == 1))
    notes = analyze(frame, study({"size": len(FULL)})).notes
    assert notes.filter(code="cases_not_listed")["outcome"].to_list() == ["death"]

"""What a nested study's config and file can get wrong."""

import polars as pl
import pytest

from supercohort import InputError, analyze
from tests.nested.samples import cleaned, cohort, config, draw, sets_alone, study, whole

PEOPLE, PLACES, _ = study()
ALONE, WHOLE = sets_alone(PEOPLE, PLACES), whole(PEOPLE, PLACES)


def warnings(frame, **keys):
    notes = cleaned(frame, config(**keys)).notes
    return {note.code: note.message for note in notes if note.level == "warning"}


def test_a_sound_study_has_no_warning_and_is_adjusted_for_its_matching():
    assert not warnings(WHOLE)
    model = cleaned(WHOLE, config()).cohort.model
    assert (model.names, model.strata) == (("z", "x", "age"), ("sex",))
    assert not cleaned(WHOLE, config("sex + z + x")).cohort.model.strata


@pytest.mark.parametrize("frame", [ALONE, WHOLE], ids=["alone", "whole"])
@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"nested": {"matched_on": ["sex", "odd"]}}, "matched_on: .* case in 'odd'"),
        ({"nested": {"within": {"age": 2}}}, "within: .* over 2 from their set's case in 'age'"),
        ({"cohort": {"time": "z2", "event": "case"}}, "cohort.time: .* had left, by 'z2'"),
    ],
)
def test_matching_that_the_sets_contradict_is_refused_by_name(frame, keys, words):
    frame = frame.with_columns(
        pl.col("case").fill_null(0), odd=pl.col("id") % 2, z2=pl.col("z") ** 2
    )
    with pytest.raises(InputError, match=words):
        analyze(frame, config(**keys))


def test_a_caliper_that_was_relaxed_for_a_few_is_a_warning_and_their_weights_are_finite():
    keys = {"nested": {"matched_on": ["sex"], "within": {"age": 4.8}}}
    assert "'age'" in warnings(WHOLE, **keys)["matching_broken"]
    assert cleaned(WHOLE, config(**keys)).cohort.design.weights.max() < 1000


def test_a_caliper_on_a_date_is_in_days():
    born = pl.date(2000, 1, 1) - pl.duration(days=(pl.col("age") * 365).cast(int))
    frame, exact = WHOLE.with_columns(born=born), {"matched_on": ["sex"]}
    assert not warnings(frame, nested=exact | {"within": {"born": 5 * 365 + 1}})
    with pytest.raises(InputError, match="over 5 days"):
        warnings(frame, nested=exact | {"within": {"born": 5}})


@pytest.mark.parametrize(
    ("declared", "name"), [({"matched_on": ["sex"]}, "age"), ({"within": {"age": 5}}, "sex")]
)
def test_undeclared_matching_is_named(declared, name):
    found = warnings(WHOLE, formula="sex + age + z + x", nested=declared)
    assert f"'{name}'" in found["undeclared_matching"]


def test_close_matching_makes_the_weights_unreliable():
    within = {"age": 0.1}
    frame = whole(PEOPLE, draw(PEOPLE, within=within)[0])
    assert "so close" in warnings(frame, nested={"within": within})["unreliable_weights"]


@pytest.mark.parametrize("declared", [[], ["plate"]])
def test_so_does_assaying_each_set_on_one_plate(declared):
    places = PLACES.unique("id", keep="none").with_columns(plate=pl.col("set").rank("dense") % 5)
    nested = {"matched_on": ["sex", *declared], "within": {"age": 5}}
    assert "plate" in warnings(whole(PEOPLE, places), nested=nested)["unreliable_weights"]


def test_many_cases_without_a_set_are_a_warning():
    frame = whole(PEOPLE, PLACES.filter(pl.col("index") < 6))
    assert "follow-up went on" in warnings(frame)["cases_without_set"]


@pytest.mark.parametrize(
    ("frame", "keys", "words"),
    [
        (WHOLE.with_columns(pl.col("set").fill_null("0")), {}, "cohort.missing_codes"),
        (pl.concat([ALONE, ALONE[:1]]), {}, "in one set twice"),
        (WHOLE, {"cohort": {"time": None}}, "cohort.time is needed"),
        (WHOLE.with_columns(time=pl.coalesce("index", "time")), {}, "their set's time"),
        (ALONE, {"compare": ["samuelsen"]}, "needs the whole cohort"),
        (ALONE, {"cohort": {"size": 1500}, "main": "stabilised"}, "needs the whole cohort"),
        (WHOLE, {"compare": ["prentice"]}, "'samuelsen'"),
        (WHOLE, {"design": {"subcohort": "sex"}}, "subcohort"),
        (WHOLE, {"design": {"strata": ["sex"]}}, "matched_on"),
        (WHOLE, {"nested": {"matched_on": ["x"]}}, "'x' is expensive"),
        (WHOLE, {"nested": {"matched_on": ["time"]}}, "risk set"),
        (ALONE, {"formula": "set + x"}, "design.nested.set"),
    ],
)
def test_mistakes_name_their_remedy(frame, keys, words):
    with pytest.raises(InputError, match=words):
        analyze(frame, config(**keys))


def test_conditional_needs_a_nested_design():
    design = {"nested": None, "subcohort": "sex"}
    with pytest.raises(InputError, match=r"design\.nested"):
        analyze(cohort(), config(design=design, compare=["conditional"]))


def test_a_whole_cohort_without_ids_is_a_warning():
    assert "several times" in warnings(WHOLE, cohort={"id": None})["rows_as_people"]

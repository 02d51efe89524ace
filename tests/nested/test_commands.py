"""`init`, `check`, `run` and the report on files of matched sets."""

import re

import polars as pl
import pytest
import yaml
from numpy.testing import assert_allclose

from supercohort import analyze
from supercohort.cli.check import check
from supercohort.cli.init import init
from supercohort.config.loading import UNKNOWN, load_settings
from supercohort.errors import InputError
from supercohort.report.build import write_report
from tests.nested.samples import cohort, config, draw, numbers, sets_alone, study, whole
from tests.report.runs import run

PEOPLE, PLACES, _ = study()
WHOLE = whole(PEOPLE, PLACES).drop("case", "index")
ALONE = sets_alone(PEOPLE, PLACES).drop("index")
BARE = ALONE.drop("time", "event")
CONTROLS = ALONE.filter(case=0).unique("id")
SETS = PLACES["set"].n_unique()
NO_TIME = {"time": None, "event": "case"}


def started(frame, folder):
    frame.write_csv(folder / "study.csv")
    init(folder / "study.csv", path := folder / "study.yaml")
    text = path.read_text()
    path.write_text(text.replace(f"[{UNKNOWN}]", "[x]").replace(f" + {UNKNOWN}", ""))
    return path, text


@pytest.mark.parametrize(
    "frame",
    [
        WHOLE,
        WHOLE.with_columns(pl.col("set").rank("dense").fill_null(0)).rename({"set": "CaseSet"}),
        ALONE,
        BARE.rename({"set": "match_id"}),
    ],
)
def test_init_finds_the_sets_and_their_matching(frame, tmp_path):
    path, text = started(frame, tmp_path)
    settings = load_settings(path)
    nested = settings.design.nested
    assert (nested.matched_on, nested.within) == (("sex",), {"age": 5})
    assert settings.cohort.id == "id"
    assert (settings.cohort.size is None) == (len(frame) == len(WHOLE))
    assert (UNKNOWN in text) == (len(frame) < len(WHOLE))
    assert "subcohort" not in text
    given = yaml.safe_load(path.read_text()) | {"main": "conditional"}
    given["cohort"]["file"] = tmp_path / "study.csv"
    expected = analyze(ALONE, config("z + age + x"))
    assert_allclose(numbers(analyze(None, given)), numbers(expected))


def test_init_sees_no_matching_where_there_is_none(tmp_path):
    frame = whole(PEOPLE, draw(PEOPLE, controls=1)[0]).drop("case", "index")
    nested = load_settings(started(frame, tmp_path)[0]).design.nested
    assert (nested.set, nested.matched_on, nested.within) == ("set", (), {})


def test_init_takes_no_strata_or_families_of_a_subcohort_for_sets(tmp_path):
    member = pl.col("id") % 5 == 0
    frame = PEOPLE.with_columns(x=pl.when(member | (pl.col("event") == 1)).then("x"))
    for name, columns in {
        "strata": {"sampled": member, "stratum": pl.col("id") % 12},
        "pairs": {"subcohort": member, "pair": pl.col("id") // 2},
    }.items():
        (folder := tmp_path / name).mkdir()
        design = load_settings(started(frame.with_columns(**columns), folder)[0]).design
        assert design.nested is None
        assert design.subcohort in columns


@pytest.mark.parametrize(("frame", "keys"), [(WHOLE, {}), (ALONE, {}), (BARE, NO_TIME)])
def test_check_describes_the_sets(frame, keys, tmp_path, capsys):
    frame.write_csv(tmp_path / "study.csv")
    (path := tmp_path / "study.yaml").write_text(
        yaml.safe_dump(config(cohort={"file": "study.csv", **keys}))
    )
    check(path)
    text = " ".join(capsys.readouterr().out.split())
    assert f"nested case-control, with {SETS} matched sets of 1 case and " in text
    assert "matched on sex and age (within 5)" in text
    assert f"{PEOPLE['event'].sum()} {len(CONTROLS)} {CONTROLS['event'].sum()} " in text
    assert ("Follow-up" in text) == (frame is WHOLE)
    assert not re.search("subcohort|case-cohort", text, re.IGNORECASE)


def page_of(frame, settings, folder):
    write_report(run(frame, settings), folder)
    page = (folder / "report.html").read_text()
    # The titles of cited works, and the settings, may name other designs.
    shown = re.sub(r"<ol.*?</ol>|<pre.*?</pre>|<style.*?</style>|<img[^>]*>", "", page, flags=re.S)
    assert not re.findall(r".{30}(?:subcohort|case.cohort|;None&|\bnan\b).{30}", shown, re.I | re.S)
    assert "Nested case-control analysis" in shown
    assert "could not be fitted" not in shown
    return " ".join(shown.split())


def test_the_report_of_the_whole_cohort(tmp_path):
    frame = WHOLE.with_columns(x=pl.when(pl.col("id") % 20 > 0).then("x"))
    page = page_of(frame, config("ns(z, 2) + x", compare=["raking"]), tmp_path)
    for words in (
        "Conditional HR",
        "Samuelsen HR",
        "within a cohort of 1,500 people",
        "sex and age served to allow for the matching",
        "The conditional estimate leaves out members of sets with a missing",
    ):
        assert words in page
    flow = pl.read_csv(tmp_path / "tables/flow.csv")
    assert flow.filter(step="Controls").row(0)[1:] == (len(CONTROLS), CONTROLS["event"].sum())
    assert pl.read_csv(tmp_path / "tables/design.csv")["sets"].sum() == SETS
    curves = pl.read_csv(tmp_path / "tables/curves.csv")
    assert curves["conditional_hazard_ratio"].is_finite().all(ignore_nulls=False)


def test_the_report_of_the_sets_alone(tmp_path):
    page = page_of(
        BARE, config("sex + z + age + x", cohort=NO_TIME | {"size": "unknown"}), tmp_path
    )
    assert "conditional logistic regression" in page
    assert "Cox model with" not in page
    assert "Do not report it as a hazard ratio" in page.partition("Warnings</h2>")[0]
    table = pl.read_csv(tmp_path / "tables/descriptives.csv")
    assert (
        table.filter(variable="sex: 1")["controls"].item().startswith(f"{CONTROLS['sex'].sum()} ")
    )


def doubts(formula, exact):
    people = cohort().with_columns(band=pl.col("age").round())
    frame = whole(people, draw(people, exact=exact)[0])
    result = analyze(frame, config(formula, {"matched_on": exact}, main="samuelsen"))
    return result.notes.filter(code="unreliable_weights")["message"].to_list()


def test_close_matching_is_warned_of_unless_the_model_is_stratified_as_closely():
    (message,) = doubts("z + band + sex + x", ["band", "sex"])
    assert "could not have been drawn" in message
    assert not doubts("z + x", ["band", "sex"])


def test_risk_asks_for_the_matching_variables():
    risk = {"times": [5], "profiles": {"one": {"z": 0, "x": 0}}}
    with pytest.raises(InputError, match=r"age, sex too.*matched on"):
        analyze(WHOLE, config(main="samuelsen", risk=risk)).risk.head()


def test_init_takes_the_event_that_the_sets_were_drawn_for(tmp_path):
    frame = WHOLE.with_columns(death=(pl.col("event") == 1) | (pl.col("id") % 3 == 0))
    path, _ = started(frame.rename({"event": "resp"}), tmp_path)
    assert load_settings(path).cohort.event == "resp"


def test_no_gain_is_claimed_over_a_calipers_coefficient(tmp_path):
    page_of(WHOLE, config("z + age + x", main="efficient"), tmp_path)
    ratios = pl.read_csv(tmp_path / "tables/hazard_ratios.csv")
    assert ratios.filter(pl.col("precision_gained").is_null())["term"].to_list() == ["age"]

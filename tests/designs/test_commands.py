"""`init`, `check` and the report know each design."""

import re

import polars as pl
import pytest
import yaml

from supercohort import InputError
from supercohort.cli.check import check
from supercohort.cli.init import init
from supercohort.report.build import write_report
from tests.designs.studies import SIZE, assayed, cohort, drawn, own_chances, study
from tests.report.runs import run

WHOLE, UNEQUAL = assayed(cohort()), assayed(cohort(), "old")
SAMPLE = WHOLE.filter(drawn())
DESIGNS = {
    "size": (SAMPLE, study(cohort={"size": SIZE}, compare=["self_prentice"])),
    "unknown": (SAMPLE, study(cohort={"size": "unknown"})),
    "chances": (UNEQUAL, own_chances(main=None, compare=["prentice"])),
}


def started(frame, folder):
    frame.write_csv(folder / "cohort.csv")
    init(folder / "cohort.csv", folder / "study.yaml")
    return (folder / "study.yaml").read_text()


def test_init_sees_a_sample_alone_and_a_column_of_chances(tmp_path):
    frame = UNEQUAL.filter(drawn("old")).drop("sub").rename({"old": "subcohort", "p": "p_sampled"})
    config = yaml.safe_load(started(frame, tmp_path))
    assert (config["cohort"]["size"], config["design"]["probability"]) == ("unknown", "p_sampled")
    assert "p_sampled" not in config["model"]["formula"]


def test_init_says_what_to_do_with_weights(tmp_path):
    text = started(WHOLE.select(pl.exclude("p"), sampling_weight=1 / pl.col("p")), tmp_path)
    assert "add a column of 1 / weight" in text
    assert "size" not in yaml.safe_load(text)["cohort"]


@pytest.mark.parametrize(
    ("design", "words"),
    [
        ("size", ["Cohort, by the weights 6,000", "The file holds only the sample."]),
        ("unknown", ["size is not known", "Analyses: prentice"]),
        ("chances", ["drawn with the chances in 'p'", "holds the whole cohort"]),
    ],
)
def test_check_states_the_design(design, words, tmp_path, capsys):
    frame, config = DESIGNS[design]
    frame.write_csv(tmp_path / "cohort.csv")
    config = config | {"cohort": config["cohort"] | {"file": "cohort.csv"}}
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(config))
    check(tmp_path / "study.yaml")
    printed = " ".join(capsys.readouterr().out.split())
    assert [phrase for phrase in words if phrase not in printed] == []


@pytest.mark.parametrize(
    ("design", "words"),
    [
        ("size", ["of 6,000 people", "weighted to the cohort", "The tempered estimator shrinks"]),
        ("unknown", ["with a robust variance", "without the cohort"]),
        ("chances", ["known, unequal probabilities", "inverse-probability weights and a robust"]),
    ],
)
def test_the_methods_describe_the_design(design, words, tmp_path):
    write_report(run(*DESIGNS[design]), tmp_path)
    page = " ".join(re.sub(r"<[^>]+>", " ", (tmp_path / "report.html").read_text()).split())
    assert [phrase for phrase in words if phrase not in page] == []
    assert ("efficient estimator shrinks" in page) == (design == "chances")
    if design == "size":  # the cases, whose z is high, must not pull the cohort's mean up
        row = pl.read_csv(tmp_path / "tables/descriptives.csv").filter(variable="z")
        assert abs(float(row["cohort"].item().split()[0])) < 0.1


def with_deaths(frame):
    """The event is one cause of death, and has no telling name."""
    others = pl.int_range(pl.len()) % 8 == 0
    return frame.with_columns(death=(pl.col("event") == 1) | others).rename({"event": "resp"})


@pytest.mark.parametrize("frame", [WHOLE, WHOLE.filter(drawn())])
def test_init_tells_a_cause_of_death_from_death(frame, tmp_path):
    config = yaml.safe_load(started(with_deaths(frame), tmp_path))
    assert config["cohort"]["event"] == "resp"
    assert "death" not in config["model"]["formula"]


@pytest.mark.parametrize(
    ("weight", "of_the_body"), [(5 + 20 * pl.col("g"), False), (70 + 9 * pl.col("z"), True)]
)
def test_init_tells_a_sampling_weight_from_the_bodys(weight, of_the_body, tmp_path):
    text = started(WHOLE.select(pl.exclude("p"), weight=weight), tmp_path)
    assert ("weight" in yaml.safe_load(text)["model"]["formula"]) == of_the_body
    assert ("looks like sampling weights" in text) != of_the_body


def test_a_file_without_a_subcohort_is_sent_to_select(tmp_path, capsys):
    started(WHOLE.select("time", "event", "z"), tmp_path)
    assert "supercohort select" in capsys.readouterr().out
    with pytest.raises(InputError, match="supercohort select"):
        check(tmp_path / "study.yaml")

"""`cohort.assay_list` gives each person their own row of the list, whatever became of the file."""

import polars as pl
import pytest

import supercohort
from supercohort import InputError
from supercohort.tables import spreadsheet_safe
from tests.selection.cohorts import FRAME, assayed, config

DESIGN = {"subcohort": "selected", "probability": "probability"}
LISTED = supercohort.select(FRAME, config(), 200)
MEASURED = assayed(LISTED).drop("selected", "probability")


def analyze(frame, folder, listed=LISTED, **cohort):
    spreadsheet_safe(listed).write_csv(folder / "list.csv")
    cohort = {"assay_list": str(folder / "list.csv")} | cohort
    return supercohort.analyze(frame, config(cohort=cohort, design=DESIGN, main="efficient"))


def assert_as_joined_by_hand(result):
    joined = supercohort.analyze(assayed(LISTED), config(design=DESIGN, main="efficient"))
    for column in ("estimate", "std_error"):
        assert result.estimates[column].to_numpy() == pytest.approx(joined.estimates[column], 1e-5)


@pytest.mark.parametrize("prefix", ["", "=", "-", "00"])
def test_the_cohort_may_be_sorted_afresh(prefix, tmp_path):
    renamed = prefix + pl.col("pid").str.strip_prefix("P")
    frame = MEASURED.with_columns(pid=renamed)
    listed = supercohort.select(frame, config(), 200)
    assert_as_joined_by_hand(analyze(frame.sort("z"), tmp_path, listed))


def test_without_ids_rows_are_matched_in_order(tmp_path):
    listed = supercohort.select(FRAME, config(cohort={"id": None}), 200)
    assert_as_joined_by_hand(analyze(MEASURED, tmp_path, listed, id=None))
    with pytest.raises(InputError, match="matched row by row"):
        analyze(MEASURED[1:], tmp_path, listed, id=None)


def test_newcomers_are_counted_and_left_out(tmp_path):
    newcomers = MEASURED.head(40).with_columns(pid="new" + pl.col("pid"), x=None)
    result = analyze(pl.concat([newcomers, MEASURED], how="vertical_relaxed"), tmp_path)
    assert result.notes.filter(code="ids_not_on_list")["count"].item() == 40
    assert_as_joined_by_hand(result)


def test_a_list_of_other_people_or_none(tmp_path):
    with pytest.raises(InputError, match=r"No id in list\.csv"):
        analyze(MEASURED.with_columns(pid="new" + pl.col("pid")), tmp_path)
    with pytest.raises(InputError, match=r"Check cohort\.assay_list"):
        analyze(MEASURED, tmp_path, assay_list=str(tmp_path / "gone.csv"))


def test_the_chances_are_used_although_the_config_forgets_them(tmp_path):
    LISTED.write_csv(tmp_path / "list.csv")
    cohort = {"assay_list": str(tmp_path / "list.csv")}
    given = config(cohort=cohort, design={"subcohort": "selected"}, main="efficient")
    assert_as_joined_by_hand(supercohort.analyze(MEASURED, given))

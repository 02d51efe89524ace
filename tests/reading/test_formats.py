"""Every format gives the same fields for the same content."""

import subprocess
import sys
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import pandas as pd
import polars as pl
import pyreadstat
import pytest
import xlsxwriter

from supercohort.config.files import FileSettings
from supercohort.errors import InputError
from supercohort.reading.formats import parquet
from supercohort.reading.read import check_columns
from tests.reading.helpers import counts, read, shown, write

DATA = Path(__file__).parent / "data"
# The content of `plain` in data/make_fixtures.R.
PLAIN = pl.DataFrame(
    {
        "id": [11, 12, 13, 100_000],
        "crp": [0.1 + 0.2, None, 1 / 3, 1.234],
        "town": ["Köln", "Paris", None, "paris "],
        "exit": [date(2020, 1, 15), None, date(1959, 12, 31), date(2024, 2, 29)],
    }
)
WRITERS = {
    "csv": PLAIN.write_csv,
    "parquet": PLAIN.write_parquet,
    "xlsx": PLAIN.write_excel,
    "dta": lambda path: pyreadstat.write_dta(PLAIN, path),
    "sav": lambda path: pyreadstat.write_sav(PLAIN, path),
    "zsav": lambda path: pyreadstat.write_sav(PLAIN, path, compress=True),
}


def check_plain(source, digits=None):
    table = read(source, {"crp": "any", "town": "any", "exit": "time"}, id="id")
    assert table.ids.tolist() == [11, 12, 13, 100_000]
    expected = [(digits and x and float(f"{x:.{digits}g}")) or x for x in PLAIN["crp"]]
    assert shown(table.fields["crp"]) == expected
    assert table.fields["town"].levels == ("Köln", "Paris")
    assert shown(table.fields["town"]) == ["Köln", "Paris", None, "Paris"]
    assert shown(table.fields["exit"]) == ["2020-01-15", None, "1959-12-31", "2024-02-29"]
    check_columns(source, PLAIN.columns, FileSettings())


@pytest.mark.parametrize("suffix", WRITERS)
def test_files_written_by_python(tmp_path, suffix):
    path = tmp_path / f"cohort [1].{suffix}"
    WRITERS[suffix](path)
    digits = 16 if suffix == "xlsx" else None  # all that the writer stores
    check_plain(path, digits)
    check_plain(path.rename(tmp_path / "misnamed.txt"), digits)


@pytest.mark.parametrize("path", sorted(DATA.glob("plain*")), ids=lambda path: path.name)
def test_files_written_by_r(path):
    check_plain(path, 15 if path.suffix in (".csv", ".txt") else None)


def test_frames():
    frame = PLAIN.to_pandas()
    for source in (PLAIN, PLAIN.lazy(), frame, frame.astype(object), frame.convert_dtypes()):
        check_plain(source)
    assert read(frame.set_index("id"), "crp", id="id").ids.tolist() == PLAIN["id"].to_list()


def test_the_types_of_r():
    path = DATA / "typed.rds"
    fields = read(path, "stage dose case seen span smoke scaled", id="id").fields
    assert fields["stage"].levels == ("low", "mid", "high")
    assert shown(fields["stage"]) == ["low", "high", None, "mid"]
    assert shown(fields["dose"]) == ["10", "2.5", "10", None]
    assert shown(read(path, {"dose": "number"}, id="id").fields["dose"]) == [10, 2.5, 10, None]
    assert shown(fields["case"]) == [1, 0, None, 0]
    assert fields["seen"].values[0] == (date(2020, 6, 1) - date(1970, 1, 1)).days + 0.5
    assert shown(fields["span"]) == [7, 14, None, 28]
    assert shown(fields["smoke"]) == [1, 2, None, None]
    assert fields["smoke"].labels == {1: "never", 2: "ever"}
    assert shown(fields["scaled"]) == [-1, 1, 1, -1]
    with pytest.raises(InputError, match=r"'nested' .* neither numbers"):
        read(path, "nested")
    with pytest.raises(InputError, match="does not hold a data frame"):
        read(DATA / "vector.rds", "x")


def test_value_labels_and_special_missing_values(tmp_path):
    stata, spss = tmp_path / "a.dta", tmp_path / "a.sav"
    labels = {1: "never", 2: "ever", 8: "Don't know"}
    frame = pd.DataFrame({"id": [1, 2, 3, 4], "smoke": [1, 2, 8, "a"]})
    pyreadstat.write_dta(
        frame,
        stata,
        variable_value_labels={"smoke": labels | {"a": "Refused"}},
        missing_user_values={"smoke": ["a"]},
    )
    pyreadstat.write_sav(
        frame.assign(smoke=[1, 2, 8, 9]),
        spss,
        variable_value_labels={"smoke": labels | {9: "Refused"}},
        missing_ranges={"smoke": [9]},
    )
    for path in (stata, spss):
        table = read(path, "smoke", id="id")
        assert shown(table.fields["smoke"]) == [1, 2, 8, None]
        assert table.fields["smoke"].labels == labels
        assert counts(table) == {"labelled_missing": 1}
        table = read(path, "smoke", id="id", missing_codes=["don't know"])
        assert shown(table.fields["smoke"]) == [1, 2, None, None]
        assert counts(table) == {"missing_code": 1}


def test_the_code_page_applies_to_legacy_files_only(tmp_path):
    frame = pd.DataFrame({"town": ["Lodz"]})
    frame.to_stata(tmp_path / "old.dta", version=117)
    content = (tmp_path / "old.dta").read_bytes().replace(b"Lodz", "Łódź".encode("cp1250"))
    write(tmp_path, content, "old.dta")
    frame.assign(town="Łódź").to_stata(tmp_path / "new.dta", version=118)
    pyreadstat.write_sav(frame.assign(town="Łódź"), tmp_path / "new.sav")
    for path in tmp_path.iterdir():
        assert shown(read(path, "town", encoding="cp1250").fields["town"]) == ["Łódź"]


def test_a_declared_order_of_levels_lacks_inputs(tmp_path, monkeypatch):
    monkeypatch.setattr(parquet, "_ROWS_A_BATCH", 2)
    order = ("low", "mid", "high")
    frame = pd.DataFrame({"x": pd.Categorical(["mid", "high", "low"], [*order, "unused"])})
    frame.to_parquet(tmp_path / "pandas.parquet")
    enum = pl.DataFrame({"x": pl.Series(["mid", "high", "low"], dtype=pl.Enum(order))})
    enum.write_parquet(tmp_path / "polars.parquet")
    for source in (frame, enum, *tmp_path.iterdir()):
        field = read(source, "x").fields["x"]
        assert field.levels == order and shown(field) == ["mid", "high", "low"]
    unordered = enum.cast(pl.String).cast(pl.Categorical)
    assert read(unordered, "x").fields["x"].levels == ("high", "low", "mid")


def test_other_polars_types():
    frame = pl.DataFrame({"a": [Decimal("0.3")], "b": [None], "c": [datetime(1970, 1, 2, 6)]})
    fields = read(frame, "a b c").fields
    assert shown(fields["a"]) == [0.3] and shown(fields["b"]) == [None]
    assert fields["c"].values.tolist() == [1.25]


def workbook(path, **sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number + 1, 1, row)
    return path


def test_a_sheet_with_a_title_and_mixed_cells(tmp_path):
    rows = [["Assays"], [], ["ID", "x"], [1, 1.234], [], [2, "< 0,5"], [3, 1e-12], [4, "NA"]]
    path = workbook(tmp_path / "a.xlsx", Notes=[["Read me"]], Data=rows, Empty=[])
    table = read(path, "x", id="id", decimal=",")
    assert shown(table.fields["x"]) == [1.234, None, 1e-12, None]
    assert table.fields["x"].limits[1] == 0.5
    assert table.row_numbers.tolist() == [5, 7, 8, 9]


def test_text_in_a_sheet_may_group_thousands(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Data=[["x"], [1.234], ["8.000"], ["1.234.567"]])
    with pytest.raises(InputError, match=r"row 4: the value is ambiguous"):
        read(path, "x")
    assert shown(read(path, "x", decimal=",").fields["x"]) == [1.234, 8000, 1234567]


def test_two_likely_sheets_need_the_setting(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Old=[["id", "x"], [1, 2]], New=[["id", "x"], [1, 3]])
    for settings in ({}, {"sheet": "Newer"}):
        with pytest.raises(InputError, match=r"cohort\.sheet to one of: Old, New"):
            read(path, "x", id="id", **settings)
    assert shown(read(path, "x", sheet="new").fields["x"]) == [3]


@pytest.mark.parametrize("suffix", ["parquet", "xlsx", "dta", "sav"])
def test_a_file_cut_short_is_refused(tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    WRITERS[suffix](path)
    write(tmp_path, path.read_bytes()[:200], path.name)
    with pytest.raises(InputError, match="cut short"):
        read(path, "crp")


def test_what_is_not_a_table_is_refused(tmp_path):
    for source, message in [
        (tmp_path / "absent.csv", "There is no file"),
        (write(tmp_path, "RDX3\nX\n", "a.RData"), "damaged"),
        ([1, 2], "Give a path"),
        (None, r"cohort\.file is not set"),
    ]:
        with pytest.raises(InputError, match=message):
            read(source, "x")


def test_polars_frames_and_csv_need_no_other_format_library(tmp_path):
    script = f"""
import sys, polars
from tests.reading.helpers import read
read(polars.DataFrame({{"id": ["a"], "x": [1.5], "y": ["b"]}}), "x y", id="id")
assert not {{"pandas", "pyarrow"}} & sys.modules.keys()
read({str(DATA / "plain.csv")!r}, "crp town", id="id")
assert not {{"pandas", "pyreadstat", "fastexcel", "rdata"}} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", script], check=True, cwd=DATA.parents[2])

"""A text file as people save it reads as the clean one does."""

import gzip

import numpy as np
import polars as pl
import pytest

from supercohort.errors import InputError
from supercohort.reading import capacity
from supercohort.reading.formats import delimited
from tests.reading.helpers import counts, read, shown, write

CLEAN = "id,crp,case,town\n1,0.5,1,Köln\n2,,0,Paris\n3,1.234,0,Köln\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
BODY = CLEAN.partition("\n")[2]
GAPS = ["NA", ".", ".a", "n/a", "NaN"]

FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("ö", "o\u0308"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "gzip of utf-16": gzip.compress(CLEAN.encode("utf-16"), mtime=0),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "semicolons": SEMICOLONS,
    "tabs and decimal commas": SEMICOLONS.replace(";", "\t"),
    "quoted decimal commas": CLEAN.replace("0.5", '"0,5"').replace("1.234", '"1,234"'),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",,", ",NA,").replace(",", " "),
    "title": "Cohort, exported on Monday\n\n" + CLEAN,
    "title after a mark": ("Cohort\r\n\r\n" + CLEAN).encode("utf-8-sig"),
    "padded title": "Cohort;;;\n;;;\nExported;Monday;;\n" + SEMICOLONS,
    "separator hint": "sep=;\n" + SEMICOLONS,
    "empty rows": CLEAN.replace("\n2", "\n\n,,,\n  \n,\n2") + ",,,\n\n",
    "header in other case": " ID ,Crp\u00a0,CASE, Town\n" + BODY,
    "padded cells": CLEAN.replace(",", " , "),
    "space before quotes": CLEAN.replace("Paris", ' "Paris"'),
    "levels in other case": CLEAN.replace("0,Köln", "0, köln "),
    "yes and no": CLEAN.replace(",1,", ",Yes,").replace(",0,", ",no,"),
    "true and false": CLEAN.replace(",1,", ",TRUE,").replace(",0,", ",FALSE,"),
    "delimiter after each row": "id,crp,case,town\n" + BODY.replace("\n", ",\n"),
    "delimiter after the header": "id,crp,case,town,\n" + BODY,
    "line break in a cell": 'id,crp,case,town,"a\nb"\n' + BODY.replace("\n", ',"c\n\nd"\n'),
    "ids as floats": CLEAN.replace("\n1,", "\n1.0,").replace("\n2,", "\n2.0,"),
    **{f"missing as {gap}": CLEAN.replace(",,", f",{gap},") for gap in GAPS},
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("identifier", ["id", None])
def test_every_form_reads_alike(tmp_path, form, identifier):
    table = read(write(tmp_path, FORMS[form]), "crp case town", id=identifier)
    assert shown(table.fields["crp"]) == [0.5, None, 1.234]
    assert shown(table.fields["case"]) == [1, 0, 0]
    assert shown(table.fields["town"]) == ["Köln", "Paris", "Köln"]
    assert identifier is None or table.ids.tolist() == [1, 2, 3]


def test_rows_are_numbered_as_in_a_spreadsheet(tmp_path):
    table = read(write(tmp_path, "Title\n\n" + FORMS["empty rows"]), "crp", id="id")
    assert table.row_numbers.tolist() == [4, 9, 10]
    assert table.where(1) == "row 9"
    assert counts(table)["empty_rows"] > 0


def test_a_guessed_code_page_is_a_warning_that_names_the_setting(tmp_path):
    path = write(tmp_path, CLEAN.replace("Köln", "Łódź").encode("cp1250"))
    (note,) = read(path, "town").notes
    assert note.level == "warning" and "cohort.encoding" in note.message
    assert read(path, "crp", id="id").notes == ()
    table = read(path, "town", encoding="cp1250")
    assert shown(table.fields["town"])[0] == "Łódź" and table.notes == ()


@pytest.mark.parametrize(("cell", "decimal", "value"), [
    ("1.234", ".", 1.234), ("1.234", ",", 1234), ("1,234", ",", 1.234), ("1,234", ".", 1234),
])  # fmt: skip
def test_a_mark_that_could_group_thousands_needs_the_setting(tmp_path, cell, decimal, value):
    path = write(tmp_path, f"id;x\n1;950\n2;{cell}\n")
    with pytest.raises(InputError, match=r"row 3: the value is ambiguous.*cohort\.decimal"):
        read(path, "x")
    assert shown(read(path, "x", decimal=decimal).fields["x"]) == [950, value]


def test_other_columns_settle_the_decimal_mark(tmp_path):
    assert shown(read(write(tmp_path, "x;y\n1,234;0,5\n"), "x").fields["x"]) == [1.234]
    with pytest.raises(InputError, match=r"cohort\.decimal"):
        read(write(tmp_path, "x;y\n1.234;0,5\n"), "x")


def test_an_unusual_delimiter_needs_the_setting(tmp_path):
    path = write(tmp_path, CLEAN.replace(",", "~"))
    with pytest.raises(InputError, match=r"cohort\.delimiter"):
        read(path, "crp")
    assert shown(read(path, "crp", id="id", delimiter="~").fields["crp"]) == [0.5, None, 1.234]


@pytest.mark.parametrize(("content", "message"), [
    ("", "is empty"),
    ("\n\n", "is empty"),
    ("id,crp\n", "no rows"),
    ("id,crp", "no rows"),
    (CLEAN + "4,0,5,1,Paris\n", "Row 5 .* has 5 cell"),
    ((CLEAN + "Geprüft").encode("cp1252"), "Row 5 .* has 1 cell"),
    (CLEAN + "4,0.", "Row 5 .* has 2 cell"),
    (CLEAN.replace("Paris", '"Paris'), "Row 3 .* quote"),
    (gzip.compress(CLEAN.encode() * 50, mtime=0)[:-20], "cut short"),
    (bytes(range(256)), "no known format"),
    ("id,crp,CRP ,crp\n1,2,3,4\n", "Columns 2 and 4 .* both named"),
    ("id,Crp,CRP\n1,2,3\n", "spell it exactly"),
    ("id,CRP1\n1,2\n", "no column 'crp' .* Did you mean 'CRP1'"),
])  # fmt: skip
def test_a_broken_file_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(write(tmp_path, content), "crp", id="id")


def test_the_exact_spelling_chooses_between_similar_headers(tmp_path):
    assert shown(read(write(tmp_path, "age,Age\n1,2\n"), "Age").fields["Age"]) == [2]


def test_a_type_that_shows_late(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "MAX_LINE_BYTES", 2**14)  # many batches
    rows = [f"{row},1,,,2" for row in range(20_000)]
    rows[15_000:15_000] = [" "]  # from here on, the slower parser
    last = 'late,"2,5",word,<0.5,oops'
    path = write(tmp_path, "\n".join(["id,a,b,c,d", *rows, last, "z,1,,,2"]))
    table = read(path, "a b c", id="id")
    assert shown(table.fields["a"])[-3:] == [1, 2.5, 1]
    assert shown(table.fields["b"])[-3:] == [None, "word", None]
    assert np.flatnonzero(table.fields["c"].limits == 0.5).tolist() == [20_000]
    assert table.ids[[0, -2]].tolist() == ["0", "late"]
    with pytest.raises(InputError, match="row 20003: 'oops'"):
        read(path, "d")


def test_unused_columns_may_hold_anything(tmp_path):
    names = ",".join(f"v{index}" for index in range(5_000))
    junk = b",".join([b"\x81?", b"1,2".join([b'"', b'"'])] * 2_500)
    path = write(tmp_path, f"{names},x,v1\n".encode() + (junk + b",7,\n") * 3)
    table = read(path, "x")
    assert shown(table.fields["x"]) == [7, 7, 7] and table.notes == ()


def test_size_limits(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="limit of 2,000"):
        read(pl.DataFrame({"x": [1]}), " ".join(f"v{index}" for index in range(2_001)))
    monkeypatch.setattr(capacity, "MAX_USED_CELLS", 5)
    with pytest.raises(InputError, match="more than 5 values"):
        read(write(tmp_path, CLEAN), "crp case")
    monkeypatch.setattr(capacity, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="more than 2 rows"):
        read(write(tmp_path, CLEAN), "crp")
    with pytest.raises(InputError, match="longer than the limit"):
        read(write(tmp_path, "a," * 2**21 + "b\n"), "a")

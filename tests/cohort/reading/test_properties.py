"""Whatever is written reads back; whatever is thrown at the reader gets a table or a message."""

import contextlib
import csv
import io

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from supercohort.errors import InputError
from tests.cohort.reading.helpers import column, read, shown, write

quick = settings(max_examples=60, derandomize=True, deadline=None, database=None)
numbers = st.none() | st.floats(allow_nan=False, allow_infinity=False)
words = st.none() | st.sampled_from(["never", "ex; light", 'the "rest"', "a, b", "Köln", "x|y"])
dates = st.none() | st.dates().filter(lambda day: day.year >= 1000)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


@quick
@given(
    rows=st.lists(st.tuples(numbers, words, dates), min_size=1, max_size=8),
    delimiter=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    gap=st.sampled_from(["", "NA", "."]),
    title=st.sampled_from([[], [["Cohort, 2024"], []]]),
)
def test_a_table_reads_back(
    folder, rows, delimiter, decimal, encoding, ending, quoting, gap, title
):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=ending, quoting=quoting)
    writer.writerows([*title, ["id", "x", "w", "d"]])
    for index, (number, word, day) in enumerate(rows):
        numeral = gap if number is None else repr(number).replace(".", decimal)
        writer.writerow([index, numeral, word or gap, day or gap])
    table = read(write(folder, text.getvalue().encode(encoding)), "x w d", id="id", decimal=decimal)
    days = [day and day.isoformat() for *_, day in rows]
    assert shown(table.fields["x"]) == [row[0] for row in rows]
    assert shown(table.fields["w"]) == [row[1] for row in rows]
    assert shown(table.fields["d"]) == days


def test_floats_read_back_to_the_last_bit(tmp_path):
    rng = np.random.default_rng(1)
    values = rng.standard_normal(5_000) * 10.0 ** rng.integers(-300, 300, 5_000)
    frame = pl.DataFrame({"x": values, "y": rng.standard_normal(5_000)})
    frame.write_csv(tmp_path / "polars.csv")
    pd.DataFrame(frame.to_dict()).to_csv(tmp_path / "pandas.csv", sep=";", decimal=",")
    for path in tmp_path.iterdir():
        for name, field in read(path, "x y").fields.items():
            np.testing.assert_array_equal(field.values, frame[name])


@quick
@given(st.lists(st.sampled_from(["a", "A ", "b", "B", "10", "9", "1a", "é", None]), min_size=1))
def test_levels_do_not_depend_on_the_order_of_rows(cells):
    forwards, backwards = column(cells, "levels"), column(cells[::-1], "levels")
    assert forwards.levels == backwards.levels
    assert shown(forwards) == shown(backwards)[::-1]


@settings(quick, max_examples=200)
@given(
    st.lists(st.text('0123,.<>-/ :eyn"%²٣', max_size=10), min_size=1, max_size=4),
    st.sampled_from(["any", "number", "levels", "time"]),
)
def test_any_cells_give_a_column_or_a_message(cells, expect):
    with contextlib.suppress(InputError):
        field = column(cells, expect)
        assert len(field.values) == len(cells) and not np.isinf(field.values).any()


@settings(quick, max_examples=150)
@given(st.lists(st.sampled_from([*(bytes([b]) for b in b'1a,;"\n\r \0\xff'), b"1,2\n"])))
def test_any_bytes_give_a_table_or_a_message(folder, pieces):
    with contextlib.suppress(InputError):
        table = read(write(folder, b"id,x\n" + b"".join(pieces)), "x", id="id")
        assert len(table.ids) == len(table.fields["x"].values) == len(set(table.row_numbers))

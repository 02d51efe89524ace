"""Decide what a column is: numbers, text or dates."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from supercohort.config.files import FileSettings
from supercohort.config.study import VariableSettings
from supercohort.core.arrays import Flags
from supercohort.core.notes import Note
from supercohort.errors import InputError
from supercohort.reading.cell_locator import CellLocator
from supercohort.reading.columns.cells import Cells, split_cells
from supercohort.reading.columns.censoring import (
    NOT_DETECTED,
    apply_codes,
    blank_special,
    censored_field,
    limit_or_missing,
    not_detected_notes,
    stated,
    unstated,
)
from supercohort.reading.columns.dates import (
    local_dates,
    looks_like_a_date,
    packed_dates,
    read_dates,
)
from supercohort.reading.columns.levels import text_field, truth_values
from supercohort.reading.columns.missing import blank_codes, undeclared_codes
from supercohort.reading.columns.numerals import settle_marks
from supercohort.reading.columns.precision import restore_decimals
from supercohort.reading.formats.source import Labels
from supercohort.reading.table import Expect, Field

_UNDECLARED = VariableSettings()
_UNLABELLED = Labels()


@dataclass(frozen=True)
class Column:
    """What is known about a column besides its cells."""

    locator: CellLocator
    expect: Expect
    decimal: str | None  # the mark that the file suggests
    labels: Labels = _UNLABELLED
    declared: VariableSettings = _UNDECLARED
    is_expensive: bool = False


def interpret(cells: Cells, column: Column, settings: FileSettings) -> tuple[Field, list[Note]]:
    name = column.locator.column
    if cells.declared in ("factor", "ordered") and column.expect in ("number", "time"):
        cells = _as_plain_text(cells, settings.decimal or column.decimal)
    if cells.forms is not None and not _is_text(cells, column.expect):
        numbers = settle_marks(
            cells.numbers, cells.forms, settings.decimal, column.decimal, column.locator
        )
        cells = replace(cells, numbers=numbers)
    notes: list[Note] = []
    if cells.declared == "utc":
        days, notes = local_dates(cells.numbers, name)
        cells = Cells(days, declared="date")
    elif cells.declared is None and column.expect != "levels":
        cells = replace(cells, numbers=restore_decimals(cells.numbers))
    cells, coded = apply_codes(cells, column.labels, name, column.declared)
    cells, blanked = blank_codes(cells, column.labels, name, column.expect == "time", settings)
    is_assay = column.is_expensive or column.declared.has_limit
    cells, special = blank_special(cells, column.labels, name, is_assay)
    notes += coded + blanked + special + undeclared_codes(cells.numbers, column.labels.values, name)
    words = cells.word_counts()
    if words:
        result = _from_words(cells, words, column, settings.date_format)
    else:
        result = _from_numbers(cells, column, settings.date_format)
    if result.kind == "date" and column.expect in ("number", "levels"):
        result = _dates_as_levels(result, column)
    if result.limits is not None:
        notes += not_detected_notes(words, name)
    if result.kind == "text" and len(result.levels) < len(words):
        message = "Levels of '{variable}' that differ only in letter case or spaces were merged."
        notes.append(Note("levels_merged", message, variable=name))
    return result, notes


def _as_plain_text(cells: Cells, decimal: str | None) -> Cells:
    """R and pandas make factors of numbers too; the levels hold the values."""
    assert cells.codes is not None
    levels = split_cells(pl.Series([*cells.words, None], dtype=pl.String), decimal)
    return levels.take(cells.codes)


def _is_text(cells: Cells, expect: Expect) -> bool:
    return expect == "levels" and cells.codes is not None


def _from_numbers(cells: Cells, column: Column, date_format: str | None) -> Field:
    if (infinite := np.isinf(cells.numbers)).any():
        problem = "is infinite. Correct it, or add .inf or -.inf to cohort.missing_codes."
        raise column.locator.refuse(infinite, problem)
    if cells.declared == "date":
        return Field("date", cells.numbers)
    if column.expect == "time" and (days := packed_dates(cells.numbers, date_format)) is not None:
        return Field("date", days)
    return Field("number", cells.numbers, labels=_labels_in_use(cells, column.labels.values))


def _labels_in_use(cells: Cells, labels: dict[float, str]) -> dict[float, str]:
    if not labels:
        return {}
    used = np.isin(list(labels), cells.numbers)
    return {value: labels[value] for value, found in zip(labels, used, strict=True) if found}


def _from_words(
    cells: Cells, words: dict[str, int], column: Column, date_format: str | None
) -> Field:
    expect = column.expect
    if expect != "time" and (truths := truth_values(cells, words)) is not None:
        return truths
    if expect == "levels" or cells.declared is not None:
        return text_field(cells, {})
    plain = ~np.isnan(cells.numbers) & ~cells.worded
    dated = sum(count for word, count in words.items() if looks_like_a_date(word))
    if 2 * dated > sum(words.values()) + plain.sum() or (expect == "time" and not plain.any()):
        return Field("date", read_dates(cells, date_format, column.locator))
    below, above = column.declared.sides
    stray = cells.worded
    if expect != "time":
        stray = stray & np.isnan(cells.numbers) & ~unstated(cells, below) & ~unstated(cells, above)
    # With few plain numbers, "<50" and ">=50" are levels.
    telling = stray | stated(cells, above)
    if expect == "any" and telling.any() and not _is_numeric(cells, plain, telling):
        return text_field(cells, {})
    if stray.any():
        raise _stray_word(cells, stray, column)
    return censored_field(cells, column.declared, column.locator)


def _is_numeric(cells: Cells, plain: Flags, stray: Flags) -> bool:
    """Numbers with stray words, rather than levels such as 0, 1-2 and 3+?

    Two different numbers are enough: a biomarker may say "not measured" in most rows.
    """
    numbers = cells.numbers[plain]
    if not len(numbers):
        return False
    assert cells.codes is not None
    one_word = len(np.unique(cells.codes[stray])) == 1
    return bool(numbers.min() < numbers.max()) or (one_word and len(numbers) > stray.sum())


def _stray_word(cells: Cells, stray: Flags, column: Column) -> InputError:
    word = cells.word_at(stray) or ""
    remedy = "Correct it, or list it in cohort.missing_codes if it means missing."
    if column.expect == "time":
        problem = "is not a number, unlike the other times."
    else:
        problem = "is not a number."
        if NOT_DETECTED.fullmatch(word):
            remedy = limit_or_missing(column.locator.column, column.declared.sides[0])
    if column.expect == "any":
        remedy += (
            f" If these are categories, set variables.{column.locator.column}.type: categorical."
        )
    return column.locator.refuse(stray, f"{problem} {remedy}", word)


def _dates_as_levels(dates: Field, column: Column) -> Field:
    known = ~np.isnan(dates.values)
    if not known.any():
        return Field("number", dates.values)
    if column.expect == "number":
        raise column.locator.refuse(known, "is a date, but a number is needed. Use another column.")
    days = np.unique(np.floor(dates.values[known]))
    names = {day: str(np.datetime64(int(day), "D")) for day in days.tolist()}
    return text_field(Cells(np.floor(dates.values)), names)

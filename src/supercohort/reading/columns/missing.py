"""Apply the config's codes for missing values."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from supercohort.config.files import FileSettings
from supercohort.core.arrays import Flags, Floats
from supercohort.core.notes import Note
from supercohort.reading.columns.cells import DECLARED_MISSING, Cells
from supercohort.reading.columns.numerals import number_text
from supercohort.reading.formats.source import Labels
from supercohort.reading.names import fold

_SOUNDS_MISSING = re.compile(r"missing|refus|don.?t know|do not know|no answer", re.IGNORECASE)


def blank_codes(
    cells: Cells, labels: Labels, name: str, is_time: bool, settings: FileSettings
) -> tuple[Cells, list[Note]]:
    """Blank the cells that hold a missing code. A code may also name a value label."""
    codes = _codes_for(name, settings)
    if not codes:
        return cells, []
    numeric = {text: _holds_number(cells, labels, code) for text, code in codes.items()}
    coded = np.logical_or.reduce(list(numeric.values()))
    notes = []
    if is_time and cells.declared != "date" and not isinstance(settings.missing_codes, dict):
        real = _among_real_times(cells.numbers, coded)
        coded &= ~real
        if real.any():
            message = (
                "Times in '{variable}' equal a missing code but lie among the other times, so they "
                "were kept. If they do mean missing, give cohort.missing_codes by column."
            )
            notes.append(
                Note("missing_code_kept", message, "warning", int(real.sum()), variable=name)
            )
    blanked = np.zeros_like(coded)
    for text, rows in numeric.items():
        rows &= coded
        rows |= _holds_word(cells, labels, codes[text])
        if count := int(np.count_nonzero(rows & ~blanked)):
            notes.append(_applied(text, name, count))
            blanked |= rows
    return cells.without(blanked) if blanked.any() else cells, notes


def holds_code(cells: Cells, labels: Labels, code: float | str) -> Flags:
    """Where a number, a word, a value's label or a special missing value stands."""
    return _holds_number(cells, labels, code) | _holds_word(cells, labels, code)


def special_labels(labels: Labels) -> dict[str, str]:
    """By the word that a cell holds if its value is declared missing."""
    declared = {DECLARED_MISSING + number_text(k): text for k, text in labels.values.items()}
    return declared | labels.special


def _holds_word(cells: Cells, labels: Labels, code: float | str) -> Flags:
    text = fold(_text(code))
    declared = (DECLARED_MISSING + number_text(value) for value in _numbers(cells, labels, code))
    spellings = {text, f".{text}", *declared}
    spellings |= {word for word, label in labels.special.items() if fold(label) == text}
    return cells.by_word([fold(word) in spellings for word in cells.words], False)


def _numbers(cells: Cells, labels: Labels, code: float | str) -> set[float]:
    labelled = (value for value, label in labels.values.items() if fold(label) == fold(_text(code)))
    return {*_values(code, cells.declared == "date"), *labelled}


def _holds_number(cells: Cells, labels: Labels, code: float | str) -> Flags:
    rows = np.zeros(len(cells.numbers), bool)
    for value in _numbers(cells, labels, code):
        rows |= cells.numbers == value
    return rows if cells.codes is None else rows & ~cells.worded


def _applied(code: str, name: str, count: int = 1) -> Note:
    message = "The code '{value}' in '{variable}' was read as missing."
    return Note("missing_code", message, count=count, value=code, variable=name)


def unused_codes(notes: Iterable[Note], names: Iterable[str], settings: FileSettings) -> list[Note]:
    """Codes that blanked nothing in these columns, going by the notes of their reading."""
    said = {replace(note, count=1) for note in notes}
    by_column = isinstance(settings.missing_codes, dict)
    used: dict[tuple[str, str], bool] = {}
    for name in names:
        where = f"'{name}'" if by_column else "the outcome, the design or the model's variables"
        for code in _codes_for(name, settings):
            used[code, where] = used.get((code, where), False) or _applied(code, name) in said
    return [
        Note(
            "unused_missing_code",
            "'{value}' of cohort.missing_codes marks no value of {where}. Check its spelling.",
            value=code,
            where=where,
        )
        for (code, where), found in used.items()
        if not found
    ]


def undeclared_codes(numbers: Floats, labels: Mapping[float, str], name: str) -> list[Note]:
    """Warn of values that are labelled "Refused" or the like, yet count as data."""
    suspects = [value for value, label in labels.items() if _SOUNDS_MISSING.search(label)]
    count = int(np.isin(numbers, suspects).sum()) if suspects else 0
    message = (
        "Values of '{variable}' whose label suggests a missing answer were kept as data. If they "
        "mean missing, list them in cohort.missing_codes."
    )
    return [Note("labelled_missing", message, "warning", count, variable=name)] if count else []


def _codes_for(name: str, settings: FileSettings) -> dict[str, float | str]:
    """A column's codes, by their text."""
    if not settings.missing_codes or (settings.id is not None and fold(name) == fold(settings.id)):
        return {}
    if not isinstance(settings.missing_codes, dict):
        return {_text(code): code for code in settings.missing_codes}
    by_column = settings.missing_codes.items()
    return {_text(c): c for key, codes in by_column if fold(key) == fold(name) for c in codes}


def _text(code: float | str) -> str:
    return code if isinstance(code, str) else number_text(code)


def _values(code: float | str, as_date: bool) -> list[float]:
    """The stored numbers that a code stands for."""
    try:
        if as_date:
            return [(date.fromisoformat(str(code)) - date(1970, 1, 1)).days]
        with np.errstate(over="ignore"):  # 99.9 may have been stored in single precision once
            return [float(code), float(np.float32(code))]
    except ValueError:
        return []


def _among_real_times(times: Floats, coded: Flags) -> Flags:
    """999 is a code for most columns, but a real time where follow-up runs to 3,000 days."""
    others = times[~coded & ~np.isnan(times)]
    return coded & (times >= 0) & (times <= others.max(initial=-np.inf))

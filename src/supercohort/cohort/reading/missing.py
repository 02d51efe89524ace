"""Apply the config's codes for missing values."""

import re
from collections.abc import Mapping
from datetime import date

import numpy as np

from supercohort.cohort.reading.cells import Cells
from supercohort.cohort.reading.names import fold
from supercohort.cohort.reading.numerals import number_text
from supercohort.config.files import FileSettings
from supercohort.core.arrays import Flags, Floats
from supercohort.core.notes import Note

_SOUNDS_MISSING = re.compile(r"missing|refus|don.?t know|do not know|no answer", re.IGNORECASE)


def blank_codes(
    cells: Cells, labels: Mapping[float, str], name: str, is_time: bool, settings: FileSettings
) -> tuple[Cells, list[Note]]:
    """Blank the cells that hold a missing code. A code may also name a value label."""
    codes = _codes_for(name, settings)
    if not codes:
        return cells, []
    words = {fold(code if isinstance(code, str) else number_text(code)) for code in codes}
    values = [value for code in codes for value in _values(code, cells.declared == "date")]
    values += [value for value, label in labels.items() if fold(label) in words]
    coded = np.isin(cells.numbers, values) & ~cells.worded
    notes = []
    if is_time and cells.declared != "date" and not isinstance(settings.missing_codes, dict):
        real = _among_real_times(cells.numbers, coded)
        coded &= ~real
        if real.any():
            message = (
                f"Times in '{name}' equal a missing code but lie among the other times, so they "
                "were kept. If they do mean missing, give cohort.missing_codes by column."
            )
            notes.append(Note("missing_code_kept", message, "warning", int(real.sum())))
    coded |= cells.by_word([fold(word) in words for word in cells.words], False)
    if not coded.any():
        return cells, notes
    message = f"Values of '{name}' listed in cohort.missing_codes were read as missing."
    return cells.without(coded), [*notes, Note("missing_code", message, count=int(coded.sum()))]


def undeclared_codes(numbers: Floats, labels: Mapping[float, str], name: str) -> list[Note]:
    """Warn of values that are labelled "Refused" or the like, yet count as data."""
    suspects = [value for value, label in labels.items() if _SOUNDS_MISSING.search(label)]
    count = int(np.isin(numbers, suspects).sum()) if suspects else 0
    message = (
        f"Values of '{name}' whose label suggests a missing answer were kept as data. "
        "If they mean missing, list them in cohort.missing_codes."
    )
    return [Note("labelled_missing", message, "warning", count)] if count else []


def _codes_for(name: str, settings: FileSettings) -> list[float | str]:
    if settings.id is not None and fold(name) == fold(settings.id):
        return []
    if not isinstance(settings.missing_codes, dict):
        return list(settings.missing_codes)
    by_column = settings.missing_codes.items()
    return [code for key, codes in by_column if fold(key) == fold(name) for code in codes]


def _values(code: float | str, as_date: bool) -> list[float]:
    """The stored numbers that a code stands for."""
    try:
        if as_date:
            return [(date.fromisoformat(str(code)) - date(1970, 1, 1)).days]
        with np.errstate(over="ignore"):  # Stata stores 99.9 in single precision
            return [float(code), float(np.float32(code))]
    except ValueError:
        return []


def _among_real_times(times: Floats, coded: Flags) -> Flags:
    """999 is a code for most columns, but a real time where follow-up runs to 3,000 days."""
    others = times[~coded & ~np.isnan(times)]
    return coded & (times >= 0) & (times <= others.max(initial=-np.inf))

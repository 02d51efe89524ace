"""Cells that say "beyond the assay's range": <0.5, >ULOQ, or a code that the config names."""

import re
from collections.abc import Mapping

import numpy as np

from supercohort.config.study import Side, VariableSettings
from supercohort.core.arrays import Flags, Floats
from supercohort.core.notes import Note
from supercohort.reading.cell_locator import CellLocator
from supercohort.reading.columns.cells import DECLARED_MISSING, Cells, is_special
from supercohort.reading.columns.missing import holds_code, special_labels
from supercohort.reading.columns.numerals import ABOVE, BELOW, number_text
from supercohort.reading.formats.source import Labels
from supercohort.reading.table import Field

UNSTATED = np.inf  # in place of a limit, until the config's is filled in
_LIMIT = r"\s*(the )?([lu]?lo[dq]|m?dl|range|curve|(detection |upper |lower )?limit( of \w+)?)"
BEYOND = {
    "below": re.compile(rf"(<=?|≤|below){_LIMIT}|b(l?lo?q|lod|dl|ql)|oor ?<", re.IGNORECASE),
    "above": re.compile(rf"(>=?|≥|above){_LIMIT}|a(u?lo?q|ql)|oor ?>", re.IGNORECASE),
}
# Also short for "not done", so censored only where the config gives a detection limit.
NOT_DETECTED = re.compile(r"n\.? ?d\.?|(not |non-?|un)detect(ed|able)?", re.IGNORECASE)
_SOUNDS_BEYOND = re.compile(
    r"^([<>≤≥]|too (low|high))|(not |non-?|un)(detect|quantif)|\b([ab]?[lu]?lo[dq]|bdl|[ab]ql)\b"
    r"|\b(below|above|under|over|beyond|than|exceeds?)\b.*\b(limit|range|curve|detect|m?dl\b)",
    re.IGNORECASE,
)
_FORMS = {"below": BELOW, "above": ABOVE}


def apply_codes(
    cells: Cells, labels: Labels, name: str, declared: VariableSettings
) -> tuple[Cells, list[Note]]:
    """Spell out the codes for a value beyond a limit."""
    notes = []
    for side in declared.sides if declared.has_limit else ():
        for code in side.codes:
            if (rows := holds_code(cells, labels, code)).any():
                cells = cells.reworded(rows, f"{side.word} limit")
                notes.append(code_applied(code, name, int(rows.sum())))
    return cells, notes


def blank_special(
    cells: Cells, labels: Labels, name: str, is_assay: bool
) -> tuple[Cells, list[Note]]:
    """Blank the special missing values that the config does not name."""
    if not any(map(is_special, cells.words)):
        return cells, []
    notes, meanings = [], special_labels(labels)
    for word, count in cells.word_counts().items():
        label = meanings.get(word.lower(), "")
        is_beyond = _SOUNDS_BEYOND.search(label) is not None
        if is_special(word) and (is_assay or is_beyond):
            code = word.removeprefix(DECLARED_MISSING) + (f' ("{label}")' if label else "")
            message = (
                "The code {value} in '{variable}' was read as missing. If it means beyond a limit, "
                "list it in variables.{variable}.below_codes or above_codes, and give the limit; "
                "if not, in cohort.missing_codes."
            )
            notes.append(
                Note(
                    "special_missing",
                    message,
                    "warning" if is_beyond else "info",
                    count,
                    value=code,
                    variable=name,
                )
            )
    return cells.without(cells.special), notes


def code_applied(code: float | str, name: str, count: int = 1) -> Note:
    text = code if isinstance(code, str) else number_text(code)
    message = "The code '{value}' in '{variable}' was read as beyond a limit."
    return Note("limit_code", message, count=count, value=text, variable=name)


def unstated(cells: Cells, side: Side) -> Flags:
    """Cells that lie beyond this side's limit, and do not say where that is."""
    undetected = side.word == "below" and side.limit is not None
    return cells.by_word(
        [
            bool(BEYOND[side.word].fullmatch(word) or (undetected and NOT_DETECTED.fullmatch(word)))
            for word in cells.words
        ],
        False,
    )


def stated(cells: Cells, side: Side) -> Flags:
    if cells.forms is None:
        return np.zeros(len(cells.numbers), bool)
    return cells.forms & _FORMS[side.word] > 0


def censored_field(cells: Cells, declared: VariableSettings, locator: CellLocator) -> Field:
    """From cells whose every word is about a limit."""
    lower, upper = (_limits(cells, side, locator) for side in declared.sides)
    values = np.where(cells.worded, np.nan, cells.numbers)
    return Field("number", values, limits=lower, upper_limits=upper)


def _limits(cells: Cells, side: Side, locator: CellLocator) -> Floats | None:
    vague, exact = unstated(cells, side), stated(cells, side)
    if vague.any() and side.limit is None:
        problem = f"gives no limit. {limit_or_missing(locator.column, side)}"
        raise locator.refuse(vague, problem, cells.word_at(vague))
    if not (vague | exact).any():
        return None
    return np.select([exact, vague], [cells.numbers, UNSTATED], np.nan)


def limit_or_missing(name: str, side: Side) -> str:
    meaning = "not detected" if side.word == "below" else "above the assay's range"
    return (
        f"Set variables.{name}.{side.key} if it means {meaning}, or list it in "
        "cohort.missing_codes if it means missing."
    )


def not_detected_notes(words: Mapping[str, int], name: str) -> list[Note]:
    remedy = "If it means not done, list it in cohort.missing_codes."
    return [
        Note(
            "not_detected",
            "'{word}' in '{variable}' was read as below the detection limit. {remedy}",
            count=count,
            word=word,
            variable=name,
            remedy=remedy,
        )
        for word, count in words.items()
        if NOT_DETECTED.fullmatch(word)
    ]

"""Censor a variable by the columns beside it: flags, and each row's own limits."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from supercohort.config.study import Side, VariableSettings
from supercohort.config.values import listed
from supercohort.core.arrays import Flags
from supercohort.core.notes import Note
from supercohort.errors import InputError
from supercohort.reading.cell_locator import CellLocator
from supercohort.reading.columns.censoring import (
    BEYOND,
    NOT_DETECTED,
    UNSTATED,
    code_applied,
)
from supercohort.reading.named_levels import find_levels
from supercohort.reading.table import Field, Request

_MAX_FLAG_VALUES = 1_000
_MARKS = {
    "below": f"<=?|≤|l|low|below|{BEYOND['below'].pattern}|{NOT_DETECTED.pattern}",
    "above": f">=?|≥|h|high|above|{BEYOND['above'].pattern}",
}
_IN_RANGE = "=|ok|pass|valid|normal|detected|measured|(in|within) range"


def apply_limits(
    field: Field, declared: VariableSettings, beside: Mapping[str, Field], locator: CellLocator
) -> Field:
    """A limit that is one number censors plain values only later, after codes and ranges."""
    for side, array in zip(declared.sides, ("limits", "upper_limits"), strict=True):
        if side.limit is None or field.kind != "number":
            continue
        found = getattr(field, array)
        found = np.full(len(field.values), np.nan) if found is None else found
        beyond = found == UNSTATED
        if side.flag_column is not None:
            beyond |= _flagged(beside[side.flag_column], side, locator.column) & np.isnan(found)
        limit = beside[side.limit].at_limits if isinstance(side.limit, str) else side.limit
        if isinstance(side.limit, str):
            beyond |= field.values < limit if side.word == "below" else field.values > limit
            if (unknown := beyond & ~np.isfinite(limit)).any():
                problem = f"lies {side.word} a limit that '{side.limit}' does not give. Fill it in."
                raise locator.refuse(unknown, problem)
        if beyond.any():
            censored: dict[str, Any] = {array: np.where(beyond, limit, found)}
            field = replace(field.without(beyond), **censored)
    return field


def _flagged(flags: Field, side: Side, name: str) -> Flags:
    column = side.flag_column or ""
    levels = find_levels(column, flags, _MAX_FLAG_VALUES)
    if isinstance(side.flag, dict):  # one plate of many may have none of these values
        found = map(levels.find, listed(side.flag[column]))
        return levels.members(flags.values, [at for at in found if at is not None])
    others = [marks for word, marks in _MARKS.items() if word != side.word]
    yes, no = (
        re.compile(p, re.IGNORECASE) for p in (_MARKS[side.word], f"{others[0]}|{_IN_RANGE}")
    )
    positions = levels.affirmative(yes, no)
    if positions is None:
        raise InputError(
            f"variables.{name}.{side.word}_flag: '{column}' is not 0/1 or yes/no. "
            f"{levels.listing()} Say which of them means {side.word} the limit, as in "
            f"'{side.word}_flag: {{{column}: VALUE}}'."
        )
    return levels.members(flags.values, positions)


def unused_marks(
    fields: Mapping[str, Field], request: Request, notes: Iterable[Note]
) -> Iterator[Note]:
    """A misspelt code or flag value would leave those assays to be imputed at any level."""
    said = {replace(note, count=1) for note in notes}
    for name in (name for name in fields if request.declared(name).has_limit):
        limits = fields[name].limits, fields[name].upper_limits
        for side, found in zip(request.declared(name).sides, limits, strict=True):
            key = None
            if side.codes and not any(code_applied(code, name) in said for code in side.codes):
                key = f"{side.word}_codes"
            elif isinstance(side.flag, dict) and found is None:
                key = f"{side.word}_flag"
            if key:
                message = "variables.{variable}.{key} marks no value. Check it against the file."
                yield Note("unused_limit_mark", message, "warning", variable=name, key=key)

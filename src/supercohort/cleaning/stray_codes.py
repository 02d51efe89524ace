"""Numbers such as 999 that probably mean missing, but that the config does not list."""

import re
from collections.abc import Iterator

import numpy as np

from supercohort.config.values import Bounds
from supercohort.core.arrays import Floats
from supercohort.core.notes import Note
from supercohort.reading.columns.numerals import number_text

_MOST_CODES = 3  # at one end, as in 997, 998 and 999
_MANY_VALUES = 10
_RARE = 0.2
_GLANCE = 500  # rows
# Any other number may be someone's real value, so it is not quoted.
_USUAL_CODE = re.compile(r"-?(9+[78]?|8+|7+)(\.9+)?|-[1-9]")


def stray_codes(name: str, values: Floats, plausible: Bounds | None) -> Iterator[Note]:
    """Warn of repeated values far beyond all the others, at an end that no `range` vouches for."""
    ends = np.fmin.reduce(values), np.fmax.reduce(values)
    if all(np.count_nonzero(values == end) < 2 for end in ends) or _has_no_gap(values, ends):
        return
    low, high = plausible or (None, None)
    lowest = _repeated_extremes(values, highest=False) if low is None else []
    highest = _repeated_extremes(values, highest=True) if high is None else []
    for side, own, other in (("below", lowest, highest), ("above", highest, lowest)):
        for code in _far_out(values, own, other):
            text = number_text(code)
            what = text if _USUAL_CODE.fullmatch(text) else "the same value"
            yield Note(
                "undeclared_code",
                "'{variable}' is {what} for {number:people}, far {side} its other values. If that "
                "means missing, list it in cohort.missing_codes; if it is real, include it in "
                "variables.{variable}.range.",
                "warning",
                variable=name,
                what=what,
                number=int(np.count_nonzero(values == code)),
                side=side,
            )


def _has_no_gap(values: Floats, ends: tuple[float, float]) -> bool:
    """A short cut for scores and whole years, whose ends always repeat."""
    seen = np.append(values[:_GLANCE], ends)
    steps = np.diff(np.unique(seen[~np.isnan(seen)]))
    return len(steps) > 1 and bool(steps.max() < 1.5 * steps.min() <= 1.5)


def _repeated_extremes(values: Floats, highest: bool) -> list[float]:
    """The repeated values at one end, from the outside in, and then the next value."""
    extreme = np.fmax if highest else np.fmin
    found = [float(extreme.reduce(values))]
    while len(found) <= _MOST_CODES:
        tied = values == found[-1]
        if not 1 < np.count_nonzero(tied) < len(values):
            break
        values = values[~tied]
        found.append(float(extreme.reduce(values)))
    return [value for value in found if not np.isnan(value)]


def _far_out(values: Floats, own: list[float], other: list[float]) -> list[float]:
    """Those of one end's values that a wide gap parts from the rest."""
    for count in range(len(own) - 1, 0, -1):
        code, edge = own[count - 1], own[count]
        # The other end may have codes too, so the rest is measured to the value inside them.
        far_end = (
            other[-1] if other else float((np.fmin if code > edge else np.fmax).reduce(values))
        )
        gap, span = abs(code - edge), abs(edge - far_end)
        is_far = gap > span / 2 or code < 0 < edge < far_end
        if code != 0 and is_far and _stands_apart(values, code, edge):
            return [value for value in own[:count] if value != 0]
    return []


def _stands_apart(values: Floats, code: float, edge: float) -> bool:
    """Not just the last step of a short scale, such as 0, 1, 2, or one of a few common doses."""
    rest = values[values <= edge if code > edge else values >= edge]
    distinct = np.unique(rest[:: 1 + len(rest) // _GLANCE])
    if len(distinct) < 2 or abs(code - edge) <= 3 * np.median(np.diff(distinct)):
        return False
    is_rare = int(np.count_nonzero(values == code)) < _RARE * len(rest)
    return is_rare or len(distinct) > _MANY_VALUES

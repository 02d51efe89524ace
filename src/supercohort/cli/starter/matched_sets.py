"""Recognise a column of matched sets, and guess what they were matched on."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from supercohort.cli.starter.column_profiles import Profile
from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.designs.nested.cases import by_set

Reader = Callable[[list[Profile]], Iterable[Floats]]

_FEWEST_SETS, _LARGEST_SET = 10, 50
_NEARLY_ALL = 0.9
_CLOSER = 0.5  # a set's range, over that of as many people from other sets


@dataclass(frozen=True)
class Sets:
    column: Profile  # filled for the rows that are in a set
    number: Ints  # of those rows
    blank: int | None = None  # the code, such as 0, of the other rows
    matched_on: tuple[str, ...] = ()
    within: tuple[tuple[str, float], ...] = ()


def as_sets(profile: Profile, read: Reader) -> Sets | None:
    """If the column puts rows in many small groups."""
    if profile.kind not in ("number", "text") or not profile.is_whole:
        return None
    if profile.distinct < _FEWEST_SETS or profile.is_unique:
        return None
    (values,), blank = read([profile]), None
    listed = ~np.isnan(values)
    if profile.kind == "number" and profile.smallest <= 0:
        lowest = values == profile.smallest
        if lowest.sum() > _LARGEST_SET:
            blank, listed = int(profile.smallest), listed & ~lowest
    _, number, sizes = np.unique(values[listed], return_inverse=True, return_counts=True)
    if np.median(sizes) < 2 or sizes.max() > _LARGEST_SET:
        return None
    return Sets(replace(profile, filled=listed), number, blank)


def with_matching(sets: Sets, cases: Flags | None, candidates: list[Profile], read: Reader) -> Sets:
    """Those in which a set's people are much more alike than people of different sets are."""
    listed, number = sets.column.filled, sets.number
    shuffled = np.random.default_rng(0).permutation(number)
    exact, within = [], []
    for profile, column in zip(candidates, read(candidates), strict=True):
        values = column[listed]
        own, by_chance = _ranges(values, number), _ranges(values, shuffled)
        if not by_chance.any():
            continue
        if (own > 0).mean() <= (1 - _NEARLY_ALL) * (by_chance > 0).mean():
            if profile.distinct < len(own) / 3:  # else it describes the set, as its date does
                exact.append(profile.name)
        elif profile.kind != "text" and own.mean() < _CLOSER * by_chance.mean():
            within.append((profile.name, _caliper(values, number, cases, listed)))
    return replace(sets, matched_on=tuple(exact), within=tuple(within))


def _ranges(values: Floats, number: Ints) -> Floats:
    low, high = (by_set(end, values, number, number.max() + 1) for end in (np.fmin, np.fmax))
    return np.nan_to_num(high - low)


def _caliper(values: Floats, number: Ints, cases: Flags | None, listed: Flags) -> float:
    """The widest gap to a set's only case, rounded up to two digits."""
    widest = 0.0
    if cases is not None:
        only = cases[listed] & (np.bincount(number, cases[listed]) == 1)[number]
        own = by_set(np.fmin, values[only], number[only], number.max() + 1)
        widest = np.nan_to_num(np.abs(values - own[number])).max()
    widest = widest or _ranges(values, number).max()
    step = 10.0 ** (math.floor(math.log10(widest)) - 1)
    return float(f"{math.ceil(widest / step - 1e-6) * step:.2g}")

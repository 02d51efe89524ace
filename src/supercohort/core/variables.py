"""Variables and their values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Literal

import numpy as np

from supercohort.core.arrays import Flags, Floats, Rows

Kind = Literal["continuous", "binary", "categorical", "ordinal", "count"]


@dataclass(frozen=True)
class Scaling:
    """The means and SDs that standardised a variable, one pair for each group."""

    within: tuple[str, ...]
    groups: tuple[tuple[int, ...], ...]  # level codes of the `within` variables; ((),) if none
    means: tuple[float, ...]
    sds: tuple[float, ...]
    plates: tuple[str, ...] = ()  # groups that levelled it before, and are no longer in `within`

    @property
    def decimals(self) -> int:
        """Values are rounded to so many first, so that standardising can be undone exactly."""
        return 12 - int(np.log10(max(map(abs, self.means)) + max(self.sds)))

    def by_row(self, values: Mapping[str, Floats], size: int) -> tuple[Floats, Floats]:
        """Each row's mean and SD, from the values of the `within` variables."""
        means, sds = np.full(size, np.nan), np.full(size, np.nan)
        for codes, mean, sd in zip(self.groups, self.means, self.sds, strict=True):
            member = np.ones(size, dtype=bool)
            for name, code in zip(self.within, codes, strict=True):
                member &= values[name] == code
            means[member], sds[member] = mean, sd
        return means, sds


@dataclass(frozen=True)
class Variable:
    """Binary, categorical and ordinal variables have levels; their values index those."""

    name: str
    kind: Kind
    levels: tuple[str, ...] = ()
    reference: int = 0
    scaling: Scaling | None = None
    bounds: tuple[float, float] = (-np.inf, np.inf)  # that no value may pass, in the file's units
    label: str = ""  # what a reader should see in place of the name
    level_labels: tuple[str, ...] = ()  # likewise for each level; empty if there are none


@dataclass(frozen=True)
class Column:
    """A variable's values, standardised if it has a scaling. NaN is missing or censored."""

    variable: Variable
    values: Floats
    # The detection limit, in the units of `values`, where a value lies below it; NaN elsewhere.
    limits: Floats | None = None
    upper_limits: Floats | None = None  # likewise, where a value lies above the assay's range

    @property
    def unknown(self) -> Flags:
        """Rows that are missing or censored."""
        return np.isnan(self.values)

    @property
    def censored(self) -> Flags:
        """Rows beyond either limit."""
        censored = np.zeros(len(self.values), dtype=bool)
        for limits in (self.limits, self.upper_limits):
            if limits is not None:
                censored |= ~np.isnan(limits)
        return censored

    @property
    def at_limits(self) -> Floats:
        return at_limits(self.values, self.limits, self.upper_limits)

    @property
    def missing(self) -> Flags:
        return self.unknown & ~self.censored

    def recoded(self, variable: Variable) -> "Column":
        """As that variable. A level that it lacks becomes missing."""
        if not variable.levels:
            return replace(self, variable=variable)
        codes = {level: code for code, level in enumerate(variable.levels)}
        new = np.array([*(codes.get(level, np.nan) for level in self.variable.levels), np.nan])
        return Column(variable, new[np.nan_to_num(self.values, nan=-1).astype(np.intp)])

    def take(self, rows: Rows) -> "Column":
        return self.mapped(lambda values: values[rows])

    def only(self, visible: Flags) -> "Column":
        """With everyone else's value missing."""
        return self.mapped(lambda values: np.where(visible, values, np.nan))

    def mapped(self, change: Callable[[Floats], Floats]) -> "Column":
        """With the same change made to the values and to their limits."""
        lower, upper = (None if a is None else change(a) for a in (self.limits, self.upper_limits))
        return Column(self.variable, change(self.values), lower, upper)


def at_limits(values: Floats, *limits: Floats | None) -> Floats:
    """The values, with each censored one at its limit."""
    return reduce(np.fmin, (side for side in limits if side is not None), values)


def as_predictors(variable: Variable, values: Floats) -> Floats:
    """Indicators of the levels after the first, or the values themselves, on a new first axis."""
    if len(variable.levels) > 2:
        return (values == np.arange(1, len(variable.levels))[:, None]).astype(float)
    return values[None]


def regrouped(
    scaling: Scaling, before: Mapping[str, Variable], columns: Mapping[str, Column]
) -> Scaling:
    """Return the scaling for the same grouping variables, which may now have fewer levels."""
    places = [
        {before[name].levels.index(level): k for k, level in enumerate(own.variable.levels)}
        for name in scaling.within
        for own in [columns[name]]
    ]
    kept = {
        tuple(place[code] for place, code in zip(places, group, strict=True)): (mean, sd)
        for group, mean, sd in zip(scaling.groups, scaling.means, scaling.sds, strict=True)
        if all(code in place for place, code in zip(places, group, strict=True))
    }
    means, sds = zip(*kept.values(), strict=True)
    return Scaling(scaling.within, tuple(kept), means, sds)

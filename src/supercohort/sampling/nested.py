"""Drawing controls from matched risk sets: who could be drawn, and with what chance."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from supercohort.core.arrays import Flags, Floats, Ints

_CERTAIN = 40.0  # minus the log of a chance of being missed that rounds to nothing beside 1


@dataclass(frozen=True)
class Candidates:
    """The cohort as it stood at the draw. Someone with a NaN is in no risk set."""

    entry: Floats
    exit: Floats
    cell: Ints  # the combination of the exactly matched variables
    near: Floats  # the variables with a caliper, by people


@dataclass(frozen=True)
class Calls:
    """What each set asked of its controls."""

    time: Floats
    cell: Ints
    low: Floats  # the variables with a caliper, by sets
    high: Floats


@dataclass(frozen=True)
class MatchedRiskSets:
    people: Candidates
    calls: Calls

    def holds(self, number: Ints, person: Ints) -> Flags:
        """Is each of these people in the risk set beside them?"""
        people, calls = self.people, self.calls
        time, near = calls.time[number], people.near[:, person]
        return (
            (people.entry[person] < time)
            & (time <= people.exit[person])
            & (people.cell[person] == calls.cell[number])
            & ((calls.low[:, number] <= near) & (near <= calls.high[:, number])).all(axis=0)
        )

    def members(self, numbers: Ints) -> Iterator[Ints]:
        """The people in each of these risk sets."""
        return (self._order[window][inside] for window, inside in self._windows(numbers))

    def chances(self, number: Ints, person: Ints, case: Flags) -> Floats:
        """Everyone's chance of ever being a control (Samuelsen, 1997), from the sets' places.

        A control from outside their set's risk set, as when a caliper was relaxed, is added to it.
        """
        sets, size = len(self.calls.time), len(self.people.exit)
        inside = self.holds(number, person)
        controls = np.bincount(number, ~case, sets).astype(float)
        # A risk set's candidates lack its cases, and include any control from outside it.
        joins = 1.0 * ~case - inside
        change = np.bincount(number, joins, sets).astype(float)
        sweep = self._by_windows if len(self.people.near) else self._by_sums
        hazards, totals = sweep(controls, change)
        totals += np.bincount(person, hazards[number] * joins, size)
        return -np.expm1(-np.where(totals > 1e-11, totals, 0))

    def _by_sums(self, controls: Floats, change: Floats) -> tuple[Floats, Floats]:
        """Each set's hazard of being drawn, and each person's sum of them, without calipers."""
        people, calls = self.people, self.calls
        times = np.unique(calls.time)

        def keys(cell: Ints, time: Floats) -> Ints:
            return cell * (len(times) + 1) + times.searchsorted(time, "right")

        own = keys(calls.cell, calls.time)
        order = own.argsort()
        first, after = (own[order].searchsorted(keys(people.cell, t), "right") for t in self._span)
        steps = np.bincount(first, None, len(own) + 1) - np.bincount(after, None, len(own) + 1)
        sizes = steps.cumsum()[order.argsort()]
        hazards = _hazard(controls, sizes + change)
        running = np.append(0, hazards[order].cumsum())
        return hazards, running[after] - running[first]

    def _by_windows(self, controls: Floats, change: Floats) -> tuple[Floats, Floats]:
        hazards, totals = np.zeros(len(controls)), np.zeros(len(self._order))
        for k, (window, inside) in enumerate(self._windows(np.arange(len(controls)))):
            hazards[k] = _hazard(controls[k], np.count_nonzero(inside) + change[k])
            totals[window] += hazards[k] * inside
        return hazards, totals[self._order.argsort()]

    @cached_property
    def _span(self) -> tuple[Floats, Floats]:
        known = self.people.entry < self.people.exit
        entry, exit = np.where(known, [self.people.entry, self.people.exit], -np.inf)
        return entry, exit

    @cached_property
    def _order(self) -> Ints:
        return np.lexsort((*self.people.near[:1], self.people.cell))

    def _windows(self, numbers: Ints) -> Iterator[tuple[slice, Flags]]:
        """Sorted by cell and the first caliper's variable, a set's candidates lie together."""
        calls, order = self.calls, self._order
        cell, near = self.people.cell[order], self.people.near.take(order, axis=1)
        entry, exit = (times[order] for times in self._span)
        for k in numbers:
            start, stop = cell.searchsorted([calls.cell[k], calls.cell[k] + 1])
            if len(near):
                values = near[0, start:stop]
                stop = start + values.searchsorted(calls.high[0, k], "right")
                start += values.searchsorted(calls.low[0, k])
            window = slice(start, stop)
            inside = (entry[window] < calls.time[k]) & (exit[window] >= calls.time[k])
            for j in range(1, len(near)):
                inside &= near[j, window] >= calls.low[j, k]
                inside &= near[j, window] <= calls.high[j, k]
            yield window, inside


def _hazard(controls: Floats, candidates: Floats) -> Floats:
    """Minus the log of a candidate's chance of being missed."""
    with np.errstate(divide="ignore"):
        return np.minimum(-np.log1p(-controls / np.maximum(candidates, 1)), _CERTAIN)


def draw_controls(
    risk_sets: MatchedRiskSets, cases: Ints, controls: int, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    """The set and the person of each control. `cases` has one person for each set."""
    drawn = []
    for case, members in zip(cases, risk_sets.members(np.arange(len(cases))), strict=True):
        others = members[members != case]
        drawn.append(rng.choice(others, min(controls, len(others)), replace=False))
    return np.repeat(np.arange(len(cases)), list(map(len, drawn))), np.concatenate(drawn)

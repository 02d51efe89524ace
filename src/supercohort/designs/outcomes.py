"""The cases of a study's outcomes, sorted by the outcome for whose sake they were assayed."""

from collections.abc import Iterator, Mapping
from itertools import permutations
from typing import NamedTuple

import numpy as np

from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.reading.outcome import read_event, read_follow_up
from supercohort.reading.table import Field
from supercohort.roles import Roles

_BENEFIT_OF_DOUBT = 5  # assayed cases added to a share, so that a few failed assays decide nothing
_CLEARLY = 0.2  # a difference between two shares of assayed cases


class Outcomes(NamedTuple):
    """Both are outcomes by rows, in the config's order."""

    cases: Flags
    times: Floats


def read_outcomes(fields: Mapping[str, Field], roles: Roles) -> Outcomes:
    """Someone who was never at risk, such as a prevalent case, is not a case."""
    cases, times = [], []
    for settings in roles.drawn_for or roles.outcomes:
        time, entry = read_follow_up(fields, settings)
        at_risk = ~np.isnan(time) if entry is None else time > entry
        cases.append(read_event(fields[settings.event], settings)[0] & at_risk)
        times.append(time)
    return Outcomes(np.array(cases), np.array(times))


def case_groups(cases: Flags, assayed: Flags) -> Ints:
    """For each person, the outcome that best explains an assay, or -1 if they have no outcome.

    A death from heart disease is also a death. If only the former were sampled, such a person
    belongs to heart disease, and the other deaths form a group of their own. So the outcome whose
    sole cases were assayed least often takes only those, and the rest are sorted in the same way.
    """
    rows = np.flatnonzero(cases.any(axis=0))
    groups, cases, assayed = np.full(len(assayed), -1), cases[:, rows], assayed[rows]
    left = np.argsort(-cases.sum(axis=1), kind="stable")
    while len(left):
        sole = cases[left] & (cases[left].sum(axis=0) == 1)
        counts = sole.sum(axis=1)
        shares = ((sole & assayed).sum(axis=1) + _BENEFIT_OF_DOUBT) / (counts + _BENEFIT_OF_DOUBT)
        least = int(np.where(counts, shares, np.inf).argmin())
        groups[rows[sole[least]]] = left[least]
        left = np.delete(left, least)
    # A composite can hide that its parts differ. Then someone with two outcomes may have been left
    # with one that was not sampled, although the other explains their assay.
    own = groups[rows]
    shares = {number: assayed[group].mean() for number, group in each_group(own)}
    for better, worse in permutations(sorted(shares, key=shares.__getitem__), 2):
        if shares[better] > shares[worse] + _CLEARLY and (cases[worse] & ~cases[better]).any():
            own[(own == worse) & cases[better]] = better
    groups[rows] = own
    return groups


def each_group(groups: Ints) -> Iterator[tuple[int, Flags]]:
    """Each outcome's number with its people, from `case_groups`."""
    return ((int(number), groups == number) for number in np.unique(groups[groups >= 0]))


def rates_differ(classes: Ints, marked: Flags) -> bool:
    """Whether some class's share of marked people is over three standard errors from the rest's."""
    sizes, overall = np.bincount(classes), marked.mean() if len(marked) else 0.0
    excess = np.bincount(classes, marked) - sizes * overall
    variance = sizes * overall * (1 - overall) * (1 - sizes / max(len(marked), 1))
    # The added 1 keeps a single failed assay in a small class from looking like proof.
    return bool((excess**2 > 9 * (variance + 1)).any())

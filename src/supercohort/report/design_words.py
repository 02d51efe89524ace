"""What a design and its groups are called, and the counts that describe matched sets."""

from typing import NamedTuple

import numpy as np

from supercohort.config.study import NestedSettings
from supercohort.core.arrays import Flags
from supercohort.core.cohort import Cohort
from supercohort.core.matched_sets import MatchedSets
from supercohort.core.phrases import counted, listed


class DesignWords(NamedTuple):
    study: str
    group: str  # those whom the cases are compared with
    members: str
    noncases: str
    read: str  # a file of matched sets may have several rows for a person


_CASE_COHORT = DesignWords(
    "case-cohort", "subcohort", "subcohort members", "subcohort non-cases", "Rows read"
)
_NESTED = DesignWords(
    "nested case-control", "controls", "controls", "controls who stayed non-cases", "People read"
)
_EVERYONE = DesignWords("cohort", "assayed", "people", "non-cases", "Rows read")


def design_words(cohort: Cohort) -> DesignWords:
    if cohort.is_all_assayed:
        return _EVERYONE
    return _NESTED if cohort.sets else _CASE_COHORT


def comparison_group(cohort: Cohort) -> Flags:
    """The subcohort, or everyone who is a control in some set. Either may hold cases."""
    if not (sets := cohort.sets):
        return cohort.subcohort
    is_control = np.bincount(sets.person[~sets.case], minlength=len(cohort)) > 0
    return is_control | (cohort.subcohort & ~cohort.event)


def sets_by_size(sets: MatchedSets) -> list[tuple[int, int, int]]:
    """Each number of cases and of controls that the exclusions leave, and how many sets have it."""
    sizes = np.array([np.bincount(sets.number, role) for role in (sets.case, ~sets.case)], int)
    kinds, counts = np.unique(sizes[:, sizes.any(axis=0)], axis=1, return_counts=True)
    return list(zip(*kinds.tolist(), counts.tolist(), strict=True))


def describe_sets(sets: MatchedSets) -> str:
    """As in "250 matched sets of a case and 1 to 2 controls"."""
    whole = np.array([kind for kind in sets_by_size(sets) if kind[0] and kind[1]]).reshape(-1, 3)
    if not len(whole):
        return "no matched set of a case and a control"

    def span(column: int, noun: str) -> str:
        low, high = int(whole[:, column].min()), int(whole[:, column].max())
        return f"{low} to " * (low < high) + counted(high, noun)

    count = counted(int(whole[:, 2].sum()), "matched set")
    return f"{count} of {span(0, 'case')} and {span(1, 'control')}"


def describe_matching(nested: NestedSettings) -> str:
    """As in "sex and age (within 2)", or nothing."""
    calipers = (f"{name} (within {width:g})" for name, width in nested.within.items())
    criteria = [*nested.matched_on, *calipers]
    return listed(criteria, len(criteria)) if criteria else ""

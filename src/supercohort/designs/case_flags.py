"""A subcohort column that does not say which of the cases were drawn.

Data managers often mark every case, to mean "assayed", or none, to mean "control", or a mixture.
The members are then no random sample of the cohort, which Prentice's estimator, the covariate
models and the other outcomes' analyses need them to be.
"""

import math

import numpy as np

from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.core.notes import Note
from supercohort.designs.outcomes import each_group

_UNLIKELY = 13.8  # a deviance whose chance is under 1 in 1,000, by Chernoff's bound
_FAR = 1.5  # times too many, or too few


def deviance(member: Flags, chances: Floats, cases: Flags) -> float:
    """How far the number of members among these cases is from what their chances imply."""
    count, expected = np.count_nonzero(cases), float(chances[cases].sum())
    found = np.count_nonzero(member & cases)
    pairs = (found, expected), (count - found, count - expected)
    binomial = 2 * sum(seen * math.log(seen / max(due, 1e-9)) for seen, due in pairs if seen)
    # A sampling fraction is itself estimated, from the other members.
    return binomial / (1 + expected / max(int(np.count_nonzero(member & ~cases)), 1))


def is_no_draw(member: Flags, chances: Floats, cases: Flags) -> bool:
    """Whether far more, or far fewer, of these cases are members than a draw would give."""
    found, expected = np.count_nonzero(member & cases), float(chances[cases].sum())
    is_far = not expected / _FAR < found < expected * _FAR
    return is_far and deviance(member, chances, cases) > _UNLIKELY


def describe_marks(member: Flags, chances: Floats, cases: Flags) -> str:
    return (
        f"{np.count_nonzero(member & cases):,} of {np.count_nonzero(cases):,} cases, where a "
        f"random subcohort would hold about {chances[cases].sum():,.0f}"
    )


def wrongly_marked(member: Flags, chances: Floats, groups: Ints) -> Flags:
    """The groups of cases whose marks cannot be those of the draw.

    If the cases as a whole are marked wrongly, so is a rare outcome whose marks are all alike.
    """
    overall, wrong = is_no_draw(member, chances, groups >= 0), np.zeros_like(member)
    for _, group in each_group(groups):
        if is_no_draw(member, chances, group) or (overall and len(set(member[group])) == 1):
            wrong |= group
    return wrong


def redrawn(cases: Flags, assayed: Flags, chances: Floats, stratum: Ints, time: Floats) -> Flags:
    """As many of the assayed cases as a subcohort with these chances would hold of all of them.

    A random subcohort's cases are a random sample of the assayed ones, so any such sample serves
    as well. This one is systematic in order of time, which needs no seed and varies less.
    """
    shares = np.bincount(stratum, cases & assayed) / np.maximum(np.bincount(stratum, cases), 1)
    rows = np.flatnonzero(cases & assayed)
    own = np.minimum(chances[rows] / shares[stratum[rows]], 1)
    order = np.lexsort((time[rows], own))
    chosen = np.zeros(len(cases), dtype=bool)
    chosen[rows[order]] = np.diff(np.floor(np.cumsum(own[order]) + 0.5), prepend=0) > 0
    return chosen


def redrawn_note(fault: str, count: int, is_whole: bool) -> Note:
    message = (
        "design.subcohort marks {fault}. So it does not say which cases were drawn, and {number:,} "
        "of them, evenly spaced over follow-up, were taken as members in their place. If you have "
        "the column of the original draw, name that one."
    )
    if not is_whole:
        message += (
            " The file was taken to list all the cohort's cases, of every outcome, and "
            "everyone else in it to have been drawn at random. Check that, and cohort.size. If it "
            "also holds prevalent cases or deaths who were not drawn, remove them or their marks."
        )
    return Note("subcohort_cases", message, "warning", fault=fault, number=count)

"""Signs that the subcohort was drawn by something that the config leaves out."""

from collections.abc import Iterator, Mapping

import numpy as np

from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.core.notes import Note
from supercohort.designs.design import Design

_UNMISTAKABLE = 30  # a likelihood ratio statistic for one level; its p-value is 4e-8
_UNMISTAKABLE_TREND = 4.5  # a z score; its p-value is 7e-6


def check_subcohort_is_random(
    design: Design, factors: Mapping[str, Ints], numbers: Mapping[str, Floats]
) -> list[Note]:
    """In variables that everyone has. A forgotten one biases every weighted fit."""
    if design.sampling.extent != "cohort" or design.sampling.weights is not None:
        return []
    return list(_by_levels(design, factors)) or list(_by_numbers(design, numbers))


def _by_numbers(design: Design, numbers: Mapping[str, Floats]) -> Iterator[Note]:
    """Among the non-cases. Variables go together, so only the strongest is named."""
    rows = ~design.event
    member, stratum = design.subcohort[rows], design.stratum[rows]
    scores = {name: _trend(values[rows], member, stratum) for name, values in numbers.items()}
    name = max(scores, key=scores.__getitem__)
    if scores[name] > _UNMISTAKABLE_TREND:
        message = (
            "The chance of being in the subcohort varies with '{variable}' far more than chance "
            "allows, so the estimates are biased. Name the column of each person's chance in "
            "design.probability, or the groups that it was drawn within in design.strata. For "
            "controls that were matched to the cases, use design.nested."
        )
        yield Note("unequal_chances", message, "warning", variable=name)


def _trend(values: Floats, member: Flags, stratum: Ints) -> float:
    """The larger z score, of a line and of a bend over the tenths of the values."""
    cuts = np.quantile(values[:: 1 + len(values) // 10_000], np.arange(1, 10) / 10)
    cells = 10 * stratum + cuts.searchsorted(values)
    people, members = (
        np.bincount(c, minlength=10 * (stratum.max() + 1)).reshape(-1, 10)
        for c in (cells, cells[member])
    )
    sizes = np.maximum(people.sum(axis=1, keepdims=True), 1)
    fractions, line = members.sum(axis=1, keepdims=True) / sizes, np.arange(10) - 4.5
    scores = []
    for shape in (line, line**2):
        centred = shape - (people * shape).sum(axis=1, keepdims=True) / sizes
        variance = np.sum(people * fractions * (1 - fractions) * centred**2)
        # The added variance keeps a few members with a rare value from looking like proof.
        scores.append(abs(np.sum(members * centred)) / np.sqrt(variance + np.ptp(shape) ** 2))
    return float(max(scores))


def _by_levels(design: Design, factors: Mapping[str, Ints]) -> Iterator[Note]:
    fractions = np.bincount(design.stratum, design.subcohort) / np.bincount(design.stratum)
    chance = fractions[design.stratum]
    for name, codes in factors.items():
        expected = np.maximum(np.bincount(codes, chance), 1e-9)
        found = np.maximum(np.bincount(codes, design.subcohort), 1e-9)
        if (2 * (found * np.log(found / expected) - found + expected)).max() > _UNMISTAKABLE:
            message = (
                "The subcohort's share differs by '{variable}' far more than chance allows. If it "
                "was sampled within '{variable}', add that to design.strata, or the estimates are "
                "biased."
            )
            yield Note("unlisted_stratum", message, "warning", variable=name)

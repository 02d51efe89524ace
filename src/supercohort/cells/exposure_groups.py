"""The cases and the person-time in each group of an exposure, as a paper's table gives them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from supercohort.cells.subsets import group_codes
from supercohort.core.arrays import Flags
from supercohort.core.bases import Basis
from supercohort.core.cohort import Cohort
from supercohort.core.variables import Variable


@dataclass(frozen=True)
class Group:
    words: str
    coefficient: str | None  # the reference has none
    cases: int  # who have a value
    measured: int  # the people behind the person-time
    person_time: float | None  # of the cohort, by the sampling weights, if there are any


def exposures(cohort: Cohort) -> dict[str, tuple[str, ...]]:
    """Return each exposure's coefficients. The terms of one variable, as in x + I(x^2), are one."""
    model, found = cohort.model, {}
    for variables in dict.fromkeys(term.variables for term in model.terms):
        if not set(variables).isdisjoint(cohort.expensive):
            labels = [term.label for term in model.terms if term.variables == variables]
            columns = (j for label in labels for j in model.positions[label])
            found[" + ".join(labels)] = tuple(model.names[j] for j in columns)
    return found


def exposure_groups(cohort: Cohort, cases: Flags) -> dict[str, tuple[Group, ...]]:
    """By the label of each expensive term that is a set of groups or levels."""
    return {
        term.label: tuple(_groups(cohort, basis, cases))
        for term in cohort.model.terms
        for basis in term.bases[:1]
        if len(term.bases) == 1 and basis.variable in cohort.expensive
        if basis.shape in ("groups", "levels")
    }


def _groups(cohort: Cohort, basis: Basis, cases: Flags) -> Iterator[Group]:
    column = cohort.columns[basis.variable]
    variable, codes = column.variable, group_codes(basis, column)
    known = ~np.isnan(codes)
    measured = known & cohort.counted_assays(known, variable.name)
    weighting, has_weights = cohort.weighting(measured), cohort.design.extent != "unweighted"
    spans = cohort.follow_up
    if basis.shape == "levels":
        words = list(variable.level_labels or variable.levels)
        names = dict(zip(map(int, basis.points), basis.labels, strict=True))
    else:
        words, names = _ranges(basis, variable), dict(enumerate(basis.labels, 1))
    for code, text in enumerate(words):
        own = measured & (codes == code)
        time = float(weighting.weights @ (own * spans)[weighting.rows]) if has_weights else None
        yield Group(text, names.get(code), int(cases[own].sum()), int(own.sum()), time)


def _ranges(basis: Basis, variable: Variable) -> list[str]:
    """In the file's units. Where no one scale serves everybody, the groups are numbered."""
    scaling, cuts = variable.scaling, np.array(basis.points)
    if basis.transform or (scaling and scaling.within):
        return [f"group {number}" for number in range(1, len(cuts) + 2)]
    cuts = np.exp(cuts) if basis.log else cuts
    shown = rounded_apart(cuts * scaling.sds[0] + scaling.means[0] if scaling else cuts)
    return in_words(shown)


def in_words(cuts: list[str]) -> list[str]:
    at_most = "\N{LESS-THAN OR EQUAL TO}"
    between = [f">{low} to {high}" for low, high in pairwise(cuts)]
    return [f"{at_most}{cuts[0]}", *between, f">{cuts[-1]}"]


def rounded_apart(cuts: Iterable[float]) -> list[str]:
    """With the fewest digits, from three, that tell them apart."""
    cuts = list(map(float, cuts))
    tries = ([f"{float(f'{cut:.{digits}g}'):.15g}" for cut in cuts] for digits in range(3, 18))
    return next((shown for shown in tries if len(set(shown)) == len(cuts)), list(map(repr, cuts)))

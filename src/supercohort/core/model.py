"""A Cox model's terms, with every knot, cut point and level fixed."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from supercohort.core.arrays import Floats
from supercohort.core.bases import Basis

Factor = tuple[Basis, int]  # one column of a basis


@dataclass(frozen=True)
class Term:
    """A product of bases, each of a different variable."""

    label: str
    bases: tuple[Basis, ...]

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(basis.variable for basis in self.bases)

    def columns(self) -> Iterator[tuple[Factor, ...]]:
        """The factors of each column. The first basis varies fastest, as in R."""
        choices = [[(basis, k) for k in range(len(basis.labels))] for basis in self.bases]
        return (factors[::-1] for factors in product(*choices[::-1]))


@dataclass(frozen=True)
class Model:
    terms: tuple[Term, ...]
    strata: tuple[str, ...] = ()  # variables with levels that split the baseline hazard

    @cached_property
    def columns(self) -> list[tuple[Factor, ...]]:
        return [factors for term in self.terms for factors in term.columns()]

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(":".join(basis.labels[k] for basis, k in factors) for factors in self.columns)

    @cached_property
    def variables(self) -> tuple[str, ...]:
        """The variables of the terms, in order of first use, without those of `strata`."""
        return tuple(dict.fromkeys(name for term in self.terms for name in term.variables))

    @cached_property
    def positions(self) -> dict[str, range]:
        """Each term's columns, by its label."""
        positions, start = {}, 0
        for term in self.terms:
            positions[term.label] = range(start, start := start + len(list(term.columns())))
        return positions

    def matrix(self, values: Mapping[str, Floats]) -> Floats:
        """The model matrix, columns by people, at known values."""
        size = len(values[self.variables[0]])
        matrix = np.empty((len(self.columns), size))
        rows = iter(matrix)
        for term in self.terms:
            evaluated = {basis: basis.evaluate(values[basis.variable]) for basis in term.bases}
            for (basis, k), *others in term.columns():
                row = next(rows)
                row[:] = evaluated[basis][k]
                for other, j in others:
                    row *= evaluated[other][j]
        return matrix

"""Which other outcomes' cases were assayed, and so join an outcome's non-cases for certain."""

from dataclasses import dataclass

import numpy as np

from supercohort.core.arrays import Flags, Floats, Ints

# Of the subcohort's share. With fewer, the assays were not meant for an outcome's cases.
MOSTLY_ASSAYED = 0.8
CENSUS = 0.9


@dataclass(frozen=True)
class Lenders:
    cases: Flags  # other outcomes by people
    # The groups whose assayed shares decide: everyone, the subcohort, this outcome's cases outside
    # it, and then for each other outcome the cases that have no other reason to be assayed.
    groups: Flags
    may_be_census: bool

    def take(self, rows: Ints) -> "Lenders":
        return Lenders(self.cases[:, rows], self.groups[:, rows], self.may_be_census)

    def shares(self, assayed: Flags, rows: Ints | slice = slice(None)) -> Floats:
        """Of each group, or NaN. `assayed` is of `rows`, and may have a row for each marker."""
        sizes = self.groups.sum(axis=1)
        return assayed @ self.groups[:, rows].T.astype(float) / np.where(sizes, sizes, np.nan)

    def lending(self, shares: Floats) -> Flags:
        """By other outcome."""
        is_census = self.may_be_census and shares[0] >= CENSUS
        return (shares[3:] >= MOSTLY_ASSAYED * shares[1]) & (not is_census)

    def lent(self, lending: Flags) -> Flags:
        return np.logical_or.reduce(self.cases[lending], axis=0)

"""Which other outcomes' cases were assayed, and so join an outcome's non-cases for certain."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.core.notes import Note

# Of the subcohort's share. With fewer, the assays were not meant for an outcome's cases.
MOSTLY_ASSAYED = 0.8
CENSUS = 0.9
ENOUGH = 10  # people, to judge a share by
_GOLDEN = (5**0.5 - 1) / 2  # its multiples' fractions are spread evenly, in any stretch


@dataclass(frozen=True)
class Lenders:
    cases: Flags  # other outcomes by people
    # The groups whose assayed shares decide: everyone, the subcohort, this outcome's cases outside
    # it, and then for each other outcome the cases that have no other reason to be assayed.
    groups: Flags
    may_be_census: bool
    shared: Flags  # other outcomes by people: their cases who are this one's too, and no members

    def take(self, rows: Ints) -> "Lenders":
        return Lenders(
            self.cases[:, rows], self.groups[:, rows], self.may_be_census, self.shared[:, rows]
        )

    @cached_property
    def own(self) -> Ints:
        """This outcome's cases outside the subcohort."""
        return np.flatnonzero(self.groups[2])

    def surplus(self, assayed: Flags, usual: float) -> Flags:
        """Whose assay to set aside, if this outcome's cases were not assayed for its own sake.

        Those who have an assayed outcome too would stand for them all. So they are thinned to the
        share of the rest. Flags are of `own`, and `usual` is the subcohort's assayed share.
        """
        shared, mostly = self.shared[:, self.own], MOSTLY_ASSAYED * usual
        meant = shared[(shared & assayed).sum(axis=1) >= mostly * shared.sum(axis=1)].any(axis=0)
        rest = assayed[~meant]
        if len(rest) < ENOUGH or rest.mean() >= mostly or not meant.any():
            return np.zeros_like(assayed)
        places = meant.cumsum() * _GOLDEN % 1
        return meant & assayed & (places * assayed[meant].mean() >= rest.mean())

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


def set_aside(name: str, count: int = 1) -> Note:
    message = (
        f"Values of '{name}' were set aside for cases who were assayed for another outcome. Most "
        "of this outcome's other cases have none, and those would not stand for them."
    )
    return Note("assays_set_aside", message, count=count)

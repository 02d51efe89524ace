"""How the measured people were drawn: their weights, and the variance that the draw adds.

Estimators ask a `Weighting` for both, and so never need to know which design made it.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from supercohort.core.arrays import Flags, Floats, Ints, Rows
from supercohort.core.linear import weighted_gram

CENSUS = 0.9  # with this share of people assayed, all were meant to be, and the rest are failures


@dataclass(frozen=True)
class SamplingDesign:
    """By default: the whole cohort, all its cases, and a simple random subcohort of each stratum.

    Arrays are by person, so that any subset of the people is a design too.
    """

    # One over the known chance of being measured, and 0 for someone who was not drawn. NaN for
    # a simple random sample, whose weights come from counting.
    weights: Floats | None = None
    membership: Floats | None = None  # the chance of being in the subcohort, for Prentice's fits
    # In a file of the sample alone: a member's share of the non-cases outside the subcohort, and
    # -1 for any of those whom the file lists all the same.
    unlisted: Floats | None = None
    # "unweighted" is a file of the sample alone, with neither chances nor the cohort's size.
    extent: Literal["cohort", "sample", "unweighted"] = "cohort"
    # The sum of `unlisted` over the person's stratum, before anyone was excluded.
    unlisted_total: Floats | None = None
    # The non-cases who were assayed for certain, as another outcome's cases.
    other_cases: Flags | None = None

    @classmethod
    def known(cls, chances: Floats, drawn: Flags) -> "SamplingDesign":
        """Independent draws. The chance of someone who was not drawn is never used."""
        weights = np.divide(1, chances, out=np.zeros(len(drawn)), where=drawn)
        return cls(weights, membership=chances)

    def take(self, rows: Rows | Flags) -> "SamplingDesign":
        taken = {name: v[rows] for name, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **taken)  # type: ignore[arg-type]

    def known_weights(self, size: int) -> Floats:
        return np.full(size, np.nan) if self.weights is None else self.weights

    def with_weight(self, rows: Flags, weight: float) -> "SamplingDesign":
        return replace(self, weights=np.where(rows, weight, self.known_weights(len(rows))))

    def people(self, size: int) -> Floats:
        """How many of the cohort's people each row counts for."""
        if self.unlisted is not None:
            return 1 + self.unlisted
        if self.extent == "sample" and self.weights is not None:
            return self.weights
        return np.ones(size)

    def weighting(
        self, stratum: Ints, event: Flags, measured: Flags, records: Floats | None = None
    ) -> "Weighting":
        """`records` are further weights, such as those that make up for incomplete records."""
        cells, size = 2 * stratum + event, 2 * int(stratum.max(initial=0)) + 3
        counted, shares = np.ones(len(event), dtype=bool), np.ones(len(event))
        if self.weights is not None:
            counted = np.isnan(self.weights)
            shares = np.where(counted, 1, self.weights)
            cells = np.where((self.weights == 1) & ~event, size - 1, cells)
        records = np.ones(len(event)) if records is None else records
        totals, spread = np.bincount(cells, shares * records, size), shares
        if self.unlisted is not None:
            absent = np.bincount(2 * stratum, self.unlisted * records, size)
            each = (absent / np.maximum(totals, 1))[cells]
            # Each absent person adds a square to a variance. Their number in a whole stratum is
            # known, but that in a part of it is estimated from the members, which adds more.
            spread = shares * np.sqrt((1 + each) * (1 + each * self._share_excluded(stratum)))
            totals = totals + absent
        rows = np.flatnonzero(measured & (shares > 0))
        found = np.bincount(cells[rows], (shares * records)[rows], size)
        weights = shares[rows] * (totals / np.maximum(found, 1))[cells[rows]]
        lacking = ((totals > 0) & (found == 0))[:-1].reshape(-1, 2).any(axis=1)
        return Weighting(cells, spread, ~lacking[stratum], rows, weights, counted[rows], size - 1)

    def _share_excluded(self, stratum: Ints) -> Floats | float:
        """For each person, the share of their stratum's members whom these people lack."""
        if self.unlisted is None or self.unlisted_total is None:
            return 0.0
        kept = np.bincount(stratum, self.unlisted)[stratum]
        return (1 - kept / np.maximum(self.unlisted_total, 1e-9)).clip(0, 1)


@dataclass(frozen=True)
class Weighting:
    """Within a cell, the people whose assay succeeded stand for all who were drawn.

    A sum over the cohort is estimated by that of weight x value over `rows`. With m their cell's
    weighted mean, a person's share of its error is spread x m, plus weight x (value - m) if
    they were measured.
    """

    cells: Ints  # by person: each stratum's non-cases and cases, then `certain_cell`
    spread: Floats  # by person
    covered: Flags  # by person: someone stands for their stratum's cases, and for its non-cases
    rows: Ints  # the measured people, ascending; the next two are of these
    weights: Floats
    counted: Flags  # in a simple random sample
    certain_cell: int  # the non-cases who were drawn with a chance of 1

    @cached_property
    def certain(self) -> Flags:
        return self.cells == self.certain_cell

    @cached_property
    def counts(self) -> Ints:
        """Of the measured, by cell."""
        return np.bincount(self.cells[self.rows], minlength=self.certain_cell + 1)

    def among(self, people: Flags) -> "Weighting":
        """Of these people, with the weights that they have."""
        kept, places = people[self.rows], np.cumsum(people) - 1
        return Weighting(
            cells=self.cells[people],
            spread=self.spread[people],
            covered=self.covered[people],
            rows=places[self.rows[kept]],
            weights=self.weights[kept],
            counted=self.counted[kept],
            certain_cell=self.certain_cell,
        )

    def variance(self, influence: Floats) -> Floats:
        """What the draw adds to a full cohort's variance, from the weighted influence of `rows`.

        Lin and Ying's form in one stratum, Samuelsen's in several, and Horvitz and Thompson's
        for known chances.
        """
        cells, counts = self.cells[self.rows], self.counts
        totals = np.array([np.bincount(cells, row, len(counts)) for row in influence])
        # A cell's only member is measured from zero, near which all means lie; it errs high.
        means = np.where(counts > 1, totals / np.maximum(counts, 1), 0)
        factors = 1 - 1 / self.weights
        if self.certain_cell > 2:
            factors *= np.where(self.counted, (counts / np.maximum(counts - 1, 1))[cells], 1)
        return weighted_gram(influence - means[:, cells] * self.counted, factors)

    def covariance(self, model_based: Floats, influence: Floats) -> Floats:
        """Of a weighted fit: as in R's `cch`, or for known chances as in its `survey`."""
        if self.counted.all():
            return model_based + self.variance(influence)
        return weighted_gram(influence, 1 / self.weights) + self.variance(influence)

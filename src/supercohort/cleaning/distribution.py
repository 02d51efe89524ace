"""A variable's distribution in the whole cohort, from the values that were measured."""

from dataclasses import dataclass, fields, replace

import numpy as np

from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.core.bases import Basis, Transform
from supercohort.core.variables import Column
from supercohort.designs.design import Design
from supercohort.errors import InputError

_MOST_SCORES = 2_000


@dataclass(frozen=True)
class Distribution:
    rows: Ints
    values: Floats  # a censored value stands at its limit
    censored: Flags
    weights: Floats
    above: Flags  # those of the censored that lie above an upper limit

    @property
    def below(self) -> Flags:
        return self.censored & ~self.above

    def take(self, chosen: Flags | Ints) -> "Distribution":
        return Distribution(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def on_scale_of(self, basis: Basis) -> "Distribution":
        if basis.transform is not None:
            return replace(self, values=basis.transform.apply(self.values))
        return replace(self, values=np.log(self.values)) if basis.log else self

    def between(self, low: float, high: float) -> "Distribution":
        return self.take((self.values >= low) & (self.values <= high))

    def known_range(self) -> tuple[float, float]:
        known = self.values[~self.censored]
        return float(known.min()), float(known.max())

    def moments(self, what: str, basis: Basis | None = None) -> tuple[float, float]:
        """The mean and SD, of the values or of a one-column basis."""
        # These only set a unit, so the usual stand-in for a censored value will do.
        lowered = self.below & (self.values > 0)
        values = np.where(lowered, self.values / np.sqrt(2), self.values)
        if basis is not None:
            values = basis.evaluate(values)[0]
        if len(values) < 2 or values.min() == values.max():
            raise InputError(
                f"Cannot standardise {what}: it has fewer than two different measured values. "
                "Standardise over larger groups, or not at all."
            )
        shares = self.weights / self.weights.sum()
        mean = np.sum(shares * values)
        variance = np.sum(shares * (values - mean) ** 2) / (1 - np.sum(shares**2))
        return float(mean), float(np.sqrt(variance))

    def cut_points(self, label: str, groups: int) -> tuple[float, ...]:
        """The quantiles between equal groups. With equal weights, R's default ones."""
        if len(self.values) <= groups:
            raise InputError(f"Too few measured values for '{label}'. Use a simpler term.")
        shares = np.arange(1, groups) / groups
        if not self.censored.any() and self.weights.min() == self.weights.max():
            return tuple(np.quantile(self.values, shares).tolist())
        ordered = self.take(np.lexsort((self.weights, self.above, ~self.below, self.values)))
        middles = np.cumsum(ordered.weights) - ordered.weights / 2
        ranks = (middles - middles[0]) / (middles[-1] - middles[0])
        # Above the last censored value, the order is the same wherever the censored ones lie.
        for among, limit in (
            (ranks[ordered.below] >= shares.min(initial=2), "below the detection limit"),
            (ranks[ordered.above] <= shares.max(initial=-1), "above the upper limit"),
        ):
            if among.any():
                raise InputError(
                    f"'{label}' would put a cut point or knot {limit}, where values are not "
                    "known. Use fewer groups or degrees of freedom, or give the knots."
                )
        return tuple(np.interp(shares, ranks, ordered.values).tolist())

    def normal_scores(self) -> Transform:
        """With equal weights, qnorm((rank - 1/2) / n). Values beyond one limit are tied."""
        from scipy.special import ndtri

        outward = np.select([self.below, self.above], [-np.inf, np.inf], self.values)
        values, inverse = np.unique(np.nextafter(self.values, outward), return_inverse=True)
        weights = np.bincount(inverse, self.weights)
        scores = ndtri((np.cumsum(weights) - weights / 2) / weights.sum())
        if len(values) > _MOST_SCORES:  # as every evaluation reads the whole table
            steps = np.linspace(scores[0], scores[-1], _MOST_SCORES // 2)
            ends = np.searchsorted(scores, steps).clip(1, len(values) - 1)
            kept = np.union1d(ends - 1, ends)
            values, scores = values[kept], scores[kept]
        return Transform("normal_score", 0.0, tuple(values.tolist()), tuple(scores.tolist()))


def cohort_distribution(column: Column, design: Design) -> Distribution:
    """The measured values, each weighted by the number of people that it stands for."""
    censored = column.censored
    measured = ~column.missing
    subcohort = design.subcohorts.get(column.variable.name)
    sampling = design.sampling
    if sampling.extent == "unweighted":  # only the subcohort is like the cohort
        rows = np.flatnonzero(measured & (design.subcohort if subcohort is None else subcohort))
        weights = np.ones(len(rows))
    elif subcohort is None or measured.all():
        people = sampling.people(len(measured))
        rows = np.flatnonzero(measured & (people > 0))
        weights = people[rows]
    else:
        # Anyone else who was measured may have been chosen for a reason, so is left out.
        drawn = measured & (subcohort | design.event)
        weighting = sampling.weighting(design.stratum, design.event, drawn)
        rows, weights = weighting.rows, weighting.weights
    above = np.zeros(len(rows), bool)
    if column.upper_limits is not None:
        above = ~np.isnan(column.upper_limits[rows])
    return Distribution(rows, column.at_limits[rows], censored[rows], weights, above)

"""A cohort of which a sample has the expensive columns of the model."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from supercohort.core.arrays import Flags, Floats, Ints, Rows
from supercohort.core.design import Weighting
from supercohort.cox.risk_sets import RiskSets

_SPARSE = 1.5  # times the root of the number of measured non-cases
_PADDING = 5  # people, so that the last few risk sets, small in any study, do not decide


@dataclass(frozen=True)
class TwoPhase:
    """Column j of the model is `low[j]` times feature `feature[j]`. Feature 0 is the constant."""

    names: Sequence[str]
    ties: str
    time: Floats
    entry: Floats | None
    event: Flags
    baseline_strata: Ints | None
    low: Floats  # less `centre`
    centre: Floats  # zero for a column with an expensive feature
    feature: Ints
    auxiliary: Floats
    stratum: Ints  # of sampling
    case: Flags  # who was sampled as a case; `event` is another only in a competing cause's fit
    records: Floats  # how many people each row stands for, when some lack a low-cost value
    people: Floats  # likewise, when the file holds only the sample
    sampling: Weighting  # the next two are of its measured people
    features: Floats  # zero where not `known`, but for the constant
    known: Flags  # false when an assay's limit leaves the person's row of the model unknown

    def __len__(self) -> int:
        return len(self.time)

    @property
    def measured(self) -> Ints:
        return self.sampling.rows

    @property
    def weights(self) -> Floats:
        """Of the measured: one over their chance of being so."""
        return self.sampling.weights

    @cached_property
    def sets(self) -> RiskSets:
        return self.risk_sets(slice(None))

    def risk_sets(self, rows: Rows, stratified: bool = True) -> RiskSets:
        entry = None if self.entry is None else self.entry[rows]
        strata = (
            None if self.baseline_strata is None or not stratified else self.baseline_strata[rows]
        )
        return RiskSets(self.time[rows], self.event[rows], entry, strata)

    @cached_property
    def sparse(self) -> Flags:
        return self.sparse_under(self.sampling)

    def sparse_under(self, sampling: Weighting) -> Flags:
        """The event times with too few measured non-cases at risk, if a typical case's is one.

        A ratio from m of the n sampled people has a bias of order 1 / m. It does not average out
        over the risk sets, as the standard error, of order 1 / sqrt(n), does.
        """
        sampled = np.zeros(len(self))
        sampled[sampling.rows] = (by_chance := ~self.case & ~sampling.certain)[sampling.rows]
        unmeasured = 1 - sampled.sum() / max(self.people @ by_chance, 1)
        at_risk, fewest = self.sets.total(sampled), _SPARSE * np.sqrt(sampled.sum()) * unmeasured
        typical = 1 / np.mean(1 / (at_risk[self.sets.case_times] + _PADDING))
        return (at_risk < fewest) & (typical < fewest)

    @cached_property
    def x(self) -> Floats:
        """The model matrix of the measured people."""
        return self.low[:, self.measured] * self.features[self.feature]

    @cached_property
    def products(self) -> Ints:
        """The columns that multiply an expensive feature by something that varies."""
        return np.array([j for j in np.flatnonzero(self.feature) if np.ptp(self.low[j])], np.intp)

    def slopes(self, coefficients: Floats, rows: Rows) -> Floats:
        """Of the linear predictor on the expensive features; one column if all share them."""
        spread = (self.feature == np.arange(1, len(self.features))[:, None]) * coefficients
        if not len(self.products):
            return spread @ self.low[:, :1]
        return spread @ self.low[:, rows]

    def covariates(self, rows: Rows, auxiliary: bool = False) -> Floats:
        """What the weight h may depend on, beside Cox strata and the expensive features."""
        varying = np.union1d(np.flatnonzero(self.feature == 0), self.products)
        parts = [self.low[:, rows][varying]]
        if self.entry is not None:
            parts.append(self.entry[None, rows])
        return np.vstack([*parts, self.auxiliary[:, rows]] if auxiliary else parts)

    def chunks(self, size: int = 4096) -> list[slice]:
        """Few enough people at a time that their work stays in the cache."""
        return [slice(start, start + size) for start in range(0, len(self), size)]

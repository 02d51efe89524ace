"""Rubin's rules."""

from dataclasses import dataclass, replace

import numpy as np

from supercohort.core.arrays import Floats


@dataclass(frozen=True)
class Pooled:
    estimates: Floats
    within: Floats  # the part of the covariance that more chains would not tell more about
    between: Floats
    chains: int
    complete_df: float

    @property
    def covariance(self) -> Floats:
        return self.within + (1 + 1 / self.chains) * self.between

    @property
    def missing_share(self) -> Floats:
        return 1 - np.diag(self.within) / np.diag(self.covariance)

    @property
    def df(self) -> Floats:
        """Barnard and Rubin's (1999)."""
        share, complete = self.missing_share, self.complete_df
        observed = (complete + 1) / (complete + 3) * complete * (1 - share)
        return 1 / (share**2 / (self.chains - 1) + 1 / observed)

    @property
    def fmi(self) -> Floats:
        return self.missing_share + (1 - self.missing_share) * 2 / (self.df + 3)


def rubin(estimates: Floats, within: Floats, complete_df: float) -> Pooled:
    """`estimates` is chains by terms, and `within` the mean of the chains' covariances."""
    return Pooled(estimates.mean(axis=0), within, between(estimates), len(estimates), complete_df)


def without_curvature_bias(pooled: Pooled, plug_in: Floats) -> tuple[Pooled, Floats]:
    """Correct by the estimates of chains that drew no parameters; also gives the added noise.

    An estimate is a curved function of the imputation parameters, so their error biases it once,
    and drawing them from the posterior biases it as much again. The plug-in chains have only the
    first bias, and the line through the two kinds of chain leads back to none.
    """
    noise = 4 * between(plug_in) / len(plug_in)
    estimates = 2 * plug_in.mean(axis=0) - pooled.estimates
    return replace(pooled, estimates=estimates, within=pooled.within + noise), noise


def between(estimates: Floats) -> Floats:
    deviations = estimates - estimates.mean(axis=0)
    return deviations.T @ deviations / (len(estimates) - 1)

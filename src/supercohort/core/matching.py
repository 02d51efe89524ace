"""Predictive mean matching."""

import numpy as np

from supercohort.core.arrays import Floats, Ints

_DONORS = 5


def match_donors(donors: Floats, recipients: Floats, rng: np.random.Generator) -> Ints:
    """For each recipient's prediction, one of the five nearest donors, at random."""
    order = np.argsort(donors, kind="stable")
    ranked = donors[order]
    width = min(_DONORS, len(ranked))
    first = np.searchsorted((ranked[:-width] + ranked[width:]) / 2, recipients)
    chosen = ranked[first + rng.integers(width, size=len(recipients))]
    # Discrete predictors tie many donors. All of them must have the same chance.
    low, high = np.searchsorted(ranked, chosen, "left"), np.searchsorted(ranked, chosen, "right")
    return order[rng.integers(low, high)]

"""Predictive mean matching."""

import numpy as np

from supercohort.core.arrays import Floats, Ints
from supercohort.core.rounding import to_grid

_DONORS = 5
_STEPS = 1 << 12  # in an SD of the predictions, which are tied if they share a step


def match_donors(donors: Floats, recipients: Floats, rng: np.random.Generator) -> Ints:
    """For each recipient's prediction, one of the five nearest donors, at random."""
    # Predictions that are all the same have an SD that is only rounding.
    centre, unit = donors.mean(), max(donors.std(), 1e-6 * np.abs(donors).max()) or 1
    donors, recipients = (to_grid((own - centre) / unit, _STEPS) for own in (donors, recipients))
    order = np.argsort(donors, kind="stable")
    ranked = donors[order]
    width = min(_DONORS, len(ranked))
    first = np.searchsorted((ranked[:-width] + ranked[width:]) / 2, recipients)
    chosen = ranked[first + rng.integers(width, size=len(recipients))]
    # Discrete predictors tie many donors. All of them must have the same chance.
    low, high = np.searchsorted(ranked, chosen, "left"), np.searchsorted(ranked, chosen, "right")
    return order[rng.integers(low, high)]

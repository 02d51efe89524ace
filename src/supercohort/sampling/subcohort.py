"""A random subcohort."""

import numpy as np

from supercohort.core.arrays import Flags, Ints


def draw_subcohort(stratum: Ints, sizes: Ints, rng: np.random.Generator) -> Flags:
    """A simple random sample of `sizes[h]` people from each stratum h."""
    chosen = np.zeros(len(stratum), dtype=bool)
    for code, size in enumerate(sizes):
        chosen[rng.choice(np.flatnonzero(stratum == code), size, replace=False)] = True
    return chosen

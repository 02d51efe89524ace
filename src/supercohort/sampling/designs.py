"""The ways to draw a supersample from one stratum's pool, and the paper's weights for each."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from supercohort.core.arrays import Flags, Floats
from supercohort.sampling.allocation import inclusion_probabilities
from supercohort.sampling.cube import cube
from supercohort.sampling.raking import rake

# (size measure, influence values, sample size, generator) -> (who is drawn, probabilities)
Draw = Callable[[Floats, Floats, int, np.random.Generator], tuple[Flags, Floats]]


@dataclass(frozen=True)
class Design:
    draw: Draw
    uses_influence: bool = False  # needs the submodel, and has its weights raked by influence
    takes_everyone: bool = False


def _by_influence(
    size: Floats, influence: Floats, count: int, rng: np.random.Generator
) -> tuple[Flags, Floats]:
    probabilities = inclusion_probabilities(size, count)
    return cube(probabilities, influence, rng), probabilities


def _at_random(
    size: Floats, _influence: Floats, count: int, rng: np.random.Generator
) -> tuple[Flags, Floats]:
    chosen = np.zeros(len(size), dtype=bool)
    chosen[rng.choice(len(size), count, replace=False, shuffle=False)] = True
    return chosen, np.full(len(size), count / len(size))


DESIGNS = {
    "influence": Design(_by_influence, uses_influence=True),
    "random": Design(_at_random),
    "all": Design(_at_random, takes_everyone=True),
}


def rake_by_influence(start: Floats, supersampled: Flags, size: Floats, noncases: int) -> Floats:
    """Weights of the sampled non-cases, by the paper's calibration.

    The subcohort and the supersample share the cohort's non-cases in proportion to their summed
    size measures. The paper's third equation only keeps the cases at weight 1.
    """
    groups = np.array([~supersampled, supersampled], dtype=float)
    return rake(start, groups, noncases * (groups @ size) / size.sum())

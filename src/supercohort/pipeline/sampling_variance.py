"""The phase-two variance of anything estimated from a sample, given its influence values."""

import numpy as np

from supercohort.core.arrays import Floats
from supercohort.core.linear import weighted_gram
from supercohort.core.results import Sample
from supercohort.inference.phase_two import (
    balanced_sample_variance,
    random_sample_variance,
    upweighting_variance,
)


def paper_variance(sample: Sample, influence: Floats) -> Floats:
    """As if all the sampled non-cases were one simple random sample."""
    noncase = ~sample.people.event
    if sample.people.design.weights is not None:  # or as if each were drawn with their own chance
        return weighted_gram(influence, (1 - 1 / sample.weights).clip(0))
    return random_sample_variance(
        influence[:, noncase], sample.people.stratum[noncase], sample.noncases
    )


def design_variance(sample: Sample, influence: Floats) -> Floats:
    """Of the supersample as it was drawn, and of the subcohort if it is weighted up."""
    people = sample.people
    balancing = np.vstack([sample.balancing, sample.raked_on])
    drawn = balanced_sample_variance(influence, sample.probabilities, balancing, people.stratum)
    members = people.subcohort & ~people.event
    if (known := people.design.weights) is not None:
        excess = influence[:, members] * (1 - 1 / sample.weights[members])
        odds = known[members] - 1
        return drawn + weighted_gram(excess, np.where(odds > 0, 1 + 1 / odds.clip(1e-3), 0))
    return drawn + upweighting_variance(
        influence, sample.weights, members, people.stratum, sample.noncases
    )

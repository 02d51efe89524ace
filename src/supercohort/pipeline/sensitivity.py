"""A test of the imputed estimates against the efficient ones, and against the judge's.

The two share the cohort and the measured people, so their errors are much alike. The variance of
their difference comes from the difference of each person's influence on them.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import stdtr

from supercohort.core.arrays import Floats
from supercohort.core.cohort import Cohort
from supercohort.core.options import ChainOptions
from supercohort.core.results import Analysis, Chain, Reference, Sample, Sensitivity
from supercohort.imputation.target import assayed
from supercohort.pipeline.imputed_influence import imputed_influence
from supercohort.pipeline.known_rows import rows_known
from supercohort.pipeline.sampling_variance import design_variance

_CHAINS = 10  # enough for sums over a sample's people


def compare_with_efficient(
    sample: Sample,
    chains: Sequence[Chain],
    imputed: Analysis,
    reference: Reference,
    options: ChainOptions,
) -> Sensitivity:
    if reference.influence is None:
        unknown = np.full(len(imputed.terms), np.nan)
        return Sensitivity(imputed.terms, unknown, unknown, unknown, unknown)
    efficient = reference.influence[:, sample.rows].astype(float)
    parts = imputed_influence(sample, chains[:_CHAINS], options)
    followed = _share_in_both(sample.people) ** 2 * efficient
    influence = parts.direct + parts.through_models + parts.following @ followed
    # The imputed estimate has two errors of its own: the supersample's and the simulation's.
    simulation = imputed.mc_error**2
    own = np.diag(design_variance(sample, parts.direct * sample.weights)) + simulation
    own = own + 1e-6 * imputed.std_errors**2  # equal estimates differ by rounding

    def test(other: Analysis, its_influence: Floats) -> Sensitivity:
        difference = other.estimates - imputed.estimates
        errors = np.sqrt((its_influence - influence) ** 2 @ (1 / sample.probabilities) + own)
        df = (len(chains) - 1) * errors**4 / np.maximum(simulation**2, 1e-12 * errors**4)
        p_values = 2 * stdtr(df, -np.abs(difference) / errors)
        return Sensitivity(imputed.terms, difference, np.zeros(len(errors)), errors, p_values)

    found = test(reference.efficient, efficient)
    if reference.judge is None or reference.judge_influence is None:
        return found
    of_judge = reference.judge_influence[:, sample.rows].astype(float)
    return replace(found, against_judge=test(reference.judge, of_judge))


def _share_in_both(people: Cohort) -> float:
    """Imputation also learns from partly assayed people, so it follows `efficient` less closely.

    The square of this share keeps the test's size with failed assays, limits and two subcohorts.
    """
    known, used = rows_known(people, people.model.variables), assayed(people)
    groups = used & people.event, used & ~people.event
    return min((float(known[group].mean()) for group in groups if group.any()), default=1.0)

"""The draw of the supersample, stratum by stratum."""

from collections.abc import Mapping

import numpy as np

from supercohort.core.arrays import Floats, Ints
from supercohort.core.cohort import Cohort
from supercohort.core.notes import Note
from supercohort.core.results import Submodel, Supersample
from supercohort.core.rounding import to_grid, to_leading_digits
from supercohort.core.streams import stream
from supercohort.errors import InputError, suggestion
from supercohort.sampling.allocation import allocate, size_measure
from supercohort.sampling.designs import DESIGNS

Size = int | Mapping[str, int] | None
_DEFAULT_MULTIPLE = 3  # of the subcohort


def draw_supersample(
    cohort: Cohort, submodel: Submodel | None, method: str, size: Size, seed: int
) -> Supersample:
    design, pool = DESIGNS[method], np.flatnonzero(cohort.pool)
    of_submodel = submodel.notes if submodel else ()
    if design.takes_everyone or not cohort.expensive:  # a base model is known for everyone
        return Supersample(method, pool, np.ones(len(pool)), notes=of_submodel)
    sizes, notes = supersample_sizes(cohort, size)
    influence = guiding_influence(cohort, submodel, method)
    measure = to_leading_digits(size_measure(influence, pool))
    probabilities = np.zeros(len(cohort))  # of those drawn
    for code in np.flatnonzero(sizes):
        members = pool[cohort.stratum[pool] == code]
        rng = stream(seed, "supersample", cohort.stratum_names[code])
        own, balancing = measure[members], influence.take(members, axis=1)
        # One grid for all terms, so that an influence that is zero but for rounding becomes zero.
        for row in balancing:
            row[:] = to_grid(row / own) * own
        drawn, chances = design.draw(own, balancing, sizes[code], rng)
        probabilities[members[drawn]] = chances[drawn]
    rows = np.flatnonzero(probabilities)
    errors = influence[:, rows] @ (1 / probabilities[rows]) - influence @ cohort.pool
    names = submodel.names if submodel and len(errors) else ()
    imbalance = dict(zip(names, errors.tolist(), strict=True))
    return Supersample(method, rows, probabilities[rows], imbalance, (*of_submodel, *notes))


def guiding_influence(cohort: Cohort, submodel: Submodel | None, method: str) -> Floats:
    """The submodel's influence values if the method uses them, else a matrix with no rows."""
    if not DESIGNS[method].uses_influence:
        return np.empty((0, len(cohort)))
    assert submodel is not None
    return submodel.influence


def supersample_sizes(cohort: Cohort, size: Size) -> tuple[Ints, tuple[Note, ...]]:
    """By stratum. Every stratum with a pool gets someone, or the weights could not cover it."""
    pools, subcohorts = (
        cohort.count_by_stratum(cohort.pool),
        cohort.count_by_stratum(cohort.subcohort),
    )
    if isinstance(size, Mapping):
        asked = _by_stratum(size, cohort.stratum_names, pools)
        sizes, excess = np.minimum(asked, pools), bool((asked > pools).any())
    else:
        total = _DEFAULT_MULTIPLE * int(subcohorts.sum()) if size is None else size
        least = np.minimum(pools, 1)
        if total < least.sum():
            raise InputError(
                f"supersample.size must be at least {least.sum()}, one for each stratum."
            )
        sizes, excess = allocate(total, subcohorts, pools), size is not None and size > pools.sum()
        if (sizes < least).any():
            sizes = least + allocate(total - int(least.sum()), subcohorts, pools - least)
    if not excess:
        return sizes, ()
    message = (
        "supersample.size exceeds the people outside the assayed sample, so all of those are taken "
        "where it does; the supersample has {size:,}."
    )
    return sizes, (Note("whole_pool", message, size=sizes.sum()),)


def _by_stratum(size: Mapping[str, int], names: tuple[str, ...], pools: Ints) -> Ints:
    for name in size:
        if name not in names:
            raise InputError(
                f"supersample.size: there is no stratum '{name}'.{suggestion(name, names)} "
                f"The strata are {', '.join(names[:20])}."
            )
    for name, pool in zip(names, pools, strict=True):
        if pool and not size.get(name):
            raise InputError(f"supersample.size: give stratum '{name}' a size of at least 1.")
    return np.array([size.get(name, 0) for name in names])

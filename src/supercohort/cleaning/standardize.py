"""Standardisation by a mean and SD that represent the cohort."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from supercohort.cleaning.distribution import cohort_distribution
from supercohort.core.variables import Column, Scaling, Variable
from supercohort.designs.design import Design
from supercohort.errors import InputError

MAX_GROUPS = 1_000


def find_scaling(
    column: Column, within: tuple[str, ...], columns: Mapping[str, Column], design: Design
) -> Scaling:
    name = column.variable.name
    if column.variable.kind != "continuous":
        raise InputError(
            f"variables.{name}.standardize: '{name}' holds only 0 and 1. Remove the setting, or "
            "set its type to continuous."
        )
    distribution = cohort_distribution(column, design)
    if not within:
        mean, sd = distribution.moments(f"'{name}'")
        return Scaling((), ((),), (mean,), (sd,))
    shape = [len(columns[group].variable.levels) for group in within]
    cell = np.ravel_multi_index([columns[group].values.astype(np.intp) for group in within], shape)
    cells = np.unique(cell)
    if len(cells) > MAX_GROUPS:
        raise InputError(
            f"variables.{name}.standardize.within gives more than {MAX_GROUPS:,} groups. Use fewer."
        )
    groups = tuple(map(tuple, np.transpose(np.unravel_index(cells, shape)).tolist()))
    measured_cell = cell[distribution.rows]
    moments = []
    for code, group in zip(cells, groups, strict=True):
        levels = [columns[g].variable.levels[k] for g, k in zip(within, group, strict=True)]
        what = f"'{name}' where {'/'.join(within)} is {'/'.join(levels)}"
        moments.append(distribution.take(measured_cell == code).moments(what))
    means, sds = zip(*moments, strict=True)
    return Scaling(within, groups, means, sds)


def regrouped(
    scaling: Scaling, before: Mapping[str, Variable], columns: Mapping[str, Column]
) -> Scaling:
    """For the same grouping variables, which may now have fewer levels."""
    places = [
        {before[name].levels.index(level): k for k, level in enumerate(own.variable.levels)}
        for name in scaling.within
        for own in [columns[name]]
    ]
    kept = {
        tuple(place[code] for place, code in zip(places, group, strict=True)): (mean, sd)
        for group, mean, sd in zip(scaling.groups, scaling.means, scaling.sds, strict=True)
        if all(code in place for place, code in zip(places, group, strict=True))
    }
    means, sds = zip(*kept.values(), strict=True)
    return Scaling(scaling.within, tuple(kept), means, sds)


def standardized(column: Column, scaling: Scaling, columns: Mapping[str, Column]) -> Column:
    groups = {name: columns[name].values for name in scaling.within}
    means, sds = scaling.by_row(groups, len(column.values))
    column = column.mapped(lambda values: (values.round(scaling.decimals) - means) / sds)
    return replace(column, variable=replace(column.variable, scaling=scaling))

"""Standardisation by a mean and SD that represent the cohort."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from supercohort.cleaning.distribution import Distribution, cohort_distribution
from supercohort.core.arrays import Floats, Ints
from supercohort.core.variables import Column, Scaling
from supercohort.designs.design import Design
from supercohort.errors import InputError

MAX_GROUPS = 1_000
_NEGLIGIBLE = 0.25  # standard errors


class Moments(NamedTuple):
    """Weighted sums of a variable in each group, from which one person's can be taken away."""

    weight: Floats
    squared_weight: Floats
    mean: Floats
    squares: Floats  # about the mean

    @classmethod
    def of(cls, values: Floats, weights: Floats, group: Ints, groups: int) -> Self:
        def total(of_people: Floats) -> Floats:
            return np.asarray(np.bincount(group, of_people, groups), float)

        weight = total(weights)
        mean = _ratio(total(weights * values), weight)
        return cls(weight, total(weights**2), mean, total(weights * (values - mean[group]) ** 2))

    def take(self, groups: Ints) -> "Moments":
        return Moments(*(part[groups] for part in self))

    def plus(self, values: Floats, weights: Floats) -> "Moments":
        """With one more value in each group. A negative weight takes that value out."""
        total, gap = self.weight + weights, np.where(weights == 0, 0, values - self.mean)
        step = gap * _ratio(weights, total)
        squares = np.maximum(self.squares + self.weight * gap * step, 0)
        squared_weight = self.squared_weight + weights * np.abs(weights)
        return Moments(total, squared_weight, self.mean + step, squares)

    @property
    def size(self) -> Floats:
        """Kish's effective number of people."""
        return _ratio(self.weight**2, self.squared_weight)

    @property
    def variance(self) -> Floats:
        return _ratio(self.squares, self.weight - _ratio(self.squared_weight, self.weight))

    @property
    def overfitted(self) -> bool:
        """Whether the groups are so many that their own people lie noticeably near their means.

        Those people's variance is then less than that of anyone else, such as a case, by about
        groups / sqrt(people) standard errors, which passes for a U-shaped effect.
        """
        return bool(np.count_nonzero(self.weight) > _NEGLIGIBLE * np.sqrt(self.size.sum()))


def _ratio(above: Floats, below: Floats) -> Floats:
    """Zero for an empty group."""
    return above / np.where(below > 1e-9, below, np.inf)


def stand_ins(known: Distribution) -> Floats:
    """The values, with the usual stand-in for those below a detection limit."""
    return np.where(known.below & (known.values > 0), known.values / np.sqrt(2), known.values)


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
    cell, shape = _cells(within, columns)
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


def _cells(within: tuple[str, ...], columns: Mapping[str, Column]) -> tuple[Ints, list[int]]:
    shape = [len(columns[group].variable.levels) for group in within]
    codes = [columns[group].values.astype(np.intp) for group in within]
    return np.asarray(np.ravel_multi_index(codes, shape)), shape


def with_equal_leverage(
    column: Column, within: tuple[str, ...], columns: Mapping[str, Column], design: Design
) -> Column:
    """The column to standardise within groups, so that cases and non-cases are treated alike.

    A sampled non-case stands for many people, and so pulls a small group's mean and SD towards
    their own value far more than a case does. Here each value is moved to the standard score that
    it would have if it had its group's typical weight.
    """
    if not within:
        return column
    known, values = cohort_distribution(column, design), column.at_limits.copy()
    groups, group = np.unique(_cells(within, columns)[0], return_inverse=True)
    values[known.rows], weights = stand_ins(known), np.zeros(len(group))
    weights[known.rows] = known.weights
    moments = Moments.of(values[known.rows], known.weights, group[known.rows], len(groups))
    if not moments.overfitted or np.ptp(known.weights) == 0:
        return column
    own = moments.take(group)
    typical = _ratio(own.squared_weight, own.weight)
    alike = own.plus(values, -weights).plus(values, typical)
    factors = np.sqrt(own.variance / np.where(alike.variance > 0, alike.variance, np.nan))
    factors, lowest = np.nan_to_num(factors, nan=1), np.nanmin(column.at_limits)

    def moved(each: Floats) -> Floats:
        """The lowest value may be a floor, such as zero, which nobody leaves or passes."""
        new = np.maximum(own.mean + (each - alike.mean) * factors, lowest)
        return np.where(each == lowest, each, new)

    return column.mapped(moved)


def standardized(column: Column, scaling: Scaling, columns: Mapping[str, Column]) -> Column:
    groups = {name: columns[name].values for name in scaling.within}
    means, sds = scaling.by_row(groups, len(column.values))
    column = column.mapped(lambda values: (values.round(scaling.decimals) - means) / sds)
    return replace(column, variable=replace(column.variable, scaling=scaling))

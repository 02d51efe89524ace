"""Differences between the plates or batches in which a biomarker was assayed.

A plate's level is that of its subcohort non-cases. A mean over all its samples, even a weighted
one, rises with its share of cases, and taking that off would take part of the effect with it.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from supercohort.cleaning.distribution import cohort_distribution
from supercohort.core.arrays import Floats, Ints
from supercohort.core.bases import Basis
from supercohort.core.notes import Note
from supercohort.core.variables import Column
from supercohort.designs.design import Design
from supercohort.errors import InputError
from supercohort.reading.names import fold
from supercohort.reading.plates import USUAL_NAMES
from supercohort.reading.rows import RowNamer, people, refuse_rows
from supercohort.reading.table import Field
from supercohort.roles import Roles

_FEW = 10  # non-cases on a plate: their mean is then off by a third of an SD
_UNLIKELY = 1e-3


def find_plates(fields: Mapping[str, Field], roles: Roles) -> Roles:
    """Tell standardisation groups that only the assayed have, such as plates, from the others."""
    found = frozenset(
        name
        for name in roles.expensive
        for group in roles.declared(name).within
        if group not in (*roles.predictors, *roles.baseline_strata)
        and fields[name].batches is not None
        and np.isin(fields[group].values, fields[group].values[fields[name].filled]).mean() < 0.9
    )
    return replace(roles, within_plates=found) if found else roles


@dataclass(frozen=True)
class Levelling:
    """What takes each person's value to that of an average plate."""

    factors: Floats
    shifts: Floats

    def apply(self, column: Column) -> Column:
        column = column.mapped(lambda values: values * self.factors + self.shifts)
        (low, high), values = column.variable.bounds, column.at_limits
        bounds = (
            -np.inf if np.nanmin(values) < low else low,
            np.inf if np.nanmax(values) > high else high,
        )
        return replace(column, variable=replace(column.variable, bounds=bounds))


def find_levelling(
    column: Column, batches: NDArray[np.object_], design: Design, roles: Roles, name_row: RowNamer
) -> tuple[Levelling, list[Note]]:
    name = column.variable.name
    rescales = name in roles.within_plates
    key = f"variables.{name}.{'standardize.within' if rescales else 'batch'}"
    if column.variable.kind != "continuous":
        raise InputError(f"{key} needs a continuous variable. Remove it, or set the type.")
    sampled = ~column.missing & (design.subcohorts[name] | design.event)
    refuse_rows(
        sampled & (batches == ""),
        name_row,
        f"{key}: a value of '{name}' has no plate",
        "Fill it in. If replicates were on different plates, set cohort.replicates: first.",
    )
    plates, plate = _codes(batches)
    log = name in roles.logged or roles.declared(name).impute_scale == "log"
    log &= not rescales and bool(np.nanmin(column.at_limits) > 0)
    known = cohort_distribution(column, design)
    known = known.take(~design.event[known.rows] & (batches[known.rows] != ""))
    counts = np.bincount(plate[known.rows], minlength=len(plates))
    if len(lacking := np.setdiff1d(plate[sampled], np.flatnonzero(counts > 1))):
        raise InputError(
            f"{key}: plate '{plates[lacking[0]]}' has fewer than two sampled non-cases, so its "
            "shift cannot be told from the effect. Use larger batches, or remove the setting."
        )
    means, sds = np.full((2, len(plates)), np.nan)
    for code in np.flatnonzero(counts > 1):
        means[code], sds[code] = known.take(plate[known.rows] == code).moments(
            f"'{name}' on plate '{plates[code]}'", Basis(name, (name,), log=log)
        )
    shares = np.bincount(plate[known.rows], known.weights, len(plates)) * (counts > 1)
    shares = shares / shares.sum()
    mean, factors = np.nansum(shares * means), np.ones(len(plates))
    has_floor = any(piece.variable == name for piece in roles.transforms)
    if rescales:
        factors = np.sqrt(np.nansum(shares * sds**2)) / sds
    shifts = mean - factors * means
    if log:
        factors, shifts = np.exp(shifts), 0 * shifts
    elif has_floor and np.nanmin(means) > 0:  # a shift could make a value negative
        factors, shifts = mean / means, 0 * shifts
    lost = int(np.count_nonzero(~column.missing & np.isnan(shifts[plate])))
    return Levelling(factors[plate], shifts[plate]), list(_describe(name, counts[counts > 1], lost))


def _describe(name: str, counts: Ints, lost: int) -> Iterator[Note]:
    yield Note(
        "plates_levelled",
        f"'{name}' was brought to one level over {len(counts):,} plates, by their sampled "
        "non-cases.",
    )
    if few := int(np.count_nonzero(counts < _FEW)):
        yield Note(
            "small_plates",
            f"{few:,} plate(s) of '{name}' have fewer than {_FEW} sampled non-cases. Levelling "
            "them adds noise, which the intervals do not allow for. Consider larger batches.",
            "warning",
        )
    if lost:
        yield Note(
            "plates_without_subcohort",
            f"'{name}' counts as missing for {people(lost)} outside the sample, whose "
            "plate is unknown or has no sampled non-cases.",
        )


def doubt_balance(
    column: Column, batches: NDArray[np.object_], design: Design, roles: Roles
) -> Iterator[Note]:
    from scipy.special import chdtrc

    name = column.variable.name
    groups = roles.within(name)
    if groups and not set(map(fold, groups)) <= set(USUAL_NAMES):
        return
    rows = ~column.missing & (design.subcohorts[name] | design.event) & (batches != "")
    plates, plate = _codes(batches[rows])
    event, sizes = design.event[rows], np.bincount(plate)
    if len(plates) < 2 or event.all() or not event.any():
        return
    shares, overall = np.bincount(plate, event) / sizes, event.mean()
    statistic = np.sum(sizes * (shares - overall) ** 2) / (overall * (1 - overall))
    if chdtrc(len(plates) - 1, statistic) < _UNLIKELY:
        advice = (
            f"Differences between plates will pass for an effect: set variables.{name}.batch to "
            "the column of plates, or to 'plate' if each file is one."
        )
        if roles.declared(name).batch or name in roles.within_plates:
            advice = (
                "The plates were levelled by their non-cases, but the intervals do not allow for "
                "the error in that. Compare with the results without the setting."
            )
        yield Note(
            "plate_predicts_case",
            f"The plate of '{name}' predicts case status: cases are {shares.min():.0%} to "
            f"{shares.max():.0%} of a plate. {advice}",
            "warning",
        )


def _codes(batches: NDArray[np.object_]) -> tuple[list[str], Ints]:
    codes: dict[str, int] = {}
    plate = np.array([codes.setdefault(name, len(codes)) for name in batches], np.intp)
    return list(codes), plate

"""One value for each person, from however many rows the lab has for them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import polars as pl

from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.core.notes import Note
from supercohort.errors import InputError
from supercohort.reading.columns.precision import significant
from supercohort.reading.table import Field

_VALUE = pl.col("value")
_AVERAGES = {
    "mean": _VALUE.mean(),
    "median": _VALUE.median(),
    "geometric_mean": _VALUE.log().mean().exp(),
}


def one_each(
    field: Field,
    name: str,
    people: Ints,
    size: int,
    how: str | None,
    is_level: bool,
    where: Callable[[int], str],
) -> tuple[Field, list[Note]]:
    """`people` gives each row's position in a cohort of this size. A blank row is no replicate."""
    rows = np.flatnonzero(field.filled)
    if how == "last":
        rows = rows[::-1]
    chosen = np.full(size, -1)
    chosen[people[rows]] = rows
    if np.count_nonzero(chosen >= 0) == len(rows):
        return field.spread(chosen), []
    owners, first = np.unique(people[rows], return_index=True)
    chosen[owners] = rows[first]
    result = field.spread(chosen)
    own = chosen[people[rows]]
    sides = _sides(field)
    differs = (field.at_limits[rows] != field.at_limits[own]) | (sides[rows] != sides[own])
    repeated = int(np.count_nonzero(np.bincount(people[rows]) > 1))
    if differs.any() and how is None:
        row, other = rows[differs.argmax()], own[differs.argmax()]
        raise InputError(
            f"Column '{name}' of {where(row)}: the id is a duplicate, with another value in "
            f"{where(other)}. Set cohort.replicates to mean, geometric_mean, median, first or "
            "last, or choose rows by cohort.biomarker_restrict."
        )
    message = "People with several values of '{variable}' were given their {summary} value."
    summary = (how or "common").replace("_", " ")
    notes = [Note("replicates", message, count=repeated, variable=name, summary=summary)]
    if how not in _AVERAGES:
        return result, notes
    unequal = _anyone(people[rows], differs, size)
    if is_level:
        message = "Replicates that disagree on the level of '{variable}' count as missing."
        lost = [Note("replicates_disagree", message, "warning", int(unequal.sum()), variable=name)]
        return result.without(unequal), lost if unequal.any() else notes
    if how == "geometric_mean" and (wrong := unequal[people] & (field.at_limits <= 0)).any():
        raise InputError(
            f"'{name}' in {where(int(wrong.argmax()))} is zero or negative, and has no geometric "
            "mean. Set cohort.replicates to mean or median."
        )
    if field.batches is not None and result.batches is not None:
        mixed = _anyone(people[rows], field.batches[rows] != field.batches[own], size)
        result = replace(result, batches=np.where(mixed, "", result.batches))
    averages = _averages(field.at_limits[rows], people[rows], size, how)
    # Those who are beyond one limit every time stay so. Otherwise such a value counts as its limit.
    side = np.where(_anyone(people[rows], sides[rows] != sides[own], size), 0, _sides(result))
    values = np.where(unequal, averages, result.at_limits)
    plain, lower, upper = (np.where(side == k, values, np.nan) for k in (0, -1, 1))
    return replace(
        result,
        values=plain,
        limits=None if field.limits is None else lower,
        upper_limits=None if field.upper_limits is None else upper,
    ), notes


def _sides(field: Field) -> Ints:
    """-1 below a limit, 1 above one, and 0 otherwise."""
    above = False if field.upper_limits is None else ~np.isnan(field.upper_limits)
    return np.where(above, 1, -field.censored.astype(np.intp))


def _anyone(people: Ints, rows: Flags, size: int) -> Flags:
    return np.bincount(people[rows], minlength=size) > 0


def _averages(values: Floats, people: Ints, size: int, how: str) -> Floats:
    found = pl.DataFrame({"person": people, "value": values}).group_by("person").agg(_AVERAGES[how])
    averages = np.full(size, np.nan)
    # Rounded, or the mean of 0.55 and 0.65 would lie above a cut point of 0.6.
    averages[found["person"].to_numpy()] = significant(found["value"].to_numpy(), 14)
    return averages

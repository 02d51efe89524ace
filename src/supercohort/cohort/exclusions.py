"""Who is left out of the analysis, and why."""

from dataclasses import replace

import numpy as np

from supercohort.cohort.levels import distinct_values, find_levels
from supercohort.cohort.outcome import unknown_event
from supercohort.cohort.reading.table import Field
from supercohort.cohort.roles import Roles
from supercohort.cohort.rows import people
from supercohort.config.study import Between, Bounds, Level
from supercohort.core.arrays import Flags
from supercohort.core.cleaned import Exclusion
from supercohort.core.notes import Note
from supercohort.errors import InputError

_MAX_RESTRICTED_LEVELS = 100_000
_MAX_LEVELS_SKIPPED = 3
_WORRYING_SHARE = 0.2
_MEASURED_THROUGHOUT = 0.9  # of the cohort


class Sieve:
    """Counts each person under the first reason that applies."""

    def __init__(self, event: Flags) -> None:
        self.event = event
        self.keep = np.ones(len(event), dtype=bool)
        self.exclusions: list[Exclusion] = []
        self.notes: list[Note] = []

    def exclude(self, reason: str, rows: Flags, remedy: str = "") -> None:
        """With a remedy, losing many people is a warning."""
        rows = rows & self.keep
        count = int(np.count_nonzero(rows))
        if not count:
            return
        before = np.count_nonzero(self.keep)
        if count == before:
            raise InputError(
                f"Nobody is left after excluding {people(count)}: {reason}. "
                f"{remedy or 'Check that setting and its column.'}"
            )
        self.keep &= ~rows
        self.exclusions.append(Exclusion(reason, count, int(np.count_nonzero(rows & self.event))))
        if remedy and count > _WORRYING_SHARE * before:
            message = f"Excluded {people(count)}: {reason}. {remedy}"
            self.notes.append(Note("many_excluded", message, "warning"))


def apply_exclusions(sieve: Sieve, fields: dict[str, Field], roles: Roles) -> None:
    """Also blanks, in `fields`, the assays that are out of range."""
    settings, cohort = roles.settings, roles.settings.cohort
    for name, kept in cohort.restrict.items():
        _restrict(sieve, name, fields[name], kept)
    for name in filter(None, (cohort.time, cohort.entry, cohort.origin)):
        remedy = "Everyone needs an end of follow-up, not only the cases: check the file."
        sieve.exclude(f"missing {name}", ~fields[name].filled, remedy)
    sieve.exclude(
        f"missing {cohort.event}", unknown_event(fields[cohort.event], cohort, sieve.keep)
    )
    for name, variable in settings.variables.items():
        if variable.range:
            fields[name] = _apply_range(sieve, name, fields[name], variable.range, roles)
    for name in (*settings.design.strata, *roles.groups):
        remedy = "Give the unknown ones a level of their own in the file."
        sieve.exclude(f"missing {name}", ~fields[name].filled, remedy)
    if cohort.missing_low_cost == "exclude":
        for name in roles.formula.variables:
            if name not in roles.expensive:
                remedy = "Set cohort.missing_low_cost: impute, or add it to design.expensive."
                sieve.exclude(f"missing {name}", ~fields[name].filled, remedy)


def _apply_range(sieve: Sieve, name: str, field: Field, bounds: Bounds, roles: Roles) -> Field:
    outside = _outside(name, field, bounds)
    if bounds[0] is not None and bounds[0] == roles.declared(name).detection_limit:
        outside &= ~(field.values < bounds[0])  # the assay's own range: these are censored
    reason = f"{name} {_describe_outside(bounds)}"
    remedy = f"Check variables.{name}.range against the column's unit."
    measured = np.count_nonzero(field.filled & sieve.keep)
    if name not in roles.expensive or measured >= _MEASURED_THROUGHOUT * sieve.keep.sum():
        sieve.exclude(reason, outside, remedy)
        return field
    # Only cases and the subcohort could be excluded, which would understate the cohort's risk.
    count = int(np.count_nonzero(outside & sieve.keep))
    if not count:
        return field
    message = f"Values of {reason} count as failed assays, and are imputed."
    worrying = count > _WORRYING_SHARE * measured
    sieve.notes.append(
        Note("out_of_range", f"{message} {remedy}", "warning", count)
        if worrying
        else Note("out_of_range", message, count=count)
    )
    limits = None if field.limits is None else np.where(outside, np.nan, field.limits)
    return replace(field, values=np.where(outside, np.nan, field.values), limits=limits)


def _outside(name: str, field: Field, bounds: Bounds) -> Flags:
    if field.kind != "number":
        raise InputError(f"A range needs numbers, but column '{name}' holds dates or text.")
    low = -np.inf if bounds[0] is None else bounds[0]
    high = np.inf if bounds[1] is None else bounds[1]
    outside = (field.values < low) | (field.values > high)
    return outside if field.limits is None else outside | (field.limits < low)


def _describe_outside(bounds: Bounds) -> str:
    low, high = bounds
    if low is None or high is None:
        return f"above {high:g}" if high is not None else f"below {low or 0:g}"
    return f"outside {low:g} to {high:g}"


def _restrict(
    sieve: Sieve, name: str, field: Field, kept: Between | tuple[Level, ...] | Level
) -> None:
    if isinstance(kept, Between):
        reason = f"not eligible, {name} {_describe_outside(kept.range)} or unknown"
        sieve.exclude(reason, _outside(name, field, kept.range) | ~field.filled)
        return
    values = kept if isinstance(kept, tuple) else (kept,)
    _refuse_bounds_as_levels(name, field, values)
    levels = find_levels(name, field, _MAX_RESTRICTED_LEVELS)
    positions = [levels.require(value, f"cohort.restrict.{name}") for value in values]
    names = " or ".join(levels.names[position] for position in positions)
    sieve.exclude(f"not eligible, {name} is not {names}", ~levels.members(field.values, positions))


def _refuse_bounds_as_levels(name: str, field: Field, values: tuple[Level, ...]) -> None:
    """`age: [50, 70]` would keep two ages, where it probably means all those between."""
    numbers = [value for value in values if isinstance(value, int | float)]
    if field.kind != "number" or not len(numbers) == len(values) == 2:
        return
    low, high = numbers
    between = field.values[(field.values > low) & (field.values < high)]
    if len(distinct_values(between)) > _MAX_LEVELS_SKIPPED:
        raise InputError(
            f"cohort.restrict.{name}: write {{range: [{low}, {high}]}} to keep everything from "
            f"{low} to {high}, or ['{low}', '{high}'] to keep just those two values."
        )

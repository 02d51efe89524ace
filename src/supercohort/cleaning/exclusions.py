"""Who is left out of the analysis, and why."""

from dataclasses import replace

import numpy as np

from supercohort.config.study import CohortSettings, VariableSettings
from supercohort.config.values import Bounds
from supercohort.core.arrays import Flags, Ints
from supercohort.core.cleaned import Exclusion
from supercohort.core.notes import Note
from supercohort.core.phrases import people
from supercohort.errors import InputError
from supercohort.reading.ids import first_rows
from supercohort.reading.outcome import unknown_event
from supercohort.reading.restriction import describe_outside, failing, outside
from supercohort.reading.table import Field, Table
from supercohort.roles import Roles

_WORRYING_SHARE = 0.2
_MEASURED_THROUGHOUT = 0.9  # of the cohort


class Sieve:
    """Counts each person under the first reason that applies."""

    def __init__(self, event: Flags) -> None:
        self.event = event
        self.keep = np.ones(len(event), dtype=bool)
        self.listed = self.keep.copy()  # one row for each person in the file
        self.eligible = self.listed  # by cohort.restrict
        self.exclusions: list[Exclusion] = []
        self.excluded: list[Ints] = []  # the people of each exclusion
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
        self.excluded.append(np.flatnonzero(rows))
        self.exclusions.append(Exclusion(reason, count, int(np.count_nonzero(rows & self.event))))
        if remedy and count > _WORRYING_SHARE * before:
            message = "Excluded {number:people}: {reason}. {remedy}"
            self.notes.append(
                Note(
                    "many_excluded", message, "warning", number=count, reason=reason, remedy=remedy
                )
            )


def apply_exclusions(sieve: Sieve, table: Table, roles: Roles) -> None:
    """Also blanks, in the table, the assays that are out of range."""
    settings, cohort, fields = roles.settings, roles.settings.cohort, table.fields
    _restrict(sieve, table, cohort)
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
                if cohort.size is not None:  # nothing is imputed in a file of the sample alone
                    remedy = "Take it out of the model, or give the whole cohort to impute it."
                sieve.exclude(f"missing {name}", ~fields[name].filled, remedy)


def eligible_people(table: Table, roles: Roles) -> Sieve:
    """Only the exclusions that depend on no outcome and no model. Blanks assays as the above."""
    settings, fields = roles.settings, table.fields
    sieve = Sieve(np.zeros(len(table.row_numbers), dtype=bool))
    _restrict(sieve, table, settings.cohort)
    for name, variable in settings.variables.items():
        if variable.range:
            fields[name] = _apply_range(sieve, name, fields[name], variable.range, roles)
    for name in settings.design.strata:
        sieve.exclude(f"missing {name}", ~fields[name].filled)
    return sieve


def beyond_range(name: str, field: Field, declared: VariableSettings) -> Flags:
    bounds = declared.range or (None, None)
    beyond = outside(name, field, bounds)
    # Beyond the assay's own range, values are censored.
    if bounds[0] is not None and bounds[0] == declared.detection_limit:
        beyond &= ~(field.values < bounds[0])
    if bounds[1] is not None and bounds[1] == declared.upper_limit:
        beyond &= ~(field.values > bounds[1])
    return beyond


def _apply_range(sieve: Sieve, name: str, field: Field, bounds: Bounds, roles: Roles) -> Field:
    beyond = beyond_range(name, field, roles.declared(name))
    reason = f"{name} {describe_outside(bounds)}"
    remedy = f"Check variables.{name}.range against the column's unit."
    measured = np.count_nonzero(field.filled & sieve.keep)
    throughout = measured >= _MEASURED_THROUGHOUT * sieve.keep.sum()
    if name not in roles.expensive or (throughout and roles.settings.cohort.size is None):
        sieve.exclude(reason, beyond, remedy)
        return field
    # Only cases and the subcohort could be excluded, which would understate the cohort's risk.
    count = int(np.count_nonzero(beyond & sieve.keep))
    if not count:
        return field
    message = "Values of {variable} {outside} count as failed assays, and are imputed."
    note = Note(
        "out_of_range", message, count=count, variable=name, outside=describe_outside(bounds)
    )
    if count > _WORRYING_SHARE * measured:
        note = replace(note, level="warning")
        note = note.followed_by("Check variables.{variable}.range against the column's unit.")
    sieve.notes.append(note)
    return field.without(beyond)


def _restrict(sieve: Sieve, table: Table, settings: CohortSettings) -> None:
    failed = [
        failing(name, table.fields[name], kept, "cohort.restrict")
        for name, kept in settings.restrict.items()
    ]
    if table.repeats_ids:
        eligible = ~np.any([rows for _, rows in failed], axis=0)
        sieve.exclude("further rows of the same people", _further_rows(table, eligible))
        sieve.listed = sieve.keep.copy()
    for reason, rows in failed:
        sieve.exclude(f"not eligible, {reason}", rows)
    sieve.eligible = sieve.keep.copy()


def _further_rows(table: Table, eligible: Flags) -> Flags:
    """All but each person's eligible row, or their first, so that later counts are of people."""
    assert table.ids is not None
    order = np.argsort(~eligible, kind="stable")
    chosen = np.empty_like(order)
    chosen[order] = order[first_rows(table.ids[order])]
    further = chosen != np.arange(len(chosen))
    if (twice := further & eligible).any():
        row = int(twice.argmax())
        raise InputError(
            f"The id in {table.where(row)} is a duplicate of that in {table.where(chosen[row])}, "
            "and cohort.restrict keeps both. Restrict further, or give each person one row."
        )
    return further

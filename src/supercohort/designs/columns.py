"""The columns that describe a draw: the sampling strata, and the marks of the subcohort."""

import re
from collections.abc import Mapping

import numpy as np

from supercohort.config.values import Level, listed
from supercohort.core.arrays import Flags, Ints
from supercohort.core.draw import Draw
from supercohort.core.notes import Note
from supercohort.errors import InputError, suggestion
from supercohort.reading.named_levels import find_levels
from supercohort.reading.names import fold
from supercohort.reading.table import Field
from supercohort.roles import Roles

MAX_STRATA = 1_000
_MEMBER = re.compile(r"(in[ _]?)?sub-?cohort( member)?|member|sampled|selected")
_NOT_MEMBER = re.compile(rf"(no[nt]?|outside)[ _-]?({_MEMBER.pattern})")


def read_strata(
    fields: Mapping[str, Field], names: tuple[str, ...], among: Flags
) -> tuple[Ints, tuple[str, ...]]:
    """Each row's stratum, and the names of the combinations of levels that these people have.

    Anyone else is put in the first stratum.
    """
    stratum = np.zeros(len(among), dtype=np.intp)
    labels: list[tuple[str, ...]] = [()]
    for name in names:
        field = fields[name].take(among)
        levels = find_levels(name, field, MAX_STRATA)
        width = len(levels.names)
        crossed = stratum[among] * width + levels.codes(field.values).astype(np.intp)
        occurs = np.bincount(crossed) > 0
        if np.count_nonzero(occurs) > MAX_STRATA:
            raise InputError(
                f"design.strata gives more than {MAX_STRATA:,} strata. List only the columns "
                "that the subcohort was stratified by."
            )
        stratum[among] = (np.cumsum(occurs) - 1)[crossed]
        labels = [(*labels[k // width], levels.names[k % width]) for k in np.flatnonzero(occurs)]
    return stratum, tuple("/".join(label) or "all" for label in labels)


def read_marks(
    fields: Mapping[str, Field], roles: Roles, among: Flags
) -> tuple[dict[str, Flags], list[Note]]:
    """By column of design.subcohort, which of these people it marks as members."""
    marks, notes = {}, []
    for name in roles.subcohort_columns:
        field, marks[name] = fields[name].take(among), np.zeros_like(among)
        marks[name][among] = _members(name, field, roles.settings.design.subcohort_value)
        if count := int(np.isnan(field.values).sum()):
            message = "'{variable}' is empty for {number:people}, taken as not members."
            notes.append(Note("blank_subcohort", message, variable=name, number=count))
    return marks, notes


def members_of_any(fields: Mapping[str, Field], roles: Roles) -> Flags:
    value = roles.settings.design.subcohort_value
    return np.any([_members(name, fields[name], value) for name in roles.subcohort_columns], axis=0)


def _members(name: str, flags: Field, given: Level | tuple[Level, ...] | None) -> Flags:
    levels = find_levels(name, flags, len(flags.values))
    if given is not None:
        return levels.members(
            flags.values, [levels.require(v, "design.subcohort_value") for v in listed(given)]
        )
    positions = levels.affirmative(_MEMBER, _NOT_MEMBER)
    if positions is None:
        raise InputError(
            f"design.subcohort: column '{name}' should be 1 or yes for members, and 0 or no for "
            f"the others. {levels.listing()} Set design.subcohort_value to what marks a member."
        )
    if not positions:
        raise InputError(f"design.subcohort: nobody has 1 in '{name}'. Check that column.")
    return levels.members(flags.values, positions)


def has_assay(fields: Mapping[str, Field], names: list[str], otherwise: Flags) -> Flags:
    """Who has any of these expensive variables. A scan alone has none, and gets `otherwise`."""
    return np.any([fields[name].filled for name in names if name] or [otherwise], axis=0)


def has_every_assay(fields: Mapping[str, Field], roles: Roles, draw: Draw) -> Flags:
    """Without an expensive variable, that is taken to be everyone for whom an assay was due."""
    due = draw.marked if draw.is_matched else draw.marked | draw.any_case
    return np.all([fields[name].filled for name in roles.expensive] or [due], axis=0)


def by_stratum(
    given: Mapping[str, int], names: tuple[str, ...], key: str, others_allowed: bool = False
) -> Ints:
    """A positive number for each stratum, from a setting."""
    folded = [fold(name) for name in names]
    sizes, unknown = np.zeros(len(names), dtype=np.intp), []
    for name, size in given.items():
        if fold(name) in folded:
            sizes[folded.index(fold(name))] = size
        else:
            unknown.append(name)
    if unknown and not (others_allowed and sizes.all()):
        hint = suggestion(unknown[0], names) or f" The strata are {', '.join(names[:20])}."
        if names == ("all",):
            hint = " Name the strata's column in design.strata."
        raise InputError(f"{key}: there is no stratum '{unknown[0]}'.{hint}")
    if not sizes.all():
        raise InputError(f"{key} has no size for stratum '{names[sizes.argmin()]}'. Add one.")
    return sizes

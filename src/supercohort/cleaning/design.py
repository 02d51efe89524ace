"""The sampling design: strata, subcohorts, and what the mask hides."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from supercohort.cleaning.roles import Roles
from supercohort.cleaning.rows import people
from supercohort.config.study import Draw
from supercohort.config.values import Level, listed
from supercohort.core.arrays import Flags, Ints
from supercohort.core.design import SamplingDesign
from supercohort.core.notes import Note
from supercohort.core.streams import stream
from supercohort.core.variables import Column
from supercohort.errors import InputError, suggestion
from supercohort.reading.named_levels import find_levels
from supercohort.reading.names import fold
from supercohort.reading.table import Field
from supercohort.sampling.allocation import allocate
from supercohort.sampling.subcohort import draw_subcohort

MAX_STRATA = 1_000
_MEMBER = re.compile(r"(in[ _]?)?sub-?cohort( member)?|member|sampled|selected")
_NOT_MEMBER = re.compile(rf"(no[nt]?|outside)[ _-]?({_MEMBER.pattern})")


@dataclass(frozen=True)
class Design:
    event: Flags
    stratum: Ints
    stratum_names: tuple[str, ...]
    subcohort: Flags  # the union of the next
    subcohorts: dict[str, Flags]  # by expensive variable
    notes: tuple[Note, ...]
    sampling: SamplingDesign = field(default_factory=SamplingDesign)


def find_design(fields: Mapping[str, Field], event: Flags, roles: Roles) -> Design:
    stratum, names = _sampling_strata(fields, roles.settings.design.strata, len(event))
    subcohorts, notes = _subcohorts(fields, roles, stratum, names)
    union = np.any(list(subcohorts.values()), axis=0)
    return Design(event, stratum, names, union, subcohorts, tuple(notes))


def _sampling_strata(
    fields: Mapping[str, Field], names: tuple[str, ...], size: int
) -> tuple[Ints, tuple[str, ...]]:
    """Each person's stratum, and the names of the combinations of levels that occur."""
    stratum = np.zeros(size, dtype=np.intp)
    labels: list[tuple[str, ...]] = [()]
    for name in names:
        levels = find_levels(name, fields[name], MAX_STRATA)
        width = len(levels.names)
        crossed = stratum * width + levels.codes(fields[name].values).astype(np.intp)
        occurs = np.bincount(crossed) > 0
        if np.count_nonzero(occurs) > MAX_STRATA:
            raise InputError(
                f"design.strata gives more than {MAX_STRATA:,} strata. List only the columns "
                "that the subcohort was stratified by."
            )
        stratum = (np.cumsum(occurs) - 1)[crossed]
        labels = [(*labels[k // width], levels.names[k % width]) for k in np.flatnonzero(occurs)]
    return stratum, tuple("/".join(label) or "all" for label in labels)


def _subcohorts(
    fields: Mapping[str, Field], roles: Roles, stratum: Ints, stratum_names: tuple[str, ...]
) -> tuple[dict[str, Flags], list[Note]]:
    """The subcohort of each expensive variable."""
    given = roles.settings.design.subcohort
    if isinstance(given, Draw):
        sizes = _draw_sizes(given, np.bincount(stratum), stratum_names)
        drawn = draw_subcohort(stratum, sizes, stream(roles.settings.seed, "subcohort"))
        return dict.fromkeys(roles.assayed, drawn), []
    assert given is not None
    value = roles.settings.design.subcohort_value
    members = {name: _members(name, fields[name], value) for name in roles.subcohort_columns}
    notes = [
        Note("blank_subcohort", f"'{name}' is empty for {people(count)}, taken as not members.")
        for name in members
        if (count := int(np.isnan(fields[name].values).sum()))
    ]
    columns = given if isinstance(given, dict) else dict.fromkeys(roles.assayed, given)
    return {name: members[columns[name]] for name in roles.assayed}, notes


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


def _draw_sizes(given: Draw, available: Ints, names: tuple[str, ...]) -> Ints:
    key = "design.subcohort.draw"
    if isinstance(given.draw, int):
        if given.draw > available.sum():
            raise InputError(f"{key} is more than the {available.sum():,} people. Lower it.")
        return allocate(given.draw, available, available)
    sizes = by_stratum(given.draw, names, key)
    for name, size, limit in zip(names, sizes, available, strict=True):
        if size > limit:
            raise InputError(f"{key}: '{name}' has only {people(limit)}. Lower its size.")
    return sizes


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


def check_complete_for_draw(column: Column, event: Flags) -> None:
    """Some failed assays are fine. A file in which most people were never measured is not."""
    unmeasured = column.missing & ~event
    if 2 * np.count_nonzero(unmeasured) > np.count_nonzero(~event):
        raise InputError(
            f"design.subcohort.draw needs a complete cohort, but '{column.variable.name}' is "
            "missing for most people. Name the column that marks the subcohort instead."
        )


def masked(column: Column, visible: Flags) -> Column:
    return column.mapped(lambda values: np.where(visible, values, np.nan))

"""A simple random subcohort of each stratum, in a file of the whole cohort or of the sample."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from supercohort.config.study import Draw as ToDraw
from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.core.draw import Draw
from supercohort.core.notes import Note
from supercohort.core.phrases import people
from supercohort.core.streams import stream
from supercohort.designs import case_flags
from supercohort.designs.columns import by_stratum, has_assay, read_marks, read_strata
from supercohort.designs.outcomes import Outcomes, case_groups, each_group
from supercohort.designs.sample_alone import check_all_listed, listed_only_as_members
from supercohort.errors import InputError
from supercohort.reading.table import Table
from supercohort.roles import Roles
from supercohort.sampling.allocation import allocate
from supercohort.sampling.subcohort import draw_subcohort

_NEARLY_ALL = 0.9
_DECISIVE = 10  # a difference in deviance


def random_subcohort(table: Table, roles: Roles, outcomes: Outcomes, among: Flags) -> Draw:
    """The subcohort that the file marks, with cases in their due number if it hides which."""
    fields, size = table.fields, roles.settings.cohort.size
    stratum, names = read_strata(fields, roles.settings.design.strata, among)
    marks, notes = read_marks(fields, roles, among)
    marked = np.any(list(marks.values()), axis=0)
    draw = Draw(outcomes.cases, stratum, names, {}, marked, listed=among)
    if isinstance(size, int | dict):
        sizes = _cohort_sizes(size, np.bincount(stratum[among]), names)
        draw = replace(draw, sizes=sizes, extent="sample")
        notes += _doubt_size(draw, among)
        assayed = has_assay(fields, list(roles.expensive), otherwise=among)
        draw = replace(draw, listed=_listed_cases(draw, assayed))
    subcohorts: dict[str, Flags] = {}
    for column, member in marks.items():
        variables = [name for name in roles.assayed if roles.subcohort_column(name) == column]
        assayed = has_assay(fields, variables, otherwise=among)
        member = _with_due_cases(draw, member, assayed, outcomes.times, among, notes)
        subcohorts |= dict.fromkeys(variables, member)
    return replace(draw, subcohorts=subcohorts, notes=tuple(notes))


def _chances(draw: Draw, member: Flags, listed_cases: Flags, among: Flags | None = None) -> Floats:
    """Each stratum's sampling fraction, from the people who are no such case."""
    strata = len(draw.stratum_names)
    sizes = np.bincount(draw.stratum, among, strata) if draw.sizes is None else draw.sizes
    others = np.maximum(sizes - np.bincount(draw.stratum, listed_cases, strata), 1)
    return (np.bincount(draw.stratum, member & ~listed_cases, strata) / others)[draw.stratum]


def _listed_cases(draw: Draw, assayed: Flags) -> Flags:
    """Of a file of the sample alone."""
    member, cases = draw.marked, draw.any_case
    groups = case_groups(draw.cases, ~member)
    listed = cases & ~listed_only_as_members(draw.cases, groups, member, assayed)
    # The two readings imply different fractions, so the members among the other cases can decide.
    as_read, all_listed = (
        case_flags.deviance(member, _chances(draw, member, flags), listed)
        for flags in (listed, cases)
    )
    return cases if member[listed].any() and as_read > all_listed + _DECISIVE else listed


def _with_due_cases(
    draw: Draw, member: Flags, assayed: Flags, times: Floats, among: Flags, notes: list[Note]
) -> Flags:
    cases = draw.any_case & draw.listed
    chances = _chances(draw, member, cases, among)
    groups = np.where(cases, case_groups(draw.cases, assayed & draw.listed), -1)
    wrong = case_flags.wrongly_marked(member, chances, groups)
    if draw.sizes is not None:
        if not any(member[group].all() for _, group in each_group(np.where(wrong, groups, -1))):
            for _, group in each_group(groups):
                notes += check_all_listed(member, chances, group, assayed)
        # Whoever has two outcomes may owe their mark to either.
        wrong = cases & wrong.any()
    if not wrong.any():
        return member
    mended = member & ~wrong
    for number, group in each_group(np.where(wrong, groups, -1)):
        mended |= case_flags.redrawn(group, assayed, chances, draw.stratum, times[number])
    fault = case_flags.describe_marks(member, chances, wrong)
    notes.append(case_flags.redrawn_note(fault, int(mended[wrong].sum()), draw.sizes is None))
    return mended


def _cohort_sizes(size: int | dict[str, int], held: Ints, strata: tuple[str, ...]) -> Ints:
    if isinstance(size, dict):
        sizes = by_stratum(size, strata, "cohort.size", others_allowed=True)
    elif len(strata) > 1:
        raise InputError(
            "cohort.size: the subcohort is stratified, so give each stratum's size, as in "
            f"{{'{strata[0]}': N, '{strata[1]}': N}}."
        )
    else:
        sizes = np.array([size])
    for name, given, found in zip(strata, sizes, held, strict=True):
        if given < found:
            where = f" of stratum '{name}'" if len(strata) > 1 else ""
            raise InputError(
                f"cohort.size is {given:,}, but the file alone holds {found:,} people{where}. "
                "Give the size of the cohort that the sample was drawn from."
            )
    return sizes


def _doubt_size(draw: Draw, among: Flags) -> Iterator[Note]:
    """R's `cch` wants a size, so one is easily given beside the whole cohort."""
    assert draw.sizes is not None
    rows, total = np.count_nonzero(among), draw.sizes.sum()
    if rows >= _NEARLY_ALL * total and (among & ~draw.marked & ~draw.any_case).any():
        message = (
            "cohort.size is for a file of the sample alone, but this one holds {rows:,} of the "
            "{total:,} people. If it is the whole cohort, remove cohort.size: the analyses that "
            "use everyone are more precise."
        )
        yield Note("size_of_whole_cohort", message, "warning", rows=rows, total=total)


def new_subcohort(table: Table, roles: Roles, outcomes: Outcomes, among: Flags) -> Draw:
    """The one that `design.subcohort.draw` asks for, in a cohort with complete data."""
    given = roles.settings.design.subcohort
    assert isinstance(given, ToDraw)
    stratum, names = read_strata(table.fields, roles.settings.design.strata, among)
    sizes, member = _draw_sizes(given, np.bincount(stratum[among]), names), np.zeros_like(among)
    member[among] = draw_subcohort(stratum[among], sizes, stream(roles.settings.seed, "subcohort"))
    subcohorts = dict.fromkeys(roles.assayed, member)
    return Draw(outcomes.cases, stratum, names, subcohorts, member, listed=among)


def _draw_sizes(given: ToDraw, available: Ints, names: tuple[str, ...]) -> Ints:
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

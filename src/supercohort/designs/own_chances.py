"""A subcohort that was drawn with chances of the study's own: `design.probability`.

For a case, the column may hold 1, or nothing, or the chance of being in the subcohort, or the
chance of being assayed at all. Each reading ends as a mark and a chance that agree.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from supercohort.core.arrays import Flags, Floats
from supercohort.core.design import CENSUS
from supercohort.core.draw import Draw
from supercohort.core.notes import Note
from supercohort.designs import case_flags
from supercohort.designs.columns import has_assay, members_of_any, read_marks, read_strata
from supercohort.designs.outcomes import Outcomes, case_groups, each_group
from supercohort.designs.sample_alone import check_all_listed, listed_only_as_members
from supercohort.errors import InputError
from supercohort.reading.rows import RowNamer, refuse_rows
from supercohort.reading.table import Field, Table
from supercohort.roles import Roles

_ROUNDING = 1e-6
_SMALLEST = 1e-7  # one person would otherwise stand for more than any cohort holds
_LIKELIER = 1.5  # than non-cases, for sampled cases; also how far a total may be off
_UNMISTAKABLE = 4  # standard errors


def without_chance(fields: Mapping[str, Field], event: Flags, roles: Roles) -> Flags:
    """People who could not have been drawn, such as for lack of a specimen. Nobody stands for them.

    In a file that gives 0 to everyone who was not drawn, it only means that.
    """
    chances = fields[roles.settings.design.probability or ""].values
    outside, possible = ~members_of_any(fields, roles), chances > 0
    telling = (outside & possible & ~event).any() and (possible & event).any()
    return outside & (chances == 0) & telling


def own_chances(table: Table, roles: Roles, outcomes: Outcomes, among: Flags) -> Draw:
    fields, name = table.fields, roles.settings.design.probability or ""
    cases = np.logical_or.reduce(outcomes.cases)
    stratum, names = read_strata(fields, roles.settings.design.strata, among)
    marks, notes = read_marks(fields, roles, among)
    (marked,), chances = marks.values(), np.where(among, fields[name].values, np.nan)
    _check_chances(name, chances, marked & ~cases, table.where)
    chances = np.where(chances > 0, np.minimum(chances, 1), np.nan)
    assayed = has_assay(fields, list(roles.expensive), otherwise=among)
    draw = Draw(outcomes.cases, stratum, names, {}, marked, listed=among, chances=chances)
    if roles.settings.cohort.size is None:
        notes += _match_total(name, chances, marked[among & ~cases], among & ~cases, assayed)
        member = _read_cases_of_cohort(draw, chances, assayed, notes)
    else:
        member, listed = _read_cases_of_sample(draw, chances, assayed, name, notes)
        draw = replace(draw, listed=listed, extent="sample")
    return replace(draw, subcohorts=dict.fromkeys(roles.assayed, member), notes=tuple(notes))


def _read_cases_of_cohort(draw: Draw, chances: Floats, assayed: Flags, notes: list[Note]) -> Flags:
    """The members. It changes the cases' `chances` where the marks do not bear them out."""
    member, groups = draw.marked.copy(), case_groups(draw.cases, assayed)
    wrong = case_flags.wrongly_marked(member, np.nan_to_num(chances), groups)
    for _, group in each_group(groups):
        drawn = group & assayed
        if not (wrong[group].any() or np.isnan(chances[group]).any()):
            member |= group & (chances == 1)
        elif assayed[group].mean() >= CENSUS or _say_nothing(chances[drawn]):
            member[group], chances[group] = True, 1
        else:
            member[group] = drawn[group]
            chances[drawn] = _chances_of_assay(chances[drawn], int(group.sum()))
        if drawn.any() and not (drawn & ~member).any() and (group & ~member).any():
            notes.append(_sampled_cases(chances[drawn]))
    return member


def _say_nothing(chances: Floats) -> bool:
    return bool(np.isnan(chances).any() or (chances == 1).all())


def _chances_of_assay(p: Floats, cases: int) -> Floats:
    """p + (1 - p) f for the assayed cases, with the f under which they stand for so many."""
    from scipy.optimize import brentq  # slow to import, and seldom needed

    def excess(f: float) -> float:
        return float((1 / (p + (1 - p) * f)).sum()) - cases

    return p + (1 - p) * brentq(excess, 0, 1) if excess(0) > 0 else p * (1 + excess(0) / cases)


def _read_cases_of_sample(
    draw: Draw, chances: Floats, assayed: Flags, name: str, notes: list[Note]
) -> tuple[Flags, Flags]:
    """The members, and the cases whom the file lists in full. It changes `chances` likewise."""
    member, listed = draw.marked.copy(), draw.any_case
    groups = case_groups(draw.cases, ~member | ~(chances < 1))
    typical = chances[member & ~listed].mean() if (member & ~listed).any() else 1.0
    unsampled = listed_only_as_members(draw.cases, groups, member, assayed)
    # If one outcome's cases have a chance of 1, the column is that of being assayed.
    of_assay = any(not (chances[group] < 1).any() for _, group in each_group(groups))
    for _, group in each_group(groups):
        own, marks = chances[group], member[group]
        has_chances = not _say_nothing(own)
        is_likelier = len(set(marks)) == 1 and own.mean() > _LIKELIER * typical
        if has_chances and (is_likelier or (marks.all() and (of_assay or unsampled[group].any()))):
            member[group], listed[group] = True, False
            notes.append(_sampled_cases(own))
            continue
        if has_chances and (marks.all() or (own[~marks] < 1).any()):
            notes += check_all_listed(member, chances, group, assayed)
            if not case_flags.is_no_draw(member, chances, group):
                member |= group & (chances == 1)
                continue
            notes.append(_doubt_cases(name, case_flags.describe_marks(member, chances, group)))
        member[group], chances[group] = True, 1
    return member, listed


def _check_chances(name: str, chances: Floats, drawn: Flags, name_row: RowNamer) -> None:
    key = f"design.probability: '{name}'"
    if (chances[drawn] > 1 + _ROUNDING).any():
        are_weights = not (chances[drawn] < 1 - _ROUNDING).any()
        raise InputError(
            f"{key} has values above 1, so it holds {'' if are_weights else 'percentages or '}"
            "weights, and not probabilities. Add a column of 1 / weight"
            f"{'' if are_weights else ', or of percentage / 100,'} and name that one. Weights must "
            "be those of the draw, not rescaled to a mean of 1."
        )
    refuse_rows(
        (chances < 0) | (chances > 1 + _ROUNDING),
        name_row,
        f"{key} is not between 0 and 1",
        "Correct it, or list the value in cohort.missing_codes.",
    )
    refuse_rows(
        (chances > 0) & (chances < _SMALLEST),
        name_row,
        f"{key} is below {_SMALLEST:g}, which no draw from a cohort can give,",
        "Correct it, or list the value in cohort.missing_codes.",
    )
    refuse_rows(
        drawn & ~(chances > 0),
        name_row,
        f"{key} is empty or 0 for a member of the subcohort",
        "Give the chance with which they were drawn.",
    )


def _sampled_cases(chances: Floats) -> Note:
    return Note(
        "sampled_cases",
        "By design.probability the cases were sampled too: {number:,} stand for about "
        "{total:,.0f}. If the study took them all, give them a chance of 1.",
        number=len(chances),
        total=(1 / chances).sum(),
    )


def _doubt_cases(name: str, fault: str) -> Note:
    message = (
        "design.subcohort marks {fault}. The file was taken to hold all the cohort's cases. If it "
        "holds a sample of them, mark those as members, with their own chances in '{variable}'."
    )
    return Note("subcohort_cases", message, "warning", fault=fault, variable=name)


def _match_total(
    name: str, chances: Floats, member: Flags, noncases: Flags, assayed: Flags
) -> Iterator[Note]:
    """Rescale `chances` that are a multiple of the draw's. `member` is of the non-cases."""
    weights, count = 1 / chances[noncases][member], int(noncases.sum())
    total, error = weights.sum(), np.sqrt(weights @ (weights - 1))
    if not total or count / _LIKELIER < total < count * _LIKELIER:
        return
    if abs(total - count) <= _UNMISTAKABLE * error * max(1, count / total) ** 0.5:
        return
    fault = (
        f"By '{name}', the subcohort stands for about {total:,.0f} non-cases, but the file has "
        f"{count:,}."
    )
    if total > count and assayed[noncases].mean() > 0.5:
        raise InputError(
            f"{fault} If it holds only a sample, such as with another outcome's cases, set "
            "cohort.size. Otherwise design.probability must be each person's chance of being "
            "drawn, not a multiple of it."
        )
    chances[:] = np.where(chances < 1, np.minimum(chances * total / count, 1), chances)
    message = (
        "{fault} So the chances below 1 were taken for a multiple of those of the draw, and "
        "rescaled. Check design.probability, and that the file holds the whole cohort."
    )
    yield Note("chances_do_not_add_up", message, "warning", fault=fault)

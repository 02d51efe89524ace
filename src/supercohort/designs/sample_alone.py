"""A file of the sample alone: which cases it lists in full, and whom its members stand for."""

from collections.abc import Iterator

import numpy as np

from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.core.draw import Draw
from supercohort.core.notes import Note
from supercohort.designs.case_flags import deviance
from supercohort.designs.outcomes import each_group
from supercohort.errors import InputError

_NEARLY_ALL = 0.9
_FEWEST = 3  # cases, for it to be no chance that all are members
_LEAST_SAMPLED = 0.15  # no study assays a smaller share of the cases outside its subcohort
# Times too many members among the cases, and the deviance of that: for a warning, and a refusal.
_DOUBTFUL, _CERTAIN = (1.2, 11.0), (1.5, 24.0)


def unlisted_people(draw: Draw) -> Floats:
    """How many people outside the file each row stands for, as in `SamplingDesign.unlisted`.

    This is counted before any exclusion, so each one shrinks the cohort by that person's share.
    """
    assert draw.sizes is not None
    member = np.any(list(draw.subcohorts.values()), axis=0) & ~draw.listed
    members, listed = (np.bincount(draw.stratum, f, len(draw.sizes)) for f in (member, draw.listed))
    each = (draw.sizes - listed - members) / np.maximum(members, 1)
    return np.where(member, each[draw.stratum], draw.listed - 1.0)


def listed_only_as_members(cases: Flags, groups: Ints, member: Flags, assayed: Flags) -> Flags:
    """The cases of outcomes that were not sampled, so that the file has only the subcohort's.

    All of such a group are members, as they also are when the column marks every case. Another
    outcome's cases tell the two apart, unless the column marks all of those too, or they were not
    assayed, so that the study cannot have sampled that outcome in this one's place.
    """
    marked = {
        number: group
        for number, group in each_group(groups)
        if group.sum() >= _FEWEST and member[group].mean() >= _NEARLY_ALL
    }
    others = (groups >= 0) & ~np.isin(groups, list(marked))
    unlisted = np.zeros_like(member)
    if np.count_nonzero(others & assayed & ~member) < _FEWEST:
        return unlisted
    for number, group in marked.items():
        both = cases[number] & others
        if not (both.sum() >= _FEWEST and member[both].all()):
            unlisted |= group
    return unlisted


def check_all_listed(
    member: Flags, chances: Floats, cases: Flags, assayed: Flags
) -> Iterator[Note]:
    """Too many members among the cases means wrong marks, or that the file lacks other cases."""
    found, expected = np.count_nonzero(member & cases), float(chances[cases].sum())
    count = np.count_nonzero(cases)
    evidence = deviance(member, chances, cases)
    if found <= _DOUBTFUL[0] * expected or evidence < _DOUBTFUL[1]:
        return
    # If the marks are true, this share of the cohort's cases outside the subcohort is in the file.
    share = (count - found) * expected / (found * (count - expected))
    if share < _LEAST_SAMPLED or assayed[cases].mean() < _NEARLY_ALL * assayed[member].mean():
        return  # the marks are wrong; nor would a file with unassayed cases lack any
    message = (
        "The subcohort holds {found:,} of the file's {number:,} cases, where the design implies "
        "about {expected:,.0f}. If the file lacks some of the cohort's cases, list them all, "
        "assayed or not; or add the outcome that they were sampled for to `outcomes`; or give each "
        "case's chance of being assayed in design.probability. If it has them all, check "
        "cohort.size and design.strata, and mark either the cases who were drawn or all of them."
    )
    note = Note(
        "cases_not_listed", message, "warning", found=found, number=count, expected=expected
    )
    if found > _CERTAIN[0] * expected and evidence > _CERTAIN[1]:
        raise InputError(note.message)
    yield note

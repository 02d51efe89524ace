"""The cases and a random subcohort of a cohort whose size is not known.

Prentice's estimators need no weights, but they do need to know which of the cases were drawn.
"""

import numpy as np

from supercohort.core.arrays import Flags
from supercohort.core.draw import Draw
from supercohort.core.notes import Note
from supercohort.designs.columns import has_assay, read_marks, read_strata
from supercohort.designs.outcomes import Outcomes, case_groups, each_group
from supercohort.designs.sample_alone import listed_only_as_members
from supercohort.errors import InputError
from supercohort.reading.table import Table
from supercohort.roles import Roles

_LARGEST_FRACTION, _LARGE_FRACTION = 0.5, 0.25  # of a cohort, for a refusal and for a warning
# With so many cases, a subcohort of 6% or of 1% holds one of them nineteen times in twenty.
_DOUBTFUL, _IMPLAUSIBLE = 50, 300
_REMEDY = "Name the column of the original draw, or set cohort.size, which makes up for it."


def subcohort_of_unknown_size(table: Table, roles: Roles, outcomes: Outcomes, among: Flags) -> Draw:
    design = roles.settings.design
    for name in design.strata:
        if name not in roles.formula.strata:
            raise InputError(
                f"The subcohort was stratified by '{name}', and the strata's sizes are not known. "
                f"Give them in cohort.size, or add strata({name}) to the formula."
            )
    stratum, names = read_strata(table.fields, design.strata, among)
    marks, notes = read_marks(table.fields, roles, among)
    marked = np.any(list(marks.values()), axis=0)
    groups = case_groups(outcomes.cases, ~marked)
    assayed = has_assay(table.fields, list(roles.expensive), otherwise=among)
    listed = (groups >= 0) & ~listed_only_as_members(outcomes.cases, groups, marked, assayed)
    for cases in (listed, *(group for _, group in each_group(np.where(listed, groups, -1)))):
        notes += _check_marks(int((marked & cases).sum()), int(cases.sum()))
    subcohorts = {name: marks[roles.subcohort_column(name)] for name in roles.assayed}
    unique = tuple(dict.fromkeys(notes))
    return Draw(
        outcomes.cases, stratum, names, subcohorts, marked, listed, "unweighted", notes=unique
    )


def _check_marks(members: int, cases: int) -> list[Note]:
    """The members' share of the cases is the sampling fraction, which cannot be just anything."""
    marks = f"design.subcohort marks {members:,} of {cases:,} cases"
    excess = members - 1.5 * cases**0.5  # less what chance may add
    too_many = excess > _LARGEST_FRACTION * cases
    if too_many or (not members and cases >= _IMPLAUSIBLE):
        raise InputError(
            f"{marks}, so it does not say which of them were drawn. Without that or the size of "
            f"the cohort, no estimate is valid. {_REMEDY}"
        )
    if excess > _LARGE_FRACTION * cases:
        doubt = (
            "If the subcohort is not so large a share of the cohort, some were not drawn, which "
        )
        doubt += "pulls the hazard ratios towards 1."
    elif not members and cases >= _DOUBTFUL:
        doubt = "If some were drawn into the subcohort, that exaggerates the hazard ratios unless "
        doubt += "the event is rare."
    else:
        return []
    return [
        Note(
            "subcohort_cases",
            "{marks}. {doubt} {remedy}",
            "warning",
            marks=marks,
            doubt=doubt,
            remedy=_REMEDY,
        )
    ]

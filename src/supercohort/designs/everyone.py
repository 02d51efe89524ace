"""A cohort in which everyone was assayed, so that nobody was drawn."""

import numpy as np

from supercohort.config.study import NO_DRAW
from supercohort.core.arrays import Flags
from supercohort.core.design import CENSUS
from supercohort.core.draw import Draw
from supercohort.core.notes import Note
from supercohort.designs.outcomes import Outcomes
from supercohort.errors import InputError
from supercohort.reading.table import Table
from supercohort.roles import Roles


def everyone_assayed(table: Table, roles: Roles, outcomes: Outcomes, among: Flags) -> Draw:
    for name in roles.expensive:
        if (share := table.fields[name].filled[among].mean()) < CENSUS:
            raise InputError(
                f"design.subcohort is required, or design.nested for matched sets, since only "
                f"{share:.0%} of the people have '{name}'. Add it. {NO_DRAW}."
            )
    note = Note(
        "everyone_assayed",
        "The config names no subcohort, so the file was taken as a whole cohort in which everyone "
        "was assayed. If it holds a sample, set design.subcohort and cohort.size.",
    )
    stratum, subcohorts = np.zeros(len(among), np.intp), dict.fromkeys(roles.assayed, among)
    return Draw(outcomes.cases, stratum, ("all",), subcohorts, among, listed=among, notes=(note,))

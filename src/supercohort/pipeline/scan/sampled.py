"""Whose assays count for each marker, besides those of the subcohort and the cases."""

from typing import NamedTuple

import numpy as np

from supercohort.config.scan import FitSettings
from supercohort.core.arrays import Flags
from supercohort.core.lending import MOSTLY_ASSAYED
from supercohort.core.notes import Note
from supercohort.core.scan import Panel
from supercohort.pipeline.scan.sample import ScanCohort
from supercohort.pipeline.two_phase import counted_assays


class Alike(NamedTuple):
    numbers: list[int]  # of markers in the panel
    with_pool: bool  # some of them may have been measured throughout a stratum
    lent: Flags | None  # other outcomes' cases


def sampled_alike(
    study: ScanCohort, panel: Panel, settings: FitSettings
) -> tuple[list[Alike], list[Note]]:
    cohort, lenders = study.cohort, study.lenders
    listed = np.isin(study.kept, panel.rows)
    with_pool = not settings.mask and bool((counted_assays(cohort, listed) & cohort.pool).any())
    if lenders is None:
        return [Alike(list(range(len(panel.names))), with_pool, None)], []
    whole = cohort.columns | cohort.unmasked
    for name in cohort.expensive:
        listed &= ~whole[name].missing
    rows = np.flatnonzero(listed)
    arrays = (a for a in (panel.values, panel.limits, panel.upper_limits) if a is not None)
    filled = np.any([~np.isnan(array) for array in arrays], axis=0)
    kinds: dict[bytes, Alike] = {}
    notes = []
    for at, shares in enumerate(
        lenders.shares(filled[:, panel.rows.searchsorted(study.kept[rows])], rows)
    ):
        lending = lenders.lending(shares) & (settings.analysis == "stabilised")
        if (key := lending.tobytes()) not in kinds:
            kinds[key] = Alike([], with_pool, lenders.lent(lending) if lending.any() else None)
        kinds[key].numbers.append(at)
        if shares[2] < MOSTLY_ASSAYED * shares[1]:
            message = (
                f"Only {shares[2]:.0%} of this outcome's cases outside the subcohort have "
                f"'{panel.names[at]}'. They stand for all, which biases the scan if some were "
                "assayed for having another outcome."
            )
            notes.append(Note("cases_not_assayed", message, "warning"))
    return list(kinds.values()), notes

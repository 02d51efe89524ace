"""Whose assays count for each marker, besides those of the subcohort and the cases."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from supercohort.config.scan import FitSettings
from supercohort.core.arrays import Flags
from supercohort.core.lending import MOSTLY_ASSAYED, set_aside
from supercohort.core.notes import Note
from supercohort.core.scan import Panel
from supercohort.pipeline.scan.sample import ScanCohort
from supercohort.pipeline.two_phase import counted_assays

_ARRAYS = ("values", "limits", "upper_limits")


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
    filled = _filled(panel)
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
                "assayed for an outcome that `outcomes` does not list."
            )
            notes.append(Note("cases_not_assayed", message, "warning"))
    return list(kinds.values()), notes


def without_surplus(study: ScanCohort, panel: Panel) -> tuple[Panel, list[Note]]:
    """Without the assays that a single fit sets aside: see `Lenders.surplus`."""
    lenders = study.lenders
    if lenders is None or not lenders.shared.any():
        return panel, []
    filled = np.pad(_filled(panel), ((0, 0), (0, 1)))  # the last column is for those who have none
    own, members = (
        np.where(np.isin(rows, panel.rows), panel.rows.searchsorted(rows), -1)
        for rows in (study.kept[lenders.own], study.kept[lenders.groups[1]])
    )
    hidden = np.zeros_like(filled)
    for flags, assayed in zip(hidden, filled, strict=True):
        flags[own[lenders.surplus(assayed[own], assayed[members].mean())]] = True
    if not hidden.any():
        return panel, []
    arrays = {name: getattr(panel, name) for name in _ARRAYS}
    blanked = {n: np.where(hidden[:, :-1], np.nan, a) for n, a in arrays.items() if a is not None}
    notes = [set_aside(panel.names[at]) for at in np.flatnonzero(hidden.any(axis=1))]
    return replace(panel, **blanked), notes  # type: ignore[arg-type]


def _filled(panel: Panel) -> Flags:
    arrays = (getattr(panel, name) for name in _ARRAYS)
    return np.any([~np.isnan(array) for array in arrays if array is not None], axis=0)

"""The markers of a panel, sorted by the design that their assays show."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from supercohort.cleaning.marker_terms import UNUSABLE
from supercohort.config.scan import FitSettings
from supercohort.core.arrays import Flags
from supercohort.core.notes import Note
from supercohort.core.scan import Panel, Skipped
from supercohort.designs.chances import AssayChances, AssayedCases
from supercohort.errors import InputError
from supercohort.pipeline.scan.sample import ScanCohort


class Alike(NamedTuple):
    numbers: list[int]  # of markers in the panel
    with_pool: bool  # some of them may have been measured throughout a stratum
    cases: AssayedCases | None  # None if the markers have the design of the covariates

    @property
    def key(self) -> tuple[bool, bytes]:
        return self.with_pool, self.cases.key if self.cases else b""


class MarkerDesigns:
    """One marker may have been assayed for every outcome, and the next for only one."""

    def __init__(self, study: ScanCohort, settings: FitSettings) -> None:
        self._study, self._mask = study, settings.mask
        self._chances = None
        if study.draw:
            self._chances = AssayChances(study.draw, study.kept, study.cohort.event, settings.mask)
        self.notes: list[Note] = []
        self.skipped: list[Skipped] = []

    def sorted(self, panel: Panel) -> list[Alike]:
        cohort, listed = self._study.cohort, np.isin(self._study.kept, panel.rows)
        with_pool = not self._mask and bool((cohort.counted_assays(listed) & cohort.pool).any())
        if self._chances is None:
            return [Alike(list(range(len(panel.names))), with_pool, None)]
        kinds: dict[bytes, Alike] = {}
        for number, assayed in enumerate(self._assayed(panel, listed)):
            name = panel.names[number]
            try:
                cases = self._chances.assayed_cases(assayed)
            except InputError as error:
                self.skipped.append(Skipped(name, UNUSABLE, str(error)))
                continue
            kinds.setdefault(cases.key, Alike([], with_pool, cases)).numbers.append(number)
            self.notes += self._chances.doubt_unassayed(assayed, name)
        return list(kinds.values())

    def cohort(self, kind: Alike) -> ScanCohort:
        if self._chances is None or kind.cases is None:
            return self._study
        return self._study.under(self._chances.design_given(kind.cases))

    def _assayed(self, panel: Panel, listed: Flags) -> Iterator[Flags]:
        """For each marker, the people who have it and every expensive variable of the model."""
        cohort = self._study.cohort
        whole = cohort.columns | cohort.unmasked
        complete = np.all([listed, *(~whole[name].missing for name in cohort.expensive)], axis=0)
        rows = np.flatnonzero(complete)
        arrays = (panel.values, panel.limits, panel.upper_limits)
        filled = np.any([~np.isnan(array) for array in arrays if array is not None], axis=0)
        for own in filled[:, panel.rows.searchsorted(self._study.kept[rows])]:
            complete[rows] = own
            yield complete

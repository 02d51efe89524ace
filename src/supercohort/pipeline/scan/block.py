"""Fit every marker of a block in one model."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from supercohort.cleaning.marker_terms import NO_FIT, Marker, Skip
from supercohort.config.scan import FitSettings
from supercohort.core.arrays import Flags, Floats
from supercohort.core.cohort import Cohort
from supercohort.core.notes import Note
from supercohort.core.scan import MARKER, MarkerBlock, Panel, Scan, Skipped, named
from supercohort.cox.newton import FitError
from supercohort.pipeline.conditional import compared_places
from supercohort.pipeline.direct import fit_without_imputation
from supercohort.pipeline.known_rows import known_matrix, rows_known
from supercohort.pipeline.scan.frames import FRAMES, Frame
from supercohort.pipeline.scan.results import Fitted, as_scan
from supercohort.pipeline.scan.sample import Sample, ScanCohort
from supercohort.pipeline.scan.sampled import MarkerDesigns

_CELLS = 96_000  # of people by markers, fitted together: their arrays stay in the cache
_FEWEST = 8  # markers


class _Ready(NamedTuple):
    name: str
    label: str
    marker: Marker


def scan_block(study: ScanCohort, block: MarkerBlock, settings: FitSettings) -> Scan:
    designs, notes = MarkerDesigns(study, settings), list(block.notes)
    found: dict[str, Fitted | Skipped] = {}
    latest: dict[tuple[bool, bytes], _Scanner] = {}  # only one, as each marker may need its own
    for panel in block.panels:
        for kind in designs.sorted(panel):
            if kind.key not in latest:
                sample = Sample(designs.cohort(kind), kind.with_pool, settings)
                latest = {kind.key: _Scanner(sample, settings, notes)}
            found.update(latest[kind.key].scan(panel, kind.numbers))
    found |= {skipped.marker: skipped for skipped in designs.skipped}
    notes += designs.notes
    fits = [found[name] for panel in block.panels for name in panel.names]
    return as_scan(settings.analysis, fits, tuple(dict.fromkeys(notes)))


class _Scanner:
    def __init__(self, sample: Sample, settings: FitSettings, notes: list[Note]) -> None:
        self._sample, self._cohort, self._settings = sample, sample.cohort, settings
        self._frames: dict[bytes, Frame | FitError] = {}
        self.notes = notes

    def scan(self, panel: Panel, numbers: list[int]) -> Iterator[tuple[str, Fitted | Skipped]]:
        cohort, sample = self._cohort, self._sample
        waiting: dict[bytes, list[_Ready]] = {}
        size = max(_FEWEST, _CELLS // len(sample.rows) // 2 * 2)  # `running` likes pairs
        for at, marker in zip(numbers, sample.markers(panel, numbers), strict=True):
            name, label = panel.names[at], panel.labels[at]
            if isinstance(marker, Skip):
                yield name, _skipped(name, *marker.args)
                continue
            self.notes += (replace(n, message=named(n.message, name)) for n in marker.notes)
            ready = _Ready(name, label, marker)
            if name in cohort.model.variables:
                yield name, self._alone(ready, sample)
                continue
            key = self._frame_key(marker)
            waiting.setdefault(key, []).append(ready)
            if len(waiting[key]) == size:
                yield from self._together(waiting.pop(key), sample, self._frames[key])
        for key, rest in waiting.items():
            yield from self._together(rest, sample, self._frames[key])

    def _frame_key(self, marker: Marker) -> bytes:
        """Markers share a frame unless they were measured throughout different strata."""
        cohort, settings, key = self._cohort, self._settings, b""
        counted = None
        if self._sample.with_pool and settings.analysis == "stabilised":
            assayed = ~marker.column.missing & ~cohort.any_missing(cohort.expensive)
            counted = cohort.counted_assays(assayed)
            key = np.flatnonzero(cohort.count_by_stratum(counted & cohort.pool)).tobytes()
        if key not in self._frames:
            counted = cohort.drawn if counted is None else counted
            try:
                self._frames[key] = frame = FRAMES[settings.analysis](
                    cohort, counted, settings.ties
                )
                self.notes += frame.notes
            except FitError as error:
                self._frames[key] = error
        return key

    def _together(
        self, markers: list[_Ready], sample: Sample, frame: Frame | FitError
    ) -> Iterator[tuple[str, Fitted | Skipped]]:
        if isinstance(frame, FitError):
            detail = f"The covariates alone have no estimate. {frame}"
            yield from ((name, Skipped(name, NO_FIT, detail)) for name, _, _ in markers)
            return
        rows = sample.rows.searchsorted(frame.rows)
        parts = [sample.arrays(ready.marker, rows, frame.eligible) for ready in markers]
        columns, assayed, known = (np.stack(part, axis=-1) for part in zip(*parts, strict=True))
        known &= frame.known[:, None]
        columns, skewness = _centred(columns, known)
        with np.errstate(all="ignore"):
            fits = frame.estimator.fit(columns, assayed, known)
        people, cases = frame.counts(known)
        for at, (name, label, marker) in enumerate(markers):
            if fits.solved[at] and np.isfinite(fits.covariance[at]).all():
                own = fits.estimates[at], fits.covariance[at], people[at], cases[at], skewness[at]
                yield name, Fitted(name, label, marker.model, *own)
            else:
                yield name, self._alone(markers[at], sample)

    def _alone(self, ready: _Ready, sample: Sample) -> Fitted | Skipped:
        """By the fit of a single model. The marker takes the place of any terms of its own."""
        (name, label, marker), cohort, settings = ready, self._cohort, self._settings

        def spread(values: Floats) -> Floats:
            everyone = np.full(len(cohort), np.nan)
            everyone[sample.rows] = values
            return everyone

        others = tuple(term for term in cohort.model.terms if name not in term.variables)
        own = replace(
            cohort,
            columns=cohort.columns | {MARKER: marker.column.mapped(spread)},
            expensive=(*(other for other in cohort.expensive if other != name), MARKER),
            model=replace(cohort.model, terms=(*others, *marker.model.terms)),
        )
        if own.sets and marker.by_place:
            columns = own.sets.columns | {MARKER: marker.by_place}
            own = replace(own, sets=replace(own.sets, columns=columns))
        fit = fit_without_imputation(settings.analysis, own, settings.ties)
        last = slice(-len(marker.model.names), None)
        if not np.isfinite(fit.estimates[last]).all():
            return _skipped(name, NO_FIT, " ".join(note.message for note in fit.notes[-1:]))
        used = _used(own, settings.analysis)
        x = known_matrix(replace(used, model=marker.model))
        skewness = _centred(x[:, :, None], np.ones((len(used), 1), bool))[1][0]
        counts = len(used), int(used.event.sum())
        estimates, covariance = fit.estimates[last], fit.covariance[last, last]
        return Fitted(name, label, marker.model, estimates, covariance, *counts, skewness)


def _centred(columns: Floats, known: Flags) -> tuple[Floats, Floats]:
    """With zero where they are not known; and the skewness of each marker's first column."""
    columns, counts = np.where(known, columns, 0), np.maximum(known.sum(axis=0), 1)
    columns -= (columns.sum(axis=1) / counts)[:, None]
    columns *= known
    squares = columns[0] ** 2
    third, second = (
        np.einsum("nb,nb->b", squares, columns[0]) / counts,
        squares.sum(axis=0) / counts,
    )
    return columns, third / np.maximum(second, 1e-200) ** 1.5


def _used(cohort: Cohort, analysis: str) -> Cohort:
    """The people of a single fit."""
    if analysis == "conditional":
        return compared_places(cohort).people
    assayed = ~cohort.any_missing(cohort.expensive)
    counted = cohort.counted_assays(assayed) if analysis == "stabilised" else cohort.drawn
    measured = counted & ~cohort.any_missing(cohort.model.variables)
    used = (
        measured & cohort.weighting(measured).covered & rows_known(cohort, cohort.model.variables)
    )
    return cohort.take(np.flatnonzero(used))


def _skipped(name: str, reason: str, detail: str = "") -> Skipped:
    return Skipped(name, reason, named(detail, name))

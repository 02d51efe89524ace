"""Fit every marker of a block in one model."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from supercohort.cleaning.marker_terms import NO_FIT, Marker, Skip
from supercohort.config.scan import FitSettings
from supercohort.core.arrays import Flags, Floats
from supercohort.core.cleaned import Auxiliary
from supercohort.core.cohort import Cohort
from supercohort.core.notes import Note
from supercohort.core.results import Analysis
from supercohort.core.scan import MARKER, MarkerBlock, Panel, Scan, Skipped, named
from supercohort.cox.newton import FitError
from supercohort.inference.block.stabilised import DesignOnly, Stabilised
from supercohort.inference.efficient.fit import fit_weighted
from supercohort.pipeline.conditional import compared_places
from supercohort.pipeline.known_rows import known_matrix, rows_known
from supercohort.pipeline.scan.frames import Frame, ScanMethod
from supercohort.pipeline.scan.results import Fitted, as_scan, may_be_found
from supercohort.pipeline.scan.sample import Sample, ScanCohort
from supercohort.pipeline.scan.sampled import MarkerDesigns
from supercohort.pipeline.two_phase import two_phase

_CELLS = 96_000  # of people by markers, fitted together: their arrays stay in the cache
_FEWEST = 8  # markers


class _Ready(NamedTuple):
    name: str
    label: str
    marker: Marker


class _Held(NamedTuple):
    """A possible discovery, which waits until there are enough to check together."""

    ready: _Ready
    fit: Fitted
    residuals: Floats  # its columns by people


class Scanning(Protocol):
    """What a scan asks of its estimator."""

    @property
    def scan(self) -> ScanMethod | None: ...

    def analyse(self, cohort: Cohort, ties: str) -> Analysis: ...


def scan_block(
    study: ScanCohort, block: MarkerBlock, settings: FitSettings, estimator: Scanning
) -> Scan:
    method = estimator.scan
    assert method
    designs, notes = MarkerDesigns(study, settings), list(block.notes)
    found: dict[str, Fitted | Skipped] = {}
    latest: dict[tuple[bool, bytes], _Scanner] = {}  # only one, as each marker may need its own
    for panel in block.panels:
        for kind in designs.sorted(panel):
            if kind.key not in latest:
                sample = Sample(designs.cohort(kind), kind.with_pool, settings, method)
                latest = {kind.key: _Scanner(sample, settings, method, estimator.analyse, notes)}
            found.update(latest[kind.key].scan(panel, kind.numbers))
    found |= {skipped.marker: skipped for skipped in designs.skipped}
    notes += designs.notes
    fits = [found[name] for panel in block.panels for name in panel.names]
    return as_scan(settings.analysis, method.for_skew, fits, tuple(dict.fromkeys(notes)))


class _Scanner:
    def __init__(
        self,
        sample: Sample,
        settings: FitSettings,
        method: ScanMethod,
        fit_alone: Callable[[Cohort, str], Analysis],
        notes: list[Note],
    ) -> None:
        self._method, self._fit_alone = method, fit_alone
        self._sample, self._cohort, self._settings = sample, sample.cohort, settings
        self._frames: dict[bytes, Frame | FitError] = {}
        self._unchecked: dict[bytes, list[_Held]] = {}  # by frame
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
            self.notes += (note.about(name) for note in marker.notes)
            ready = _Ready(name, label, marker)
            if name in cohort.model.variables:
                yield name, self._alone(ready)
                continue
            key = self._frame_key(marker)
            waiting.setdefault(key, []).append(ready)
            if len(waiting[key]) == size:
                yield from self._together(waiting.pop(key), key)
                if len(self._unchecked[key]) >= size:
                    yield from self._checked(key)
        for key, rest in waiting.items():
            yield from self._together(rest, key)
        for key in self._unchecked:
            yield from self._checked(key)

    def _frame_key(self, marker: Marker) -> bytes:
        """Markers share a frame unless they were measured throughout different strata."""
        cohort, settings, key = self._cohort, self._settings, b""
        counted = None
        if self._sample.with_pool and self._method.is_shrunk:
            assayed = ~marker.column.missing & ~cohort.any_missing(cohort.expensive)
            counted = cohort.counted_assays(assayed)
            key = np.flatnonzero(cohort.count_by_stratum(counted & cohort.pool)).tobytes()
        if key not in self._frames:
            self._unchecked[key] = []
            counted = cohort.drawn if counted is None else counted
            try:
                self._frames[key] = frame = self._method.frame(cohort, counted, settings.ties)
                self.notes += frame.notes
            except FitError as error:
                self._frames[key] = error
        return key

    def _together(
        self, markers: list[_Ready], key: bytes
    ) -> Iterator[tuple[str, Fitted | Skipped]]:
        frame = self._frames[key]
        if isinstance(frame, FitError):
            detail = f"The covariates alone have no estimate. {frame}"
            yield from ((name, Skipped(name, NO_FIT, detail)) for name, _, _ in markers)
            return
        columns, assayed, known, skewness = self._arrays(markers, frame)
        with np.errstate(all="ignore"):
            estimates, covariance, solved, residuals = frame.estimator.fit(columns, assayed, known)
        solved = solved & np.isfinite(covariance).all(axis=(1, 2))
        held = solved & bool(residuals)
        held[held] = may_be_found(markers[0].marker.model, estimates[held], covariance[held])
        people, cases = frame.counts(known)
        for at, ready in enumerate(markers):
            own = estimates[at], covariance[at], people[at], cases[at], skewness[at]
            fit = Fitted(ready.name, ready.label, ready.marker.model, *own)
            if held[at]:
                self._unchecked[key].append(
                    _Held(ready, fit, np.array([r[:, at] for r in residuals]))
                )
            else:
                yield ready.name, fit if solved[at] else self._alone(ready)

    def _checked(self, key: bytes) -> Iterator[tuple[str, Fitted]]:
        """The fits that were held back, each with the estimate that needs only the design."""
        frame, held, self._unchecked[key] = self._frames[key], self._unchecked[key], []
        if not held:
            return
        assert isinstance(frame, Frame) and isinstance(frame.estimator, Stabilised)
        columns, assayed, known, _ = self._arrays([each.ready for each in held], frame)
        residuals = np.stack([each.residuals for each in held], axis=-1)
        with np.errstate(all="ignore"):
            checks = frame.estimator.design_only(columns, assayed, known, residuals)
        for (ready, fit, _), check in zip(held, checks, strict=True):
            check = check or _design_only(self._cohort_with(ready), fit, self._settings.ties)
            yield ready.name, fit._replace(design_only=check)

    def _arrays(self, markers: list[_Ready], frame: Frame) -> tuple[Floats, Flags, Flags, Floats]:
        """What an estimator is handed, and each marker's skewness."""
        rows = self._sample.rows.searchsorted(frame.rows)
        parts = [self._sample.arrays(ready.marker, rows, frame.eligible) for ready in markers]
        columns, assayed, known = (np.stack(part, axis=-1) for part in zip(*parts, strict=True))
        known &= frame.known[:, None]
        columns, skewness = _centred(columns, known)
        return columns, assayed, known, skewness

    def _cohort_with(self, ready: _Ready) -> Cohort:
        """The marker joins the model, in the place of any terms of its own."""
        (name, _, marker), cohort = ready, self._cohort

        def spread(values: Floats) -> Floats:
            everyone = np.full(len(cohort), np.nan)
            everyone[self._sample.rows] = values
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
        return own

    def _alone(self, ready: _Ready) -> Fitted | Skipped:
        """By the fit of a single model."""
        (name, label, marker), own, settings = ready, self._cohort_with(ready), self._settings
        fit = self._fit_alone(own, settings.ties)
        last = slice(-len(marker.model.names), None)
        if not np.isfinite(fit.estimates[last]).all():
            return _skipped(name, NO_FIT, " ".join(note.message for note in fit.notes[-1:]))
        used = _used(own, self._method)
        x = known_matrix(replace(used, model=marker.model))
        skewness = _centred(x[:, :, None], np.ones((len(used), 1), bool))[1][0]
        counts = len(used), int(used.event.sum())
        estimates, covariance = fit.estimates[last], fit.covariance[last, last]
        fitted = Fitted(name, label, marker.model, estimates, covariance, *counts, skewness)
        if (
            self._method.is_shrunk
            and may_be_found(marker.model, estimates[None], covariance[None])[0]
        ):
            return fitted._replace(design_only=_design_only(own, fitted, settings.ties))
        return fitted


def _design_only(cohort: Cohort, fitted: Fitted, ties: str) -> DesignOnly | None:
    """By single fits, of a cohort whose model ends with the marker. None if either fails."""
    prepared, last = two_phase(cohort, Auxiliary({}), ties), slice(-len(fitted.estimates), None)
    try:
        fit, stabilised = (fit_weighted(prepared.study, augment=False, temper=k) for k in (0, 1))
    except FitError:
        return None
    own, other = (prepared.of_cohort(each.influence[last]) for each in (fit, stabilised))
    errors, of_difference = np.linalg.norm([own, own - other], axis=2)
    return DesignOnly(fit.coefficients[last], errors, of_difference)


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


def _used(cohort: Cohort, method: ScanMethod) -> Cohort:
    """The people of a single fit."""
    if method.is_within_sets:
        return compared_places(cohort).people
    assayed = ~cohort.any_missing(cohort.expensive)
    counted = cohort.counted_assays(assayed) if method.is_shrunk else cohort.drawn
    measured = counted & ~cohort.any_missing(cohort.model.variables)
    used = (
        measured & cohort.weighting(measured).covered & rows_known(cohort, cohort.model.variables)
    )
    return cohort.take(np.flatnonzero(used))


def _skipped(name: str, reason: str, detail: str = "") -> Skipped:
    return Skipped(name, reason, named(detail, name))

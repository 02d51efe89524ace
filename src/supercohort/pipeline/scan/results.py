"""From each marker's fit to the whole scan's, with its false discovery rates and warnings."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtr

from supercohort.core.arrays import Flags, Floats
from supercohort.core.model import Model
from supercohort.core.notes import Note, by_kind
from supercohort.core.scan import DISCOVERY, Scan, Skipped
from supercohort.inference.block.stabilised import DesignOnly
from supercohort.inference.multiplicity import q_values

_SKEWED = 1.0
# The q value of a difference, among the discoveries. It is strict because the design's estimate has
# too short a standard error where a few people own the risk sets.
_DISAGREEMENT = 0.01
_MATERIAL = 0.5  # standard errors
_MOST_NAMED = 10


class Fitted(NamedTuple):
    name: str
    label: str
    model: Model  # of the marker's terms
    estimates: Floats
    covariance: Floats
    people: int
    cases: int
    skewness: float
    design_only: DesignOnly | None = None


def term_p_values(model: Model, estimates: Floats, covariance: Floats) -> Floats:
    """Wald's, markers by terms."""
    p_values = np.empty((len(estimates), len(model.terms)))
    for own, at in zip(p_values.T, model.positions.values(), strict=True):
        part = slice(at.start, at.stop)
        solved = np.linalg.solve(covariance[:, part, part], estimates[:, part, None])[..., 0]
        own[:] = chdtrc(len(at), (estimates[:, part] * solved).sum(axis=1))
    return p_values


def may_be_found(model: Model, estimates: Floats, covariance: Floats) -> Flags:
    """The markers that other blocks could make discoveries: no q value is below its p value."""
    return np.asarray((term_p_values(model, estimates, covariance) < DISCOVERY).any(axis=1))


def as_scan(
    analysis: str, for_skew: str, found: Sequence[Fitted | Skipped], notes: tuple[Note, ...]
) -> Scan:
    fits = [fit for fit in found if isinstance(fit, Fitted)]
    model = fits[0].model if fits else Model(())
    shape = len(fits), len(model.names)
    estimates = np.reshape([fit.estimates for fit in fits], shape)
    covariance = np.reshape([fit.covariance for fit in fits], (*shape, shape[1]))
    blank = np.full(shape[1], np.nan)
    checks = [fit.design_only or DesignOnly(blank, blank, blank) for fit in fits]
    # Nobody is far out in a group's indicator, however rare the group.
    is_number = bool(fits) and model.terms[0].bases[0].shape != "groups"
    errors = np.sqrt(np.einsum("mjj->mj", covariance))
    return Scan(
        analysis=analysis,
        for_skew=for_skew,
        markers=tuple(fit.name for fit in fits),
        labels=tuple(fit.label for fit in fits),
        columns=model.names,
        terms=tuple((label, len(at)) for label, at in model.positions.items()),
        estimates=estimates,
        std_errors=errors,
        p_values=term_p_values(model, estimates, covariance),
        people=np.array([fit.people for fit in fits], np.intp),
        cases=np.array([fit.cases for fit in fits], np.intp),
        skewness=np.array([fit.skewness for fit in fits]) * is_number,
        design_estimates=np.reshape([check.estimates for check in checks], shape),
        design_std_errors=np.reshape([check.std_errors for check in checks], shape),
        difference_errors=np.reshape([check.difference_errors for check in checks], shape),
        skipped=tuple(fit for fit in found if isinstance(fit, Skipped)),
        notes=notes,
        column_p_values=2 * ndtr(-np.abs(estimates / errors)),
        q_values=np.full((len(fits), len(model.terms)), np.nan),
        column_q_values=np.full(shape, np.nan),
    )


def whole_scan(blocks: Sequence[Scan]) -> Scan:
    """Its notes are gathered over the markers."""
    filled = [block for block in blocks if block.markers] or blocks[:1]
    arrays: dict[str, Any] = {
        name: np.concatenate([getattr(block, name) for block in filled])
        for name, value in vars(filled[0]).items()
        if isinstance(value, np.ndarray)
    }
    arrays["q_values"] = q_values(arrays["p_values"])
    arrays["column_q_values"] = q_values(arrays["column_p_values"])
    scan = replace(
        filled[0],
        markers=tuple(name for block in blocks for name in block.markers),
        labels=tuple(label for block in blocks for label in block.labels),
        skipped=tuple(skipped for block in blocks for skipped in block.skipped),
        **arrays,
    )
    notes = dict.fromkeys(note for block in blocks for note in block.notes)
    doubts = *_skips(scan), *_skew(scan), *_disagreement(scan)
    return replace(scan, notes=(*_gathered(notes), *doubts))


def _gathered(notes: Iterable[Note]) -> Iterator[Note]:
    """Thousands of markers may share a note, so they are counted and not named."""
    for first, *others in by_kind(notes):
        if others:
            first = replace(first, count=first.count + sum(note.count for note in others))
            more = _markers(len(others), "other ")
            first = first.followed_by("The same holds for {others}.", others=more)
        yield first


def _skips(scan: Scan) -> Iterator[Note]:
    total = len(scan.markers) + len(scan.skipped)
    for reason, count in Counter(skipped.reason for skipped in scan.skipped).items():
        first = next(skipped for skipped in scan.skipped if skipped.reason == reason)
        is_expected = reason in ("constant", "mostly missing") and 10 * count <= total
        yield Note(
            "markers_skipped",
            "The scan skipped {number:,} of {markers}: {reason}. "
            + (
                "The first is '{first}'. {detail}"
                if count > 1
                else "The marker is '{first}'. {detail}"
            ),
            "info" if is_expected else "warning",
            count,
            number=count,
            markers=_markers(total),
            reason=reason,
            first=first.marker,
            detail=first.detail,
        )


def _skew(scan: Scan) -> Iterator[Note]:
    count = int(np.count_nonzero(np.abs(scan.skewness) > _SKEWED))
    if count and scan.for_skew:
        message = (
            "The scan's term is skewed for {markers}, and then the {analysis} test gives many "
            "times too many small p values. Set scan.term to scale(log(marker)) or "
            "normal_score(marker), or {remedy}."
        )
        yield Note(
            "skewed_markers",
            message,
            "warning",
            count,
            markers=_markers(count),
            analysis=scan.analysis,
            remedy=scan.for_skew,
        )


def _disagreement(scan: Scan) -> Iterator[Note]:
    """The two estimates weight people differently, so they agree only if the model is right."""
    if not scan.markers:
        return
    found = (scan.q_values < DISCOVERY).any(axis=1)
    rows = np.flatnonzero(found & np.isfinite(scan.difference_errors).all(axis=1))
    differences, errors = (
        np.abs(scan.estimates - scan.design_estimates)[rows],
        scan.std_errors[rows],
    )
    # Equal fits differ by rounding.
    statistics = differences / np.maximum(scan.difference_errors[rows], 1e-3 * errors)
    significant = q_values(2 * ndtr(-statistics.ravel())).reshape(errors.shape) < _DISAGREEMENT
    gaps = (differences / errors * significant).max(axis=1)
    names = [scan.markers[rows[at]] for at in np.argsort(-gaps) if gaps[at] > _MATERIAL]
    if names:
        shown = ", ".join(f"'{name}'" for name in names[:_MOST_NAMED])
        more = f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
        message = (
            "For {number:,} of the {found} with q < {discovery}, the stabilised estimate differs "
            "from the one that needs only the sampling design: {shown}{more}. The p values hold, "
            "but the model does not fit, so the hazard ratios are not those that assaying everyone "
            "would give. For a skewed marker, set scan.term to scale(log(marker)) or "
            "normal_score(marker). If the term must stay, the nearest estimate is design_estimate "
            "in scan.csv, which scan.analysis: case_cohort (samuelsen with matched sets) gives for "
            "every marker."
        )
        yield Note(
            "scan_estimates_disagree",
            message,
            "warning",
            len(names),
            number=len(names),
            found=_markers(int(found.sum())),
            discovery=DISCOVERY,
            shown=shown,
            more=more,
        )


def _markers(count: int, kind: str = "") -> str:
    return f"{count:,} {kind}marker{'s' * (count != 1)}"

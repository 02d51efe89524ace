"""From each marker's fit to the whole scan's, with its false discovery rates and warnings."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc

from supercohort.core.arrays import Floats
from supercohort.core.model import Model
from supercohort.core.notes import Note
from supercohort.core.scan import Scan, Skipped

_SKEWED = 1.0
_QUOTED, _NUMBER = re.compile(r"'([^']+)'"), re.compile(r"\d[\d,.]*")
_ARRAYS = ("estimates", "std_errors", "p_values", "people", "cases", "skewness")


class Fitted(NamedTuple):
    name: str
    label: str
    model: Model  # of the marker's terms
    estimates: Floats
    covariance: Floats
    people: int
    cases: int
    skewness: float


def as_scan(analysis: str, found: Sequence[Fitted | Skipped], notes: tuple[Note, ...]) -> Scan:
    fits = [fit for fit in found if isinstance(fit, Fitted)]
    model = fits[0].model if fits else Model(())
    shape = len(fits), len(model.names)
    estimates = np.reshape([fit.estimates for fit in fits], shape)
    covariance = np.reshape([fit.covariance for fit in fits], (*shape, shape[1]))
    p_values = np.empty((len(fits), len(model.terms)))
    for own, at in zip(p_values.T, model.positions.values(), strict=True):
        part = slice(at.start, at.stop)
        solved = np.linalg.solve(covariance[:, part, part], estimates[:, part, None])[..., 0]
        own[:] = chdtrc(len(at), (estimates[:, part] * solved).sum(axis=1))
    # Nobody is far out in a group's indicator, however rare the group.
    is_number = bool(fits) and model.terms[0].bases[0].shape != "groups"
    return Scan(
        analysis=analysis,
        markers=tuple(fit.name for fit in fits),
        labels=tuple(fit.label for fit in fits),
        columns=model.names,
        terms=tuple((label, len(at)) for label, at in model.positions.items()),
        estimates=estimates,
        std_errors=np.sqrt(np.einsum("mjj->mj", covariance)),
        p_values=p_values,
        people=np.array([fit.people for fit in fits], np.intp),
        cases=np.array([fit.cases for fit in fits], np.intp),
        skewness=np.array([fit.skewness for fit in fits]) * is_number,
        skipped=tuple(fit for fit in found if isinstance(fit, Skipped)),
        notes=notes,
    )


def whole_scan(blocks: Sequence[Scan]) -> Scan:
    """Its notes are gathered over the markers."""
    filled = [block for block in blocks if block.markers] or blocks[:1]
    arrays: dict[str, Any] = {a: np.concatenate([getattr(b, a) for b in filled]) for a in _ARRAYS}
    scan = replace(
        filled[0],
        markers=tuple(name for block in blocks for name in block.markers),
        labels=tuple(label for block in blocks for label in block.labels),
        skipped=tuple(skipped for block in blocks for skipped in block.skipped),
        **arrays,
    )
    notes = {n.message: n for block in blocks for n in block.notes}
    names = {*scan.markers, *(skipped.marker for skipped in scan.skipped)}
    return replace(scan, notes=(*_gathered(notes.values(), names), *_skips(scan), *_skew(scan)))


def _gathered(notes: Iterable[Note], markers: Collection[str]) -> Iterator[Note]:
    groups: dict[object, list[Note]] = {}
    for note in notes:
        name = next((name for name in _QUOTED.findall(note.message) if name in markers), None)
        wording = name and _NUMBER.sub("#", note.message.replace(name, ""))
        groups.setdefault((note.code, note.level, wording or note.message), []).append(note)
    for first, *others in groups.values():
        if others:
            more = f"The same holds for {_markers(len(others), 'other ')}."
            count = first.count + sum(note.count for note in others)
            first = replace(first, message=f"{first.message} {more}", count=count)
        yield first


def _skips(scan: Scan) -> Iterator[Note]:
    total = len(scan.markers) + len(scan.skipped)
    for reason, count in Counter(skipped.reason for skipped in scan.skipped).items():
        first = next(skipped for skipped in scan.skipped if skipped.reason == reason)
        message = (
            f"The scan skipped {count:,} of {_markers(total)}: {reason}. "
            f"The {'first' if count > 1 else 'marker'} is '{first.marker}'. {first.detail}"
        )
        is_expected = reason in ("constant", "mostly missing") and 10 * count <= total
        yield Note("markers_skipped", message.strip(), "info" if is_expected else "warning", count)


def _skew(scan: Scan) -> Iterator[Note]:
    count = int(np.count_nonzero(np.abs(scan.skewness) > _SKEWED))
    if count and scan.analysis in ("case_cohort", "prentice", "samuelsen"):
        remedy = "scan.analysis to stabilised"
        if scan.analysis == "prentice":
            remedy += ", which needs the cohort's size"
        message = (
            f"The scan's term is skewed for {_markers(count)}, and then the {scan.analysis} test "
            "gives many times too many small p values. Set scan.term to scale(log(marker)) or "
            f"normal_score(marker), or {remedy}."
        )
        yield Note("skewed_markers", message, "warning", count)


def _markers(count: int, kind: str = "") -> str:
    return f"{count:,} {kind}marker{'s' * (count != 1)}"

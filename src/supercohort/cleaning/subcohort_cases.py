"""Subcohort flags that say nothing about the cases.

Data managers often flag every case, to mean "assayed", or none, to mean "control". The subcohort
is then no random sample of the cohort, which Prentice's estimator and the covariate models need.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from supercohort.cleaning.design import Design
from supercohort.core.arrays import Flags, Floats
from supercohort.core.notes import Note
from supercohort.reading.table import Field

_UNLIKELY = 1e-3


def restore_subcohort_cases(design: Design, fields: Mapping[str, Field], time: Floats) -> Design:
    """Give the cases the places in each subcohort that a random draw would have."""
    subcohorts, notes = dict(design.subcohorts), list(design.notes)
    for name, flagged in design.subcohorts.items():
        alike = [other for other, flags in design.subcohorts.items() if flags is flagged]
        if name != alike[0]:
            continue
        filled = [fields[other].filled for other in alike if other]
        assayed = design.event & np.any(filled or [design.event], axis=0)
        chance = share(flagged, ~design.event, design)
        if fault := describe_fault(flagged, assayed, chance, design.event):
            drawn = places(design.event, assayed, chance, time, design)
            members = (flagged & ~design.event) | drawn
            subcohorts |= dict.fromkeys(alike, members)
            notes.append(note(fault, int((members & design.event).sum())))
    union = np.any(list(subcohorts.values()), axis=0)
    return replace(design, subcohort=union, subcohorts=subcohorts, notes=tuple(notes))


def places(cases: Flags, assayed: Flags, chance: Floats, time: Floats, design: Design) -> Flags:
    """As many of the assayed cases as a subcohort drawn with this chance would hold of all."""
    return _evenly_spaced(assayed, chance / np.maximum(share(assayed, cases, design), 1e-9), time)


def share(members: Flags, among: Flags, design: Design) -> Floats:
    """For each person, in their sampling stratum."""
    totals = np.bincount(design.stratum, among * design.sampling.people(len(among)))
    return (np.bincount(design.stratum, members & among) / np.maximum(totals, 1))[design.stratum]


def describe_fault(flagged: Flags, assayed: Flags, chance: Floats, event: Flags) -> str | None:
    found, expected = int((flagged & event).sum()), float(chance[event].sum())
    by_chance = f"where a random subcohort would hold about {expected:,.0f}"
    if not found:
        unlikely = np.prod(1 - chance[event]) < _UNLIKELY
        return f"no case, {by_chance}" if unlikely else None
    if found <= expected or not flagged[assayed].all():
        return None
    # Chernoff's bound on the chance of so many. It is exact when they are all the cases.
    part, rest = expected / event.sum(), int(event.sum()) - found
    with np.errstate(divide="ignore"):
        bound = found * np.log(part * event.sum() / found)
    if rest:
        bound += rest * np.log((1 - part) * event.sum() / rest)
    which = "assayed cases" if rest else "cases"
    return f"all {found:,} {which}, {by_chance}" if bound < np.log(_UNLIKELY) else None


def _evenly_spaced(candidates: Flags, chance: Floats, time: Floats) -> Flags:
    """A systematic sample in order of time. It needs no seed, and varies less than a random one."""
    rows = np.flatnonzero(candidates)
    rows = rows[np.lexsort((time[rows], chance[rows]))]
    chosen = np.zeros(len(candidates), dtype=bool)
    running = np.floor(np.cumsum(np.minimum(chance[rows], 1)) + 0.5)
    chosen[rows] = np.diff(running, prepend=0) > 0
    return chosen


def note(fault: str, count: int) -> Note:
    message = (
        f"design.subcohort marks {fault}. So it does not say which cases were drawn, and {count:,} "
        "of them, evenly spaced over follow-up, were taken as members in their place. That "
        "adds no bias. If you have the column of the original draw, name that one."
    )
    return Note("subcohort_cases", message, "warning")

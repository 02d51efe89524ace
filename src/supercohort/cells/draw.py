"""Columns of the draw that say only that the cases were taken, mended once for every outcome.

Cleaning mends them for its own cases. But those are the other outcomes' non-cases, of whom the
subcohort must hold its share, and it fixes the cut points of all.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from supercohort.cells.grid import Cell, cell_settings, models, naming
from supercohort.cleaning import subcohort_cases
from supercohort.cleaning.chances import doubt_cases, sampled_cases, without_chance
from supercohort.cleaning.design import Design, find_design
from supercohort.cleaning.exclusions import eligible_people
from supercohort.cleaning.outcome import read_event, read_follow_up
from supercohort.cleaning.roles import Roles, find_roles
from supercohort.cleaning.sample_alone import (
    flags_all_cases,
    unlisted_shares,
    with_size,
    without_cases,
)
from supercohort.config.settings import Settings
from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.core.notes import Note
from supercohort.reading.read_ahead import ReadAhead
from supercohort.reading.table import Field


class _Outcome(NamedTuple):
    event: Flags
    time: Floats


def with_true_draw(read: ReadAhead, settings: Settings) -> ReadAhead:
    if not settings.outcomes or not isinstance(settings.design.subcohort, str | dict):
        return read
    by_columns: dict[tuple[str, ...], list[Roles]] = {}  # models may use different subcohorts
    for model in models(settings):
        cells = [Cell(outcome, model) for outcome in settings.outcomes]
        roles = [find_roles(cell_settings(settings, cell).cleaning) for cell in cells]
        if by_columns.setdefault(tuple(roles[0].subcohort_columns), roles) is roles:
            outcomes = []
            for cell, own in zip(cells, roles, strict=True):
                with naming(settings, cell):
                    outcomes.append(_outcome(read, own))
            read = _mended(read, roles[0], outcomes)
    return read


def _outcome(read: ReadAhead, roles: Roles) -> _Outcome:
    fields, cohort = read.table(roles.request(roles.wanted())).fields, roles.settings.cohort
    return _Outcome(read_event(fields[cohort.event], cohort)[0], read_follow_up(fields, cohort)[0])


def _mended(read: ReadAhead, roles: Roles, outcomes: list[_Outcome]) -> ReadAhead:
    table, settings = read.table(roles.request(roles.wanted())), roles.settings
    given, sieve = dict(table.fields), eligible_people(table, roles)
    cases = np.any([outcome.event for outcome in outcomes], axis=0)
    if settings.design.probability:
        sieve.keep &= ~without_chance(given, cases, roles)
    rows = np.flatnonzero(sieve.keep)
    fields = {name: field.take(rows) for name, field in given.items()}
    outcomes = [_Outcome(event[rows], time[rows]) for event, time in outcomes]
    design = find_design(fields, cases[rows], roles)
    if shares := unlisted_shares(given, cases, sieve.listed, roles):
        design = with_size(design, shares)
    notes: list[Note] = []
    for column in roles.subcohort_columns:
        names = [n for n in roles.assayed if _column(n, roles) == column]
        own = replace(design, subcohort=design.subcohorts[names[0]])
        assayed = np.any([fields[n].filled for n in names if n] or [design.event], axis=0)
        if name := settings.design.probability:
            member, certain, doubts = _by_chances(
                own, outcomes, assayed, fields[name].values, roles
            )
            notes += doubts
            read = read.with_field(name, given[name].with_values(rows[certain], np.ones(1)))
        elif settings.cohort.size == "unknown":
            member = own.subcohort
            if flags_all_cases(own):
                member, notes = member & ~own.event, [*notes, without_cases(own)]
        else:
            member = _restored(own, outcomes, assayed, notes)
        if (member != own.subcohort).any():
            read = read.with_field(column, _flagging(given[column], rows, own.subcohort, member))
    return replace(read, notes=tuple(dict.fromkeys((*read.notes, *notes))))


def _column(name: str, roles: Roles) -> object:
    given = roles.settings.design.subcohort
    return given[name] if isinstance(given, dict) else given


def _in_turn(outcomes: Sequence[_Outcome], member: Flags) -> list[_Outcome]:
    """The most often flagged first, since what others share with it says nothing of them."""
    return sorted(outcomes, key=lambda o: -(member & o.event).sum() / max(o.event.sum(), 1))


def _restored(design: Design, outcomes: list[_Outcome], assayed: Flags, notes: list[Note]) -> Flags:
    """`design.event` marks the cases of any outcome."""
    member, cases = design.subcohort, design.event
    chance, faults = subcohort_cases.share(member, ~cases, design), list[str]()
    of_all = None
    if len(np.unique(member[cases])) == 1:  # then it holds for a rare outcome too
        of_all = subcohort_cases.describe_fault(member, assayed & cases, chance, cases)
    left, mended = cases.copy(), np.zeros_like(cases)
    for event, time in _in_turn(outcomes, member):
        event = event & left
        fault = of_all or subcohort_cases.describe_fault(member, assayed & event, chance, event)
        # A file of the sample may list the members alone of an outcome that was not sampled.
        is_plain = of_all or design.sampling.extent == "cohort" or not member[event].any()
        if fault and is_plain and event.any():
            places = subcohort_cases.places(event, assayed & event, chance, time, design)
            member, mended = np.where(event, places, member), mended | event
            left &= ~event
            faults.append(fault)
    if faults:
        notes.append(subcohort_cases.note(faults[0], int((member & mended).sum())))
    return member


def _by_chances(
    design: Design, outcomes: list[_Outcome], assayed: Flags, given: Floats, roles: Roles
) -> tuple[Flags, Flags, list[Note]]:
    """The members, and the cases among them who are so for certain."""
    member, certain, notes = design.subcohort, np.zeros_like(design.event), []
    chances = np.where(given > 0, np.minimum(given, 1), np.nan)
    listed = roles.settings.cohort.size is None
    of_assay = any(event.any() and not (chances[event] < 1).any() for event, _ in outcomes)
    for event, _ in _in_turn(outcomes, member):
        if not (event := event & ~certain).any():
            continue
        own = replace(design, event=event, subcohort=member)
        if taken := sampled_cases(chances, own, assayed & event, listed, of_assay):
            if taken[1] is chances and not member[event].any():
                member = member | taken[0]
            continue
        expected, outside = np.nan_to_num(chances, nan=1), chances[event & ~member]
        fault = subcohort_cases.describe_fault(member, assayed & event, expected, event)
        has_chances = (chances[event] < 1).any()
        if fault and has_chances and not listed:
            notes.append(doubt_cases(roles.settings.design.probability or "", fault))
        if fault or not has_chances or (len(outside) and (outside == 1).all()):
            certain, member = certain | event, member | event
            chances = np.where(event, 1, chances)
    return member, certain, notes


def _flagging(field: Field, rows: Ints, before: Flags, after: Flags) -> Field:
    """In the file's own codes. One that marks everyone has no code for the others."""
    codes = field.values[rows]
    spare = 0 if field.kind == "number" and codes[before].all() else np.nan
    inside, outside = codes[before][0], next(iter(codes[~before]), spare)
    changed = before != after
    return field.with_values(rows[changed], np.where(after[changed], inside, outside))

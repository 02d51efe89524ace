"""A file that holds only the sampled people: `cohort.size`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from supercohort.cleaning.design import Design, by_stratum, find_design, members_of_any
from supercohort.cleaning.nested.sets import holds_only_sets
from supercohort.cleaning.outcome import read_event
from supercohort.cleaning.roles import Roles, find_roles
from supercohort.cleaning.subcohort_cases import share
from supercohort.config.cleaning import CleaningSettings
from supercohort.core.arrays import Flags
from supercohort.core.design import SamplingDesign
from supercohort.core.notes import Note
from supercohort.errors import InputError
from supercohort.reading.read import read_table
from supercohort.reading.table import Expect, Field

_ENOUGH = 20  # cases, for it to be no chance that all or none are members
_NEARLY_ALL = 0.9
_TOO_MANY, _UNMISTAKABLE = 1.5, 4  # times the cases that a subcohort should hold; standard errors


def holds_only_sample(source: Any, settings: CleaningSettings) -> bool:
    """Whether everyone in the file is a case or was drawn. It reads no other columns."""
    roles, event = find_roles(settings), settings.cohort.event
    if settings.design.nested:
        return holds_only_sets(source, roles)
    if not roles.subcohort_columns:
        return False
    wanted: dict[str, Expect] = dict.fromkeys((*roles.subcohort_columns, event), "levels")
    fields = read_table(source, roles.request(wanted), settings.cohort).fields
    cases, _ = read_event(fields[event], settings.cohort)
    return bool((cases | members_of_any(fields, roles) | ~fields[event].filled).all())


def unlisted_shares(
    fields: Mapping[str, Field], event: Flags, listed: Flags, roles: Roles
) -> dict[str, float]:
    """By stratum, how many non-cases outside the subcohort each subcohort non-case stands for.

    This is counted before any exclusion, so each one shrinks the cohort by that person's share.
    """
    size, settings = roles.settings.cohort.size, roles.settings.design
    if size is None or size == "unknown" or settings.probability or settings.nested:
        return {}
    rows = listed & np.all([listed, *(fields[name].filled for name in settings.strata)], axis=0)
    names = (*settings.strata, *roles.subcohort_columns)
    design = find_design({name: fields[name].take(rows) for name in names}, event[rows], roles)
    strata = design.stratum_names
    if isinstance(size, dict):
        sizes = by_stratum(size, strata, "cohort.size", others_allowed=True)
    elif len(strata) > 1:
        raise InputError(
            "cohort.size: the subcohort is stratified, so give each stratum's size, as in "
            f"{{'{strata[0]}': N, '{strata[1]}': N}}."
        )
    else:
        sizes = np.array([size])
    held = np.bincount(design.stratum)
    for name, given, found in zip(strata, sizes, held, strict=True):
        if given < found:
            where = f" of stratum '{name}'" if len(strata) > 1 else ""
            raise InputError(
                f"cohort.size is {given:,}, but the file alone holds {found:,} people{where}. "
                "Give the size of the cohort that the sample was drawn from."
            )
    members = np.bincount(design.stratum, design.subcohort & ~design.event)
    outside = sizes - np.bincount(design.stratum, design.subcohort | design.event)
    return dict(zip(strata, (outside / np.maximum(members, 1)).tolist(), strict=True))


def with_size(design: Design, shares: Mapping[str, float]) -> Design:
    """Anyone else in the file was listed for a reason, so members stand for them too."""
    each = np.array([shares[name] for name in design.stratum_names])[design.stratum]
    unlisted = np.where(design.subcohort, each, -1) * ~design.event
    return replace(design, sampling=SamplingDesign(unlisted=unlisted, extent="sample"))


def doubt_whole(design: Design, roles: Roles) -> Design:
    """R's `cch` wants a size, so one is easily given beside the whole cohort."""
    size, rows = roles.settings.cohort.size, len(design.event)
    if not isinstance(size, int | dict) or (design.event | design.subcohort).all():
        return design
    total = sum(size.values()) if isinstance(size, dict) else size
    if rows < _NEARLY_ALL * total:
        return design
    message = (
        f"cohort.size is for a file of the sample alone, but this one holds {rows:,} of the "
        f"{total:,} people. If it is the whole cohort, remove cohort.size: the analyses that use "
        "everyone are more precise."
    )
    return replace(design, notes=(*design.notes, Note("size_of_whole_cohort", message, "warning")))


def doubt_listed_cases(design: Design) -> Design:
    """A subcohort holds the same share of the cases as of the rest, if all are listed."""
    event = design.event
    found = int(np.count_nonzero(design.subcohort & event))
    expected = float(share(design.subcohort, ~event, design)[event].sum())
    if found <= max(_TOO_MANY * expected, expected + _UNMISTAKABLE * (expected**0.5 + 1)):
        return design
    message = (
        f"The subcohort holds {found:,} of the file's {event.sum():,} cases, where cohort.size "
        f"implies about {expected:,.0f}. If the file lacks some of the cohort's cases, as of an "
        "outcome that was not sampled, the estimates are biased: list them all, assayed or not. "
        "Otherwise check cohort.size and design.strata."
    )
    return replace(design, notes=(*design.notes, Note("cases_not_listed", message, "warning")))


def without_size(design: Design, roles: Roles) -> Design:
    """Prentice's fit needs no weights, as long as each risk set has one sampling fraction."""
    for name in roles.settings.design.strata:
        if name not in roles.formula.strata:
            raise InputError(
                f"The subcohort was stratified by '{name}', and the strata's sizes are not known. "
                f"Give them in cohort.size, or add strata({name}) to the formula."
            )
    design = replace(design, sampling=SamplingDesign(extent="unweighted"))
    if not flags_all_cases(design):
        return design
    return replace(
        design,
        subcohort=design.subcohort & ~design.event,
        subcohorts={name: own & ~design.event for name, own in design.subcohorts.items()},
        notes=(*design.notes, without_cases(design)),
    )


def flags_all_cases(design: Design) -> bool:
    flagged = design.subcohort[design.event]
    return len(flagged) >= _ENOUGH and bool(flagged.all())


def without_cases(design: Design) -> Note:
    message = (
        f"design.subcohort marks all {design.event.sum():,} cases, so it does not say which were "
        "drawn. All were taken as outside the subcohort, which exaggerates the hazard ratios "
        "unless the event is rare. Name the column of the original draw, or set cohort.size."
    )
    return Note("subcohort_cases", message, "warning")

"""Signs that the file does not code the design as the config takes it to.

Only the cases and the subcohort are assayed, so who has a value shows what the columns mean.
"""

import re
from collections.abc import Iterator

import numpy as np

from supercohort.core.arrays import Flags
from supercohort.core.notes import Note
from supercohort.designs.design import Design
from supercohort.errors import InputError
from supercohort.reading.table import Field
from supercohort.roles import Roles

_CENSORED = re.compile(
    r"(?<![a-z])(cnsr|cens(or(ed|ing)?)?|alive|surviv(ed|or)|event.?free|no.?event)(?![a-z])",
    re.IGNORECASE,
)
_ENOUGH = 20  # people, to judge a share by
_LOPSIDED = 4
_MOSTLY_CASES = 0.8  # a case-cohort design would then save next to nothing
_UNMISTAKABLE = 16  # a likelihood ratio statistic; its one-sided p-value is 3e-5


def check_coding(
    fields: dict[str, Field], design: Design, roles: Roles, other_cases: Flags
) -> Iterator[Note]:
    """Under design.mask, also blanks in `fields` what only stands in for the unassayed.

    Another outcome's cases may have been assayed, and differ from the rest, so they show nothing.
    """
    nobody = np.zeros_like(design.event)
    assayed = np.logical_or.reduce([nobody, *(fields[name].filled for name in roles.expensive)])
    pool, cases = ~design.subcohort & ~design.event, ~design.subcohort & design.event
    pool &= ~other_cases
    in_pool, in_cases = _share(assayed, pool), _share(assayed, cases)
    if in_pool and roles.subcohort_columns:
        _refuse_reversed(assayed, pool, cases, design, roles)
        for name in roles.expensive:
            yield from check_filler(name, fields, design, pool, roles.settings.design.mask)
    if not in_cases > _LOPSIDED * in_pool:
        yield from _doubt_event(fields[roles.settings.cohort.event], design.event.mean(), roles)
    settings = roles.settings
    if roles.subcohort_columns and not (settings.cohort.size or settings.design.probability):
        yield from _doubt_whole_cohort(design)


def _share(members: Flags, among: Flags) -> float:
    return int(np.count_nonzero(members & among)) / max(int(np.count_nonzero(among)), 1)


def _refuse_reversed(
    assayed: Flags, pool: Flags, cases: Flags, design: Design, roles: Roles
) -> None:
    in_pool = _share(assayed, pool)

    def lacks_assays(group: Flags) -> bool:
        is_clear = in_pool > 0.2 and np.count_nonzero(group) >= _ENOUGH
        return bool(is_clear and _LOPSIDED * _share(assayed, group) < in_pool)

    if lacks_assays(cases) and 2 * np.count_nonzero(cases) > np.count_nonzero(pool):
        raise InputError(
            f"Outside the subcohort, {in_pool:.0%} of the non-cases were assayed but only "
            f"{_share(assayed, cases):.0%} of the cases. So '{roles.settings.cohort.event}' "
            "seems to mark the censored: set cohort.event_value to what means the event, such as 0."
        )
    if lacks_assays(members := design.subcohort & ~design.event):
        raise InputError(
            f"Of the non-cases, {in_pool:.0%} were assayed outside the subcohort but only "
            f"{_share(assayed, members):.0%} in it. Check design.subcohort, and set "
            "design.subcohort_value to what marks a member."
        )


def _doubt_event(field: Field, share: float, roles: Roles) -> Iterator[Note]:
    settings = roles.settings.cohort
    meaning = field.labels.get(1) or re.sub(r"(?<=[a-z])(?=[A-Z])", " ", settings.event)
    is_named = _CENSORED.search(meaning)
    if settings.event_value is None and (is_named or share > _MOSTLY_CASES):
        sign = "its name or label" if is_named else f"a share of {share:.0%}"
        yield Note(
            "censoring_flag",
            "1 in '{event}' was taken as the event, but {sign} suggests that it means censored. "
            "Set cohort.event_value: 0 if it does, or 1 if it does not.",
            "warning",
            event=settings.event,
            sign=sign,
        )


def check_filler(
    name: str, fields: dict[str, Field], design: Design, pool: Flags, mask: bool
) -> Iterator[Note]:
    """One value for most people outside the sample, such as 0, that few in the subcohort have."""
    field = fields[name]
    subcohort, filled = design.subcohorts[name], field.filled
    outside, inside = filled & ~subcohort & ~design.event, filled & subcohort & ~design.event
    outside &= pool | design.subcohort
    if np.count_nonzero(outside) < _ENOUGH:
        return
    values = (
        field.values
        if field.limits is None
        else np.where(np.isnan(field.limits), field.values, -np.inf)
    )
    filler = np.sort(values[outside])[np.count_nonzero(outside) // 2]
    has_it = values == filler
    there, here = _share(has_it, outside), _share(has_it, inside)
    if there <= 0.5 or 1 - there > (1 - here) / 2:
        return
    if _evidence(has_it, outside, inside, design) < 2 * _UNMISTAKABLE:
        return
    if mask:
        fields[name] = field.without(has_it & outside)
        return
    what = {0: "0", -np.inf: "below its limit"}.get(filler, "the same")
    remedy = "set design.mask: true to use only the sample's values"
    if field.kind == "text":
        what, remedy = "the same", "list the word in cohort.missing_codes"
    message = (
        "'{variable}' is {what} for {number:people} outside the case-cohort sample ({there:.0%}), "
        "but for {here:.0%} of the subcohort. If that means not assayed, leave those cells empty, "
        "or {remedy}."
    )
    note = Note(
        "filler_values",
        message,
        "warning",
        variable=name,
        what=what,
        number=int(np.count_nonzero(has_it & outside)),
        there=there,
        here=here,
        remedy=remedy,
    )
    if there > 0.98:
        raise InputError(note.message)
    yield note


def _doubt_whole_cohort(design: Design) -> Iterator[Note]:
    """A random subcohort has the cohort's share of cases. In an extract, the others have more."""
    event, members = design.event, design.subcohort
    here, there = _share(event, members), _share(event, ~members)
    if here == 0 or there == 0:  # the flags say nothing of the cases, so go by its size
        is_extract = _share(members, ~event) > 0.5 and int(event.sum()) >= _ENOUGH
    else:
        is_extract = there > here and _evidence(event, ~members, members, design) > _UNMISTAKABLE
    if is_extract:
        yield Note(
            "not_whole_cohort",
            "The subcohort is {share:.0%} of the file, and cases are {here:.1%} of it but "
            "{there:.1%} of the others. If the file holds only the subcohort and the cases of "
            "several endpoints, the weights and risks are wrong: give the whole cohort, or set "
            "cohort.size. If the subcohort was stratified, check design.strata.",
            "warning",
            share=members.mean(),
            here=here,
            there=there,
        )


def _evidence(marked: Flags, more: Flags, fewer: Flags, design: Design) -> float:
    """The likelihood ratio statistic that one group has more marks, within sampling strata."""
    strata = len(design.stratum_names)
    cell = (design.stratum * 2 + more) * 2 + marked
    table = np.bincount(cell[more | fewer], minlength=4 * strata).reshape(strata, 2, 2)
    totals = np.maximum(table.sum(axis=(1, 2), keepdims=True), 1)
    expected = table.sum(axis=1, keepdims=True) * table.sum(axis=2, keepdims=True) / totals
    # Summed over the strata, so that many small ones do not add up to a large statistic.
    found, expected = table.sum(axis=0), expected.sum(axis=0)
    if found[1, 1] <= expected[1, 1]:
        return 0.0
    seen = found > 0
    return float(2 * np.sum(found[seen] * np.log(found[seen] / expected[seen])))

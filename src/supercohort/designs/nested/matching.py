"""The declared matching, and whether the sets bear it out."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.core.notes import Note
from supercohort.designs.nested.cases import by_set
from supercohort.errors import InputError
from supercohort.reading.table import Field
from supercohort.sampling.nested import MatchedRiskSets

_RELAXED = 0.1  # of the controls; studies loosen their criteria where they find no match
_ROUNDING = 1e-9
_SETS_TRIED, _PEOPLE_TRIED = 300, 40
_UNMISTAKABLE = 5  # standard errors


@dataclass(frozen=True)
class Listing:
    """The places of the sets that have a case."""

    person: Ints
    number: Ints  # from 0, with no gaps
    case: Flags  # of whichever outcome the set was drawn for

    @property
    def sets(self) -> int:
        return int(self.number.max()) + 1

    def span(self, values: Floats) -> tuple[Floats, Floats]:
        """Each set's lowest and highest value among its cases, or failing that its controls."""
        own = values[self.person]
        lowest, highest = (
            np.where(np.isnan(of_cases), by_set(end, own, self.number, self.sets), of_cases)
            for end in (np.fmin, np.fmax)
            for of_cases in [by_set(end, own[self.case], self.number[self.case], self.sets)]
        )
        return lowest, highest

    def window(self, values: Floats, width: float) -> tuple[Floats, Floats]:
        low, high = self.span(values)
        return low - width - _ROUNDING * abs(low), high + width + _ROUNDING * abs(high)


def check_matching(
    listing: Listing, fields: Mapping[str, Field], widths: Mapping[str, float | None]
) -> Iterator[Note]:
    """A width of None is an exact match."""
    for name, width in widths.items():
        values = fields[name].values
        low, high = (ends[listing.number] for ends in listing.window(values, width or 0))
        own = values[listing.person]
        broken = (own < low) | (own > high)
        if width is None:
            key, fault = "matched_on", f"differ from their set's case in '{name}'"
            remedy = "take it out, or give it a caliper in design.nested.within"
            broken |= own > listing.span(values)[0][listing.number]
        else:
            unit = " days" if fields[name].kind == "date" else ""
            key, fault = "within", f"are over {width:g}{unit} from their set's case in '{name}'"
            remedy = "widen the caliper, or take it out"
        yield from judge(broken, listing, f"design.nested.{key}", fault, remedy, "matching_broken")


def judge(
    broken: Flags, listing: Listing, key: str, fault: str, remedy: str, code: str
) -> Iterator[Note]:
    count, controls = int(broken.sum()), int((~listing.case).sum())
    if not count:
        return
    message = "{key}: {number:,} of the {controls:,} controls {fault}."
    note = Note(code, message, "warning", key=key, number=count, controls=controls, fault=fault)
    advice = "Check design.nested.set and the file. If they are right, {remedy}."
    if count > _RELAXED * controls:
        raise InputError(note.followed_by(advice, remedy=remedy).message)
    yield note.followed_by("They stay in their sets. " + advice, remedy=remedy)


def doubt_undeclared(
    listing: Listing, risk_sets: MatchedRiskSets, fields: Mapping[str, Field]
) -> Iterator[Note]:
    """Are the controls more like their case than the rest of its risk set is?"""
    numbers = np.unique(np.linspace(0, listing.sets - 1, _SETS_TRIED).astype(np.intp))
    members = [
        people[np.linspace(0, len(people) - 1, min(_PEOPLE_TRIED, len(people))).astype(np.intp)]
        for people in risk_sets.members(numbers)
    ]
    others = np.repeat(numbers, list(map(len, members))), np.concatenate(members)
    controls = listing.number[~listing.case], listing.person[~listing.case]
    case = np.zeros(listing.sets, dtype=np.intp)
    case[listing.number[listing.case]] = listing.person[listing.case]

    def distance(field: Field, number: Ints, person: Ints) -> Floats:
        gaps = np.abs(field.values[person] - field.values[case[number]])
        known = ~np.isnan(gaps) & (person != case[number])
        gaps = (gaps > 0 if field.kind == "text" else gaps)[known]
        counts = np.bincount(number[known], minlength=listing.sets)
        return np.bincount(number[known], gaps, listing.sets) / np.where(counts, counts, np.nan)

    for name, field in fields.items():
        found, expected = distance(field, *controls), distance(field, *others)
        known = ~np.isnan(found + expected)
        found, expected = found[known], expected[known]
        error = np.linalg.norm(expected - found)
        if 2 * found.sum() < expected.sum() and (expected - found).sum() > _UNMISTAKABLE * error:
            yield Note(
                "undeclared_matching",
                "Controls are far more like their cases in '{variable}' than chance allows. If "
                "they were matched on it, or on something close to it, add that to "
                "design.nested.matched_on or within. Until then only one analysis is valid: set "
                "main: conditional.",
                "warning",
                variable=name,
            )

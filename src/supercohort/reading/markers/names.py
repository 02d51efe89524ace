"""From the names and patterns of `scan.markers` to the files' columns and assays."""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from supercohort.config.scan import EXCEPT, is_listed, is_pattern, matcher
from supercohort.errors import InputError
from supercohort.reading.lab.files import LabFile
from supercohort.reading.names import Header, absent_column, fold
from supercohort.reading.plates import USUAL_NAMES
from supercohort.reading.read import OpenStudy

MAX_MARKERS = 1_000_000
_EVERY_ASSAY = "*"
# As Olink's Explore and Target exports name them. CTRL alone is a protein.
_OLINK_CONTROL = re.compile(
    r"(?i)((extension|incubation|amplification|detection) control|(ext|inc|amp|det) ctrl)( \d+)?"
)


class Candidate(NamedTuple):
    names: tuple[str, ...]  # that find it and nothing else, the one to report first
    aliases: tuple[str, ...]  # some of which it may share
    in_lab: bool
    is_control: bool = False


def find_markers(
    studies: Sequence[OpenStudy], given: Sequence[str], reserved: Collection[str]
) -> dict[str, str]:
    """Each marker's name and label, in the order of `given` and then of the files.

    A pattern passes over the `reserved` columns, which the config uses for something else, and
    over a vendor's controls.
    """
    taken = {*map(fold, reserved), *USUAL_NAMES}
    candidates = list(_candidates(studies))
    by_name = {fold(name): c for c in candidates for name in c.names}
    found: dict[str, tuple[str, Candidate]] = {}
    for pattern in (name for name in given if not name.startswith(EXCEPT)):
        if is_pattern(pattern):
            matches = list(_matching(pattern, candidates, taken))
            if not matches:
                raise InputError(f"scan.markers: {_no_match(pattern, studies)}")
        else:
            matches = [(pattern, _named(pattern, studies, by_name, reserved))]
        for name, candidate in matches:
            found.setdefault(fold(candidate.names[0]), (name, candidate))
    left_out = [matcher(name[1:]) for name in given if name.startswith(EXCEPT)]
    markers = {
        name: next((alias for alias in reversed(c.aliases) if fold(alias) != fold(name)), "")
        for name, c in found.values()
        if not any(rule.fullmatch(n) for rule in left_out for n in (*c.names, *c.aliases))
    }
    if not 0 < len(markers) <= MAX_MARKERS:
        raise InputError(
            f"scan.markers gives {len(markers):,} markers. List from 1 to {MAX_MARKERS:,}."
        )
    return markers


def controls_passed_over(
    studies: Sequence[OpenStudy], given: Sequence[str], markers: Collection[str]
) -> list[str]:
    """Those that a pattern of `given` matches, and that are not among its `markers` by name."""
    named = set(map(fold, markers))
    patterns = [name for name in given if is_pattern(name) or name.startswith(EXCEPT)]
    found = (
        control.names[0]
        for control in _candidates(studies)
        if control.is_control and named.isdisjoint(map(fold, control.names))
        if any(is_listed(name, patterns) for name in (*control.names, *control.aliases))
    )
    return list(dict.fromkeys(found))


def _matching(
    pattern: str, candidates: list[Candidate], taken: set[str]
) -> Iterator[tuple[str, Candidate]]:
    only_lab = pattern == _EVERY_ASSAY and any(c.in_lab for c in candidates)
    matches = matcher(pattern).fullmatch
    for candidate in (c for c in candidates if c.in_lab or not only_lab):
        name = next(filter(matches, candidate.names), None)
        if name is None and any(map(matches, candidate.aliases)):
            name = candidate.names[0]
        if name is not None and fold(name) not in taken and not candidate.is_control:
            yield name, candidate


def _named(
    name: str, studies: Sequence[OpenStudy], known: dict[str, Candidate], reserved: Collection[str]
) -> Candidate:
    headers = [header for study in studies for header in study.headers]
    if not [header.position(name) for header in headers if name in header]:
        hint = f" Write a list in brackets, as [{name}]." if "," in name else ""
        hint = hint or ' For several columns, write a pattern such as "prot_*".'
        raise InputError(f"scan.markers: {absent_column(name, headers)}{hint}")
    if name in reserved:
        raise InputError(
            f"scan.markers: the config uses '{name}' as a covariate, or for the outcome or the "
            "design, so it cannot be a marker too. Take it out of one of them."
        )
    return known.get(fold(name)) or Candidate((name,), (), False)


def _candidates(studies: Sequence[OpenStudy]) -> Iterator[Candidate]:
    for study in studies:
        for file in study.lab:
            yield from _assays(file)
        for position, name in enumerate(study.cohort.header.names):
            if name:
                yield Candidate((name,), (), False, position in study.cohort.controls)


def _assays(file: LabFile) -> Iterator[Candidate]:
    header = file.header
    aliases: dict[int, list[str]] = {}
    for alias, position in header.aliases:
        aliases.setdefault(position, []).append(alias)
    first = len(file.source.header.names) if file.long else 0
    for position, name in enumerate(header.names[first:], first):
        own = tuple(aliases.get(position, ()))
        describes_sample = file.source.is_vendors and not file.long and not name.startswith("seq.")
        if name and not describes_sample and fold(name) != fold(file.id):
            unique = [alias for alias in own if _finds_only(header, alias, position)]
            # Olink's ids mean nothing to a reader, while SomaScan's are what papers cite.
            names = (*unique, name) if file.long else (name, *unique)
            is_olinks = file.source.is_vendors and any(map(_OLINK_CONTROL.fullmatch, (name, *own)))
            yield Candidate(names, own, True, is_olinks or position in file.source.controls)


def _finds_only(header: Header, alias: str, position: int) -> bool:
    return header.count(alias) == 1 and header.position(alias) == position


def _no_match(pattern: str, studies: Sequence[OpenStudy]) -> str:
    headers = [header for study in studies for header in study.headers]
    origins = " or ".join(dict.fromkeys(header.origin for header in headers))
    last = headers[-1]  # a lab's, if there is one
    example = "" if last.is_data else f" The last column of {last.origin} is '{last.names[-1]}'."
    return (
        f"'{pattern}' matches no column of {origins} that is free to be a marker.{example} "
        "In a pattern, * stands for any characters and ? for one."
    )

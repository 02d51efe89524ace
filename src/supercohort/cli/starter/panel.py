"""Recognise the hundreds of assay columns that call for a scan."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from supercohort.cli.starter.column_profiles import FEW_VALUES, Profile
from supercohort.cli.starter.guessing import Guess
from supercohort.config.scan import EXCEPT, is_listed

_FEWEST = 100
_FAMILY = 20  # columns that share a prefix
_PREFIX = re.compile(r"[A-Za-z]+[_.\- ]|[A-Za-z]+(?=\d)")


@dataclass(frozen=True)
class Panel:
    markers: list[str]  # as scan.markers
    count: int
    is_positive: bool


def find_panel(names: list[str], profiles: list[Profile], guess: Guess) -> Panel | None:
    """Only some columns of a wide file were read. The others are judged by their names."""
    assays = {p.name for p in guess.expensive}
    if guess.is_sample_alone:  # missing values do not set the assays apart there
        roles = (guess.id, guess.time, guess.entry, guess.probability, guess.weight)
        taken = {profile.name for profile in roles if profile}
        assays = {p.name for p in profiles if _is_measurement(p) and p.name not in taken}
    others = [p.name for p in profiles if p.name not in assays and p.distinct > 1]
    families = Counter(found[0] for name in names if (found := _PREFIX.match(name)))
    prefixes = [prefix for prefix, count in families.items() if count >= _FAMILY]
    patterns = [f"{p}*" for p in prefixes if _count(assays, p) > 4 * _count(others, p)]
    read = {profile.name for profile in profiles}
    covered = [name for name in names if is_listed(name, patterns)]
    if len(covered) < _FEWEST or 2 * len(assays & set(covered)) < len(assays):
        if len(assays) < _FEWEST:
            return None
        patterns = ["*"]  # such as the names of genes
        if guess.is_sample_alone:
            others += [profile.name for profile in guess.low_cost]
    elif not guess.is_sample_alone:
        patterns += [name for name in names if name in assays and name not in covered]
    markers = [*patterns, *(EXCEPT + n for n in dict.fromkeys(others) if is_listed(n, patterns))]
    listed = {name for name in names if name and is_listed(name, markers)}
    seen = [p for p in profiles if p.name in listed & read and p.distinct > 1]
    return Panel(markers, len(listed), all(profile.smallest > 0 for profile in seen))


def without_markers(guess: Guess, panel: Panel) -> Guess:
    low_cost = [p for p in guess.low_cost if not is_listed(p.name, panel.markers)]
    return replace(guess, expensive=[], low_cost=low_cost)


def _is_measurement(profile: Profile) -> bool:
    return profile.kind == "number" and profile.distinct > FEW_VALUES


def _count(names: set[str] | list[str], prefix: str) -> int:
    return sum(name.startswith(prefix) for name in names)

"""Guess the role of each column from its name and its missing values."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from supercohort.cli.starter.column_profiles import FEW_VALUES, Profile
from supercohort.cli.starter.matched_sets import Reader, Sets, as_sets, with_matching
from supercohort.core.arrays import Flags

# Patterns over a name's words joined by "_", the more telling first.
_NAMES = {
    "id": ("id", "(p|e|subj|pat|study|person)id|seqno|seqn|subject|participant|patient|person"),
    "subcohort": ("(in)?sub_?cohort", "subco?h?|in_sub|sc", "sub|selected|sampled"),
    "set": (
        "(case|match(ed|ing)?|risk)_?(set|group|grp|pair|id|no|num)(id)?",
        "(set|pair|strat(um|a)?)(id|no|num)?|match(ed)?",
    ),
    "event": (
        "event|case|failure|fail|caco|casecontrol",
        "status|outcome|delta|incident",
        "death|died|dead|relapse|rel|cancer",
    ),
    "entry": (
        "entry|enter|enrol+(ment|ed)?|start|tstart|recruit(ment|ed)?",
        "(age|date|time)_(in|baseline)|baseline_date",
    ),
    "time": (
        "follow_?up|fu_?time|surv_?time|tte|person_?years|pyrs?",
        "exit|stop|tstop|(age|date|time)_(out|end)|end_date",
        "time",
        "fu|survival|days|months|years|edrel|t",
    ),
    "probability": (
        "p_(sampled?|sampling|selected|sub|incl)|prob(ability)?|sampl(e|ing)_?frac(tion)?|pi",
    ),
    "weight": (
        "weights?_sampling|(sampl(e|ing)|design|cc|sub)_?(weights?|wg?t)|ipw",
        "weights?|wg?t|w",
    ),
    "bookkeeping": ("unnamed|row_?names|index",),
}
_MOST_LOW_COST = 10
_MANY = 20  # people, for a pattern to be no chance


@dataclass(frozen=True)
class Guess:
    id: Profile | None
    time: Profile | None
    entry: Profile | None
    event: Profile | None
    subcohort: Profile | None
    expensive: list[Profile]
    low_cost: list[Profile]
    probability: Profile | None = None
    weight: Profile | None = None
    sets: Sets | None = None  # of a nested sample, whose `subcohort` marks the rows in one

    @property
    def is_sample_alone(self) -> bool:
        if self.event is None or self.subcohort is None:
            return False
        return bool((_marked(self.event) | _marked(self.subcohort) | ~self.event.filled).all())


def _matches(name: str, pattern: str) -> bool:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", "_", name).lower()
    return re.search(f"(^|_)({pattern})(_|$)", words) is not None


def is_telling(name: str) -> bool:
    return any(_matches(name, pattern) for patterns in _NAMES.values() for pattern in patterns)


def _named(role: str, left: list[Profile], fits: Callable[[Profile], bool]) -> Iterator[Profile]:
    return (p for pattern in _NAMES[role] for p in left if _matches(p.name, pattern) and fits(p))


def guess_roles(profiles: list[Profile], read: Reader) -> Guess:
    left = list(profiles)

    def claim(role: str, fits: Callable[[Profile], bool]) -> Profile | None:
        found = next(_named(role, left, fits), None)
        left[:] = [profile for profile in left if profile is not found]
        return found

    sets = _find_sets(left, read)
    left = [profile for profile in left if not sets or profile.name != sets.column.name]
    identifier = claim("id", lambda p: _may_be_id(p, repeats=sets is not None))
    subcohort = claim("subcohort", _may_be_subcohort)
    if sets:
        subcohort = sets.column
    if subcohort is not None and subcohort.groups is not None and subcohort.distinct > 1:
        subcohort = replace(subcohort, upper=subcohort.groups == _members_group(subcohort))
    event = _selects_for_assay(left, subcohort)
    if event is None:
        named = next(_named("event", left, _may_be_event), None)
        event = _called_for_sample(left, subcohort, sets, named) or named
    left = [profile for profile in left if profile is not event]
    if sets:  # a file may mark the cases both by person and by row
        left = [p for p in left if not (_may_be_event(p) and _matches(p.name, _NAMES["event"][0]))]
    starts = "|".join(_NAMES["entry"])
    time = claim("time", lambda p: _may_be_time(p) and not _matches(p.name, starts))
    entry = claim("entry", lambda p: _may_be_time(p) and _starts(p, time))
    probability = claim(
        "probability", lambda p: p.smallest >= 0 and p.largest <= 1 and not p.is_whole
    )
    weight = claim("weight", _may_be_weight)
    while claim("weight", _may_be_weight) or claim("bookkeeping", lambda p: True):
        pass
    usable = [profile for profile in left if _may_be_term(profile) and not _tells(profile, event)]
    expensive = [profile for profile in usable if _is_expensive(profile, event, subcohort)]
    plain = [profile for profile in usable if profile.kind != "unclear" and not profile.is_censored]
    low_cost = [profile for profile in plain if profile.missing < 0.1]
    names = {profile.name for profile in expensive}
    low_cost = [profile for profile in low_cost if profile.name not in names][:_MOST_LOW_COST]
    if sets:
        others = [p for p in (*left, entry) if p and p.kind != "unclear" and p.missing < 0.1]
        sets = with_matching(sets, _marked(event) if event else None, others, read)
    return Guess(
        identifier, time, entry, event, subcohort, expensive, low_cost, probability, weight, sets
    )


def _find_sets(profiles: list[Profile], read: Reader) -> Sets | None:
    """Unless a column is plainly a subcohort's."""
    plainly = "|".join(_NAMES["subcohort"][:2])
    if any(_matches(p.name, plainly) and _may_be_subcohort(p) for p in profiles):
        return None
    named = (p for pattern in _NAMES["set"] for p in profiles if _matches(p.name, pattern))
    return next(filter(None, (as_sets(profile, read) for profile in named)), None)


def _may_be_subcohort(profile: Profile) -> bool:
    return profile.kind != "unclear" and 0 < profile.distinct <= 3


def _may_be_id(profile: Profile, repeats: bool) -> bool:
    """A person has a row for each matched set that they are in."""
    mostly_unique = not profile.missing and 2 * profile.distinct > len(profile.filled)
    is_label = profile.is_whole or profile.kind == "unclear"
    return is_label and (mostly_unique if repeats else profile.is_unique)


def _members_group(subcohort: Profile) -> int:
    """The 1 of codes from 0, or else the rarest value."""
    assert subcohort.groups is not None
    if subcohort.kind == "number" and subcohort.smallest == 0:
        return 1
    return int(np.bincount(subcohort.groups[subcohort.groups >= 0]).argmin())


def member_code(subcohort: Profile) -> int | None:
    """The number that marks a member, where the config has to give it."""
    if subcohort.kind != "number" or subcohort.smallest + subcohort.distinct <= 2:
        return None
    return int(subcohort.smallest) + _members_group(subcohort)


def _may_be_event(profile: Profile) -> bool:
    return profile.kind == "number" and profile.upper is not None and profile.missing < 0.2


def _selects_for_assay(profiles: list[Profile], subcohort: Profile | None) -> Profile | None:
    """Outside the subcohort only cases are assayed, which gives the event column away."""
    if subcohort is None:
        return None
    members = _marked(subcohort)
    assayed = [
        profile.filled[~members]
        for profile in profiles
        if _share(profile.filled[members]) > 0.5 > _share(profile.filled[~members])
    ]
    best, best_overlap = None, 0.7
    for profile in filter(_may_be_event, profiles):
        cases = _marked(profile)[~members]
        for filled in assayed[:5]:
            overlap = (cases & filled).sum() / max((cases | filled).sum(), 1)
            if overlap > best_overlap:
                best, best_overlap = profile, overlap
    return best


def _called_for_sample(
    profiles: list[Profile], subcohort: Profile | None, sets: Sets | None, named: Profile | None
) -> Profile | None:
    """The rarest event that every matched set has, or everyone outside a sample's subcohort.

    It takes the place of a `named` one that is commoner, as death is than one of its causes.
    """
    if subcohort is None:
        return None
    members = _marked(subcohort)

    def explains(cases: Flags) -> bool:
        if sets:
            return _share(np.bincount(sets.number, cases[sets.column.filled]) > 0) > 0.9
        outside = cases[~members]
        return len(outside) >= _MANY and bool(outside.all()) and _share(cases[members]) < 0.5

    def size(profile: Profile) -> int:
        return int(_marked(profile).sum())

    found = (p for p in profiles if _may_be_event(p) and explains(_marked(p)))
    rarest = min(found, key=size, default=None)
    margin = 1.5 if sets else 1  # sets may mark one event both by person and by row
    return rarest if rarest and (named is None or size(named) > margin * size(rarest)) else None


def _may_be_weight(profile: Profile) -> bool:
    """A column that is just called weight is the body's, unless it has a few values or a 1."""
    if _matches(profile.name, _NAMES["weight"][0]):
        return True
    few = 1 < profile.distinct <= FEW_VALUES and profile.largest > FEW_VALUES
    return profile.kind == "number" and (few or (profile.smallest == 1 and not profile.is_whole))


def _may_be_time(profile: Profile) -> bool:
    is_number = profile.kind == "number" and profile.smallest >= 0
    is_undecided_date = profile.kind == "unclear"
    is_time = is_number or profile.kind == "date" or is_undecided_date
    return is_time and profile.distinct > 2 and profile.missing < 0.2


def _starts(entry: Profile, time: Profile | None) -> bool:
    """Are both on one scale? Age at entry beside years of follow-up is only a covariate."""
    if time is None or entry.kind != time.kind:
        return False
    is_age = _matches(entry.name, "age"), _matches(time.name, "age")
    return entry.kind != "number" or (is_age[0] == is_age[1] and entry.smallest <= time.smallest)


def _may_be_term(profile: Profile) -> bool:
    if profile.distinct < 2 or "`" in profile.name:
        return False
    if profile.kind == "text":
        return profile.distinct <= FEW_VALUES
    if profile.kind == "unclear":
        return profile.is_mostly_numbers
    return profile.kind == "number" and not (profile.is_unique and profile.is_whole)


def _tells(profile: Profile, event: Profile | None) -> bool:
    """Is this the outcome again? In a status of alive, case or dead, no value has both kinds.

    Beside a cause of death, death has one value with no case.
    """
    if event is None or profile.groups is None:
        return False
    known, cases = event.filled & (profile.groups >= 0), _marked(event)
    of_cases, of_others = profile.groups[known & cases], profile.groups[known & ~cases]
    apart = _share(~np.isin(of_others, of_cases))
    return not apart < 1 or (profile.distinct == 2 and apart * len(of_cases) >= _MANY)


def _is_expensive(profile: Profile, event: Profile | None, subcohort: Profile | None) -> bool:
    """Measured in most of the subcohort, and in few others but cases."""
    if event is None or subcohort is None:
        return profile.missing > 0.5
    members = _marked(subcohort)
    cases = _marked(event)
    return (
        _share(profile.filled[members & ~cases]) > 0.5 > _share(profile.filled[~members & ~cases])
    )


def _marked(profile: Profile) -> Flags:
    return profile.filled if profile.upper is None else profile.upper


def _share(flags: Flags) -> float:
    return float(flags.mean()) if len(flags) else np.nan

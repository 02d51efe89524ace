"""Groups that a study sampled as it did an outcome's cases, although the config lists no such one.

Each joins the outcomes, so that the one rule of `chances.py` gives its people their chances.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from supercohort.core.arrays import Flags, Floats
from supercohort.designs.columns import has_assay, members_of_any
from supercohort.designs.outcomes import Outcomes
from supercohort.reading.outcome import read_competing, read_event, read_follow_up
from supercohort.reading.table import Field
from supercohort.roles import Roles

_FEWEST = 10  # people, to judge a share by
_MOST, _AT_MOST_HALF = 0.8, 0.5
_PERIODS = 5
_BEYOND_CHANCE = 2.5  # Kolmogorov's statistic, which chance exceeds less than once in 100,000


def with_sampled_groups(outcomes: Outcomes, fields: Mapping[str, Field], roles: Roles) -> Outcomes:
    """Add each group whose assays, or whose marks in the subcohort's column, set it apart."""
    everyone = np.ones(outcomes.cases.shape[1], dtype=bool)
    assayed, others = (
        has_assay(fields, list(roles.expensive), everyone),
        ~outcomes.cases.any(axis=0),
    )
    signs = [assayed]
    if roles.subcohort_columns:  # in a file of the sample alone, the unmarked came in as cases
        signs += [marked := members_of_any(fields, roles), ~marked]
    time, _ = read_follow_up(fields, roles.settings.cohort)
    found = [
        (group, time)
        for group in (group & others for group in _other_cases(fields, roles))
        if any(_stands_out(sign[group], sign[others & ~group]) for sign in signs)
    ]
    for cases, settings in zip(outcomes.cases, roles.drawn_for or roles.outcomes, strict=True):
        time, entry = read_follow_up(fields, settings)
        since_entry = time if entry is None else time - entry
        found += ((early, time) for early in _earlier_cases(cases, since_entry, assayed))
    if not found:
        return outcomes
    groups, times = zip(*found, strict=True)
    return Outcomes(np.vstack([outcomes.cases, *groups]), np.vstack([outcomes.times, *times]))


def _other_cases(fields: Mapping[str, Field], roles: Roles) -> Iterator[Flags]:
    """Yield the people who had a competing event, and each outcome's prevalent cases."""
    cohort = roles.settings.cohort
    if cohort.competing_event in fields:
        competing, _ = read_competing(fields, read_event(fields[cohort.event], cohort)[0], cohort)
        yield from () if competing is None else [competing]
    for settings in roles.drawn_for or roles.outcomes:
        yield read_event(fields[settings.event], settings)[0]


def _stands_out(own: Flags, rest: Flags) -> bool:
    return (
        min(len(own), len(rest)) >= _FEWEST and own.mean() >= _MOST and rest.mean() <= _AT_MOST_HALF
    )


def _earlier_cases(cases: Flags, time: Floats, assayed: Flags) -> Iterator[Flags]:
    """If follow-up went on after the assays, later cases had a smaller chance of one.

    Yield the cases up to each of a few times, of which one is where the share changes most.
    """
    order = np.argsort(time[cases], kind="stable")
    times, has_one = time[cases][order], assayed[cases][order]
    if len(times) < _FEWEST * 2 or has_one.all() or not has_one.any():
        return
    excess = np.abs(np.cumsum(has_one - has_one.mean()))
    if excess.max() > _BEYOND_CHANCE * has_one.std() * len(times) ** 0.5:
        change, ranks = excess.argmax(), np.arange(1, _PERIODS) * len(times) // _PERIODS
        apart = ranks[np.abs(ranks - change) > len(times) / _PERIODS / 2]
        yield from (cases & (time <= cut) for cut in np.unique(times[[*apart, change]]))

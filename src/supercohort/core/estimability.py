"""Whether a cohort has enough events, in every level of its factors, for its Cox model."""

from collections.abc import Iterator

import numpy as np

from supercohort.core.arrays import Floats
from supercohort.core.cohort import Cohort
from supercohort.core.notes import Note
from supercohort.errors import InputError

_FEW_EVENTS_PER_TERM = 2


def check_model(cohort: Cohort, is_subset: bool = False) -> Iterator[Note]:
    """Refuse a model that the events cannot support. `is_subset` is for a subgroup or a lag."""
    events, terms = int(np.count_nonzero(cohort.event)), len(cohort.model.columns)
    if terms >= events:
        raise InputError(
            f"The model has {terms:,} coefficients but there are only {events:,} events. "
            "There must be more events than terms: shorten model.formula."
        )
    if events < _FEW_EVENTS_PER_TERM * terms:
        yield Note(
            "few_events",
            "{events:,} events are few for {terms:,} coefficients: expect biased estimates. "
            "Shorten model.formula.",
            "warning",
            events=events,
            terms=terms,
        )
    cases = np.flatnonzero(cohort.event)
    controls = np.flatnonzero(cohort.subcohort & ~cohort.event)
    for what, codes, levels in _factors(cohort):
        in_cases = set(codes[cases].tolist())
        in_controls = set(codes[controls].tolist())
        for code, level in enumerate(levels):
            if code not in in_cases:
                remedy = (
                    "Merge it with another level, leave those people out by cohort.restrict, or "
                    "remove the term from model.formula, as you should if it records the outcome."
                )
                remedy = "Use a larger subgroup, or a shorter lag." if is_subset else remedy
                raise InputError(
                    f"Level '{level}' of '{what}' has no events, so its hazard ratio cannot be "
                    f"estimated. {remedy}"
                )
            if code not in in_controls:
                yield Note(
                    "level_only_in_cases",
                    "Among the sampled people, level '{value}' of '{what}' is seen only in cases, "
                    "so estimates for it are unreliable. Merge it with another level.",
                    "warning",
                    value=level,
                    what=what,
                )


def _factors(cohort: Cohort) -> Iterator[tuple[str, Floats, tuple[str, ...]]]:
    for name in cohort.model.variables:
        column = cohort.columns[name]
        if column.variable.levels:
            yield name, column.values, column.variable.levels
    for term in cohort.model.terms:
        basis, *others = term.bases
        if basis.shape == "groups" and not others:
            column = cohort.columns[basis.variable]
            groups = np.arange(1, len(basis.labels) + 1)
            codes = np.where(column.unknown, np.nan, groups @ basis.evaluate(column.values))
            codes[column.censored] = 0  # every cut point lies between the limits
            if column.upper_limits is not None:
                codes[~np.isnan(column.upper_limits)] = groups[-1]
            yield term.label, codes, ("1", *map(str, groups + 1))

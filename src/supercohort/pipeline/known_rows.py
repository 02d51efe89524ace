"""Whose row of the model is known without imputation."""

from collections.abc import Iterable

import numpy as np

from supercohort.core.arrays import Flags, Floats
from supercohort.core.bases import Basis
from supercohort.core.cohort import Cohort
from supercohort.core.variables import Column

_RARE = 0.01


def known_matrix(people: Cohort) -> Floats:
    """The model matrix of people whose rows are all known."""
    model = people.model
    if not model.terms:
        return np.empty((0, len(people)))
    return model.matrix({name: standing_values(people.columns[name]) for name in model.variables})


def rows_known(people: Cohort, names: Iterable[str]) -> Flags:
    """Who has every column that these variables give. Groups may be known beyond a limit."""
    known = np.ones(len(people), dtype=bool)
    for name in names:
        column = people.columns[name]
        if column.censored.any():
            column = _at_common_limits(column, people.event)
        bases = [b for term in people.model.terms for b in term.bases if b.variable == name]
        unknown = column.unknown
        if column.censored.any() and all(basis.shape == "groups" for basis in bases):
            beyond = np.where(np.isnan(_or_nan(column.limits)), np.inf, -np.inf)
            alike = [_same_group(basis, standing_values(column), beyond) for basis in bases]
            unknown = column.missing | (column.censored & ~np.all(alike, axis=0))
        known &= ~unknown
    return known


def _at_common_limits(column: Column, event: Flags) -> Column:
    """Who is left out must depend on their value alone, and not on the run that assayed them.

    Cases are often assayed in other runs. So everyone is held to the tightest limit that over 1% of
    the assayed cases, or of the non-cases, have.
    """
    assayed, found = ~column.missing, [column.limits, column.upper_limits]
    values = column.values
    for k, sign in enumerate((1, -1)):
        if (limits := found[k]) is None or np.isnan(limits).all():
            continue
        inner = np.nan_to_num(sign * limits, nan=-np.inf, neginf=-np.inf)
        groups = (inner[assayed & among] for among in (event, ~event))
        common = max(np.quantile(g, 1 - _RARE, method="higher") for g in groups if len(g))
        beyond = (sign * values < common) | (np.isfinite(inner) & (inner < common))
        values, found[k] = np.where(beyond, np.nan, values), np.where(beyond, sign * common, limits)
    return Column(column.variable, values, *found)


def _or_nan(limits: Floats | None) -> Floats:
    return np.array(np.nan) if limits is None else limits


def standing_values(column: Column) -> Floats:
    """A censored value stands just beyond its limit."""
    above = np.nextafter(_or_nan(column.upper_limits), np.inf)
    return np.fmax(column.at_limits, above)


def _same_group(basis: Basis, values: Floats, beyond: Floats) -> Flags:
    with np.errstate(invalid="ignore"):  # the log of minus infinity falls in the lowest group too
        far = basis.evaluate(np.broadcast_to(beyond, values.shape))
    return (basis.evaluate(values) == far).all(axis=0)

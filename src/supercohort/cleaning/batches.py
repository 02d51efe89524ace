"""Differences between the plates or batches in which a biomarker was assayed.

A plate's level is that of its subcohort non-cases. A mean over all its samples, even a weighted
one, rises with its share of cases, and taking that off would take part of the effect with it.
Non-cases lie nearer to their own mean than cases do, which would pass for a U-shaped effect, so
on small plates each person is levelled by the plate's other non-cases.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from supercohort.cleaning.distribution import Distribution, cohort_distribution
from supercohort.cleaning.standardize import Moments, stand_ins
from supercohort.core.arrays import Floats, Ints
from supercohort.core.notes import Note
from supercohort.core.variables import Column
from supercohort.designs.design import Design
from supercohort.errors import InputError
from supercohort.reading.names import fold
from supercohort.reading.plates import USUAL_NAMES
from supercohort.reading.rows import RowNamer, refuse_rows
from supercohort.reading.table import Field
from supercohort.roles import Roles

_FEW = 10  # non-cases on a plate: their mean is then off by a third of an SD
_UNLIKELY = 1e-3
_LEAST_PRIOR = 2.0  # people that the common variance counts for, so that no SD is near zero


def find_plates(fields: Mapping[str, Field], roles: Roles) -> Roles:
    """Tell the standardisation groups that are plates from those of the cohort, such as centres.

    Only the assayed have a plate. In a file of the sample alone that is everyone, so a column's
    name counts too.
    """

    def is_plate(group: str, name: str) -> bool:
        values = fields[group].values
        shared = np.isin(values, values[fields[name].filled]).mean()
        return fold(group) in USUAL_NAMES or bool(shared < 0.9)

    found = frozenset(
        name
        for name in roles.expensive
        for group in roles.declared(name).within
        if group not in (*roles.predictors, *roles.baseline_strata)
        and fields[name].batches is not None
        and is_plate(group, name)
    )
    return replace(roles, within_plates=found) if found else roles


@dataclass(frozen=True)
class Levelling:
    """What takes each person's value to that of an average plate."""

    factors: Floats
    shifts: Floats
    log: bool = False  # they apply to the value's log

    def apply(self, column: Column) -> Column:
        column = column.mapped(self._levelled)
        (low, high), values = column.variable.bounds, column.at_limits
        bounds = (
            -np.inf if np.nanmin(values) < low else low,
            np.inf if np.nanmax(values) > high else high,
        )
        return replace(column, variable=replace(column.variable, bounds=bounds))

    def _levelled(self, values: Floats) -> Floats:
        if self.log:
            return np.sign(values) * np.abs(values) ** self.factors * np.exp(self.shifts)
        return values * self.factors + self.shifts


def find_levelling(
    column: Column, batches: NDArray[np.object_], design: Design, roles: Roles, name_row: RowNamer
) -> tuple[Levelling, list[Note]]:
    name = column.variable.name
    rescales = name in roles.within_plates
    key = f"variables.{name}.{'standardize.within' if rescales else 'batch'}"
    if column.variable.kind != "continuous":
        raise InputError(f"{key} needs a continuous variable. Remove it, or set the type.")
    sampled = ~column.missing & (design.subcohorts[name] | design.event)
    refuse_rows(
        sampled & (batches == ""),
        name_row,
        f"{key}: a value of '{name}' has no plate",
        "Fill it in. If replicates were on different plates, set cohort.replicates: first.",
    )
    plates, plate = _codes(batches)
    log = name in roles.logged or roles.declared(name).impute_scale == "log"
    log &= not rescales and bool(np.nanmin(column.at_limits) > 0)
    known = cohort_distribution(column, design)
    known = known.take(~design.event[known.rows] & (batches[known.rows] != ""))
    counts = np.bincount(plate[known.rows], minlength=len(plates))
    if len(lacking := np.setdiff1d(plate[sampled], np.flatnonzero(counts > 1))):
        raise InputError(
            f"{key}: plate '{plates[lacking[0]]}' has fewer than two sampled non-cases, so its "
            "shift cannot be told from the effect. Use larger batches, or remove the setting."
        )
    known = known.take(counts[plate[known.rows]] > 1)
    values = np.log(stand_ins(known)) if log else stand_ins(known)
    moments = Moments.of(values, known.weights, plate[known.rows], len(plates))
    flat = (moments.variance <= (1e-12 * moments.mean) ** 2)[counts > 1]
    if flat.all() or (rescales and flat.any()):
        raise InputError(
            f"{key}: the sampled non-cases of plate '{plates[(counts > 1).nonzero()[0][flat][0]]}' "
            "all have the same value. Use larger batches, or remove the setting."
        )
    mean, variance = (
        np.average(m, weights=moments.weight) for m in (moments.mean, moments.variance)
    )
    if moments.overfitted:
        cases = np.bincount(plate[sampled & design.event], minlength=len(plates))
        levels, variances, factors = _by_others(moments, known, values, plate, cases)
    else:  # one map for all on a plate, which keeps their ties
        levels, variances = moments.mean[plate], moments.variance[plate]
        factors = np.ones(len(plate))
    levels[counts[plate] < 2] = variances[counts[plate] < 2] = np.nan
    if rescales:
        factors *= np.sqrt(variance / variances)
    levelling = Levelling(factors, mean - factors * levels, log)
    has_floor = any(piece.variable == name for piece in roles.transforms)
    if has_floor and not log and np.nanmin(levels) > 0:  # a shift could make a value negative
        levelling = Levelling(mean / levels, 0 * levels)
    lost = int(np.count_nonzero(~column.missing & np.isnan(levels)))
    return levelling, list(_describe(name, counts[counts > 1], lost))


def _by_others(
    moments: Moments, known: Distribution, values: Floats, plate: Ints, cases: Ints
) -> tuple[Floats, Floats, Floats]:
    """Each person's plate's level and variance, and a factor that undoes the level's error.

    `known` are the non-cases, with their `values`. `moments` and `cases` are by plate.
    """
    own, weights = np.zeros((2, len(plate)))
    own[known.rows], weights[known.rows] = values, known.weights
    others, home = moments.take(plate).plus(own, -weights), plate[known.rows]
    noise = float(np.average(moments.variance, weights=moments.weight))
    prior, worth = _prior(moments.mean, moments.size, noise, cases)
    levels = (others.size * others.mean + worth * prior[plate]) / (others.size + worth)
    # The level's error widens a value, which would flatten the slope. The first factor gives
    # everyone the same spread, and the second is the regression calibration that then remains.
    factors = (1 + 1 / np.maximum(others.size + worth, 1)) ** -0.5
    factors *= np.average(factors, weights=cases[plate] / np.bincount(plate)[plate] + 1e-12)
    squares = Moments.of((values - moments.mean[home]) ** 2, known.weights, home, len(cases))
    noise = float(np.average(squares.variance, weights=moments.weight))
    prior, worth = _prior(moments.variance, np.maximum(moments.size - 1, 0), noise, cases)
    worth, df = max(worth, _LEAST_PRIOR), np.maximum(others.size - 1, 0)
    return levels, (df * others.variance + worth * prior[plate]) / (df + worth), factors


def _prior(estimates: Floats, sizes: Floats, noise: float, cases: Ints) -> tuple[Floats, float]:
    """What the plates together predict for each, and how many of its own people that is worth.

    An estimate's variance is `noise` over its size. The prediction is a line in the plate's cases
    per non-case, so that shrinking towards it leaves in no difference that would pass for an
    effect. The variance between plates is by moments, with James and Stein's degrees of freedom.
    """
    used = sizes > 0
    x = np.stack([np.ones(len(sizes)), cases / np.where(used, sizes, 1)], axis=1)

    def line(weights: Floats) -> Floats:
        roots = np.sqrt(weights)
        return x @ np.linalg.lstsq(x * roots[:, None], estimates * roots, rcond=1e-8)[0]

    df = np.count_nonzero(used) - 4
    scatter = sizes @ (estimates - line(sizes)) ** 2 / df if df > 0 else np.inf
    between = max(scatter - noise, 1e-6 * noise, 1e-300) / sizes[used].mean()
    worth = max(noise / between, 1e-9)
    prior = line(sizes / (sizes + worth))
    return prior.clip(estimates[used].min(), estimates[used].max()), worth


def _describe(name: str, counts: Ints, lost: int) -> Iterator[Note]:
    yield Note(
        "plates_levelled",
        "'{variable}' was brought to one level over {plates:,} plates, by their sampled non-cases.",
        variable=name,
        plates=len(counts),
    )
    if few := int(np.count_nonzero(counts < _FEW)):
        yield Note(
            "small_plates",
            "{few:,} plate(s) of '{variable}' have fewer than {fewest} sampled non-cases. "
            "Levelling them adds noise, which the intervals do not allow for. Consider larger "
            "batches.",
            "warning",
            few=few,
            variable=name,
            fewest=_FEW,
        )
    if lost:
        yield Note(
            "plates_without_subcohort",
            "'{variable}' counts as missing for {number:people} outside the sample, whose plate is "
            "unknown or has no sampled non-cases.",
            variable=name,
            number=lost,
        )


def doubt_balance(
    column: Column, batches: NDArray[np.object_], design: Design, roles: Roles
) -> Iterator[Note]:
    from scipy.special import chdtrc

    name = column.variable.name
    groups = roles.within(name)
    if groups and not set(map(fold, groups)) <= set(USUAL_NAMES):
        return
    rows = ~column.missing & (design.subcohorts[name] | design.event) & (batches != "")
    plates, plate = _codes(batches[rows])
    event, sizes = design.event[rows], np.bincount(plate)
    if len(plates) < 2 or event.all() or not event.any():
        return
    shares, overall = np.bincount(plate, event) / sizes, event.mean()
    statistic = np.sum(sizes * (shares - overall) ** 2) / (overall * (1 - overall))
    if chdtrc(len(plates) - 1, statistic) < _UNLIKELY:
        advice = (
            "Differences between plates will pass for an effect: set variables.{variable}.batch "
            "to the column of plates, or to 'plate' if each file is one."
        )
        if roles.declared(name).batch or name in roles.within_plates:
            advice = (
                "The plates were levelled by their non-cases, but the intervals do not allow for "
                "the error in that. Compare with the results without the setting."
            )
        yield Note(
            "plate_predicts_case",
            "The plate of '{variable}' predicts case status: cases are {least:.0%} to {most:.0%} "
            "of a plate. " + advice,
            "warning",
            variable=name,
            least=shares.min(),
            most=shares.max(),
        )


def _codes(batches: NDArray[np.object_]) -> tuple[list[str], Ints]:
    codes = {name: code for code, name in enumerate(dict.fromkeys(batches))}
    return list(codes), np.fromiter(map(codes.__getitem__, batches), np.intp, len(batches))

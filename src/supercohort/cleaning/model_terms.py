"""A parsed formula and the cohort's columns to a model, with its levels and knots fixed."""

from collections.abc import Mapping
from dataclasses import replace
from math import prod

import numpy as np

from supercohort.cleaning.distribution import Distribution, cohort_distribution
from supercohort.cleaning.shared import Units
from supercohort.core.bases import Basis
from supercohort.core.model import Model, Term
from supercohort.core.variables import Column, Variable
from supercohort.designs.design import Design
from supercohort.errors import InputError
from supercohort.formula.calls import Piece
from supercohort.formula.parse import Formula

MAX_COLUMNS = 1_000


def build_model(
    formula: Formula, columns: Mapping[str, Column], design: Design, units: Units | None = None
) -> Model:
    fixed = units.bases if units else {}
    bases = {p: fixed.get(p) or fix_basis(p, columns[p.variable], design) for p in formula.pieces}
    # The baseline hazard takes the place of an intercept, and of the main effects of strata().
    margins = {frozenset(term) for term in ((), *formula.terms)}
    margins |= {frozenset([Piece(name, name)]) for name in formula.strata}
    terms = []
    for pieces in formula.terms:
        factors = [p for p in pieces if _is_factor(p, columns[p.variable].variable)]
        in_full = [p for p in factors if frozenset(pieces) - {p} not in margins]
        if in_full:
            _check_estimable(formula, pieces, in_full)
        coded = tuple(
            _with_every_level(bases[p], p, columns[p.variable]) if p in in_full else bases[p]
            for p in pieces
        )
        terms.append(Term(":".join(p.label for p in pieces), coded))
    width = sum(prod(len(basis.labels) for basis in term.bases) for term in terms)
    if width > MAX_COLUMNS:
        raise InputError(
            f"{formula.key} gives {width:,} columns; the limit is {MAX_COLUMNS:,}. "
            "Use fewer levels or interactions."
        )
    return Model(tuple(terms), formula.strata)


def _is_indicator(variable: Variable) -> bool:
    """A 0/1 variable, which is a number in a formula, as in R."""
    return (variable.kind, variable.levels, variable.reference) == ("binary", ("0", "1"), 0)


def _is_factor(piece: Piece, variable: Variable) -> bool:
    return piece.shape == "groups" or (bool(variable.levels) and not _is_indicator(variable))


def _check_estimable(formula: Formula, pieces: tuple[Piece, ...], in_full: list[Piece]) -> None:
    """Without its margin, a factor keeps all its levels. Refuse where that spans another term."""
    earlier = formula.terms[: formula.terms.index(pieces)]
    overlaps = any(set(pieces) - {piece} <= set(term) for piece in in_full for term in earlier)
    if overlaps or len(in_full) > 1:
        labels = [piece.label for piece in pieces]
        raise InputError(
            f"{formula.key}: the interaction '{':'.join(labels)}' needs its lower-order terms. "
            f"Write {' * '.join(labels)}."
        )


def _with_every_level(basis: Basis, piece: Piece, column: Column) -> Basis:
    if piece.shape == "groups":
        return replace(basis, labels=(f"{piece.label}[1]", *basis.labels))
    return _indicators(column.variable, list(range(len(column.variable.levels))))


def _indicators(variable: Variable, codes: list[int]) -> Basis:
    labels = tuple(f"{variable.name}[{variable.levels[code]}]" for code in codes)
    return Basis(variable.name, labels, "levels", tuple(map(float, codes)))


def fix_basis(piece: Piece, column: Column, design: Design) -> Basis:
    variable = column.variable
    if variable.levels:
        if not piece.bare:
            raise InputError(
                f"'{piece.label}' needs numbers, but '{variable.name}' is {variable.kind}. "
                f"Use the bare name, or set variables.{variable.name}.type to continuous."
            )
        if _is_indicator(variable):
            return Basis(variable.name, (variable.name,), "levels", (1.0,))
        codes = [code for code in range(len(variable.levels)) if code != variable.reference]
        return _indicators(variable, codes)
    basis = Basis(variable.name, (piece.label,), log=piece.log, transform=piece.transform)
    if piece.transform is not None and piece.transform.kind == "normal_score":
        basis = replace(basis, transform=cohort_distribution(column, design).normal_scores())
    if piece.shape == "power":
        basis = replace(basis, shape="power", points=(float(piece.size),))
    if piece.scaled:
        centre, spread = cohort_distribution(column, design).moments(piece.label, basis)
        return replace(basis, centre=centre, spread=spread, per_sd=True)
    if piece.shape in ("groups", "spline"):
        distribution = cohort_distribution(column, design)
        fix = _groups if piece.shape == "groups" else _spline
        return replace(fix(piece, distribution.on_scale_of(basis)), transform=basis.transform)
    return replace(basis, spread=piece.unit)


def _groups(piece: Piece, distribution: Distribution) -> Basis:
    cuts = _given_cuts(piece, distribution) if piece.knots else _quantile_cuts(piece, distribution)
    labels = tuple(f"{piece.label}[{group}]" for group in range(2, piece.size + 1))
    return Basis(piece.variable, labels, "groups", cuts, piece.log)


def _given_cuts(piece: Piece, distribution: Distribution) -> tuple[float, ...]:
    groups = np.searchsorted(piece.knots, distribution.values)
    if (distribution.values[distribution.above] < piece.knots[-1]).any():
        raise InputError(
            f"'{piece.label}' has a cut point above the upper limit, where values are not known. "
            "Lower it."
        )
    groups[distribution.above] = len(piece.knots)
    if groups[distribution.below].any():
        raise InputError(
            f"'{piece.label}' has a cut point below the detection limit, where values are not "
            "known. Raise it."
        )
    if not (sizes := np.bincount(groups, minlength=piece.size)).all():
        raise InputError(
            f"Group {sizes.argmin() + 1} of '{piece.label}' is empty. Give only the points between "
            "the groups, in the column's unit, with no outer limits."
        )
    return piece.knots


def _quantile_cuts(piece: Piece, distribution: Distribution) -> tuple[float, ...]:
    cuts = distribution.cut_points(piece.label, piece.size)
    if np.any(np.diff([*cuts, distribution.values.max()]) <= 0):
        raise InputError(
            f"'{piece.label}' has an empty group, because so many values are equal. "
            "Use fewer groups."
        )
    return cuts


def _spline(piece: Piece, distribution: Distribution) -> Basis:
    low, high = piece.boundary or distribution.known_range()
    inside = distribution.between(low, high) if piece.boundary else distribution
    knots = (low, *(piece.knots or inside.cut_points(piece.label, piece.size)), high)
    if np.any(np.diff(knots) <= 0):
        raise InputError(
            f"The knots of '{piece.label}' must differ, and lie strictly inside the range of its "
            "values. Use fewer degrees of freedom, or other knots, as in ns(x, knots=c(2, 5))."
        )
    labels = tuple(f"{piece.label}[{column}]" for column in range(1, piece.size + 1))
    return Basis(piece.variable, labels, "spline", knots, piece.log)

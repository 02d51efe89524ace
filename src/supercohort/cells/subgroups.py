"""Who is in each subgroup. The groups are fixed among the eligible, whatever the outcome."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from supercohort.cells.exposure_groups import in_words, rounded_apart
from supercohort.cleaning.columns import with_levels
from supercohort.cleaning.model_terms import fix_basis
from supercohort.cleaning.units import Eligible
from supercohort.config.settings import Settings
from supercohort.config.study import VariableSettings
from supercohort.core.arrays import Flags
from supercohort.core.variables import Column, Variable
from supercohort.errors import InputError
from supercohort.formula.calls import MAX_PIECES, Piece
from supercohort.formula.parse import parse_formula
from supercohort.reading.named_levels import distinct_values
from supercohort.reading.table import Field


@dataclass(frozen=True)
class Subgroup:
    label: str  # as in the tables: "sex=F", "age<=60"
    term: str  # what the config split by: "sex", "cut(age, [60])"
    title: str  # the variable, as the report calls it
    words: str  # and the group


def subgroup_pieces(settings: Settings) -> list[Piece]:
    return list(dict.fromkeys(_piece(text, settings) for text in settings.subgroups))


def _piece(text: str, settings: Settings) -> Piece:
    formula = parse_formula(text, "subgroups")
    if not formula.pieces:
        raise InputError(f"subgroups: '{text}' names no column. Give one, or remove the entry.")
    piece, *others = formula.pieces
    is_cut = piece.shape == "groups" and not (piece.log or piece.transform)
    if others or formula.strata or not (piece.bare or is_cut):
        raise InputError(
            f"subgroups: '{text}' should be one column, or cut() or quantiles() of one. In a "
            'list, put it in quotes, as in [sex, "cut(age, [60])"].'
        )
    outcomes = [own.applied(settings.cohort) for own in settings.outcomes.values()]
    outcomes = outcomes or [settings.cohort]
    reasons = {
        **dict.fromkeys(settings.design.expensive, "is expensive, so most people's is not known"),
        **{n: "is an outcome" for c in outcomes for n in (c.time, c.event) if n},
    }
    if piece.variable in reasons:
        raise InputError(f"subgroups: '{piece.variable}' {reasons[piece.variable]}. Remove it.")
    return piece


def find_subgroups(
    piece: Piece, field: Field, people: Eligible, declared: VariableSettings
) -> dict[Subgroup, Flags]:
    """`field` and the flags are by row read. Someone without a value is in no group."""
    name, own = piece.variable, field.take(people.rows)
    if piece.bare:
        if len(distinct_values(own.values)) > MAX_PIECES:
            raise InputError(
                f"subgroups: '{name}' has more than {MAX_PIECES} different values. Group them, as "
                f'in "cut({name}, [60])" or "quantiles({name}, 3)".'
            )
        column = with_levels(name, own, declared, "categorical", MAX_PIECES)
        codes, levels = column.values, column.variable.levels
        labels = [f"{name}={level}" for level in levels]
        words = list(column.variable.level_labels or levels)
    else:
        column = Column(Variable(name, "continuous"), own.values, own.limits, own.upper_limits)
        cuts = fix_basis(piece, column, people.design).points
        codes = np.where(column.missing, np.nan, np.searchsorted(cuts, column.at_limits))
        shown = [f"{cut:.12g}" for cut in cuts] if piece.knots else rounded_apart(cuts)
        between = [f"{low}<{name}<={high}" for low, high in pairwise(shown)]
        labels = [f"{name}<={shown[0]}", *between, f"{name}>{shown[-1]}"]
        words = in_words(shown)
    if len(labels) < 2:
        raise InputError(f"subgroups: '{name}' has fewer than two different values. Remove it.")
    everyone = np.full(len(field.values), np.nan)
    everyone[people.rows] = codes
    title = declared.label or field.label or name
    return {
        Subgroup(label, piece.label, title, words[code]): everyone == code
        for code, label in enumerate(labels)
    }

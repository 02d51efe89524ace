"""Means, SDs, cut points and knots that depend on no outcome and on no other term of a model.

They come from the eligible people as if nobody were a case, so for an expensive variable from the
subcohort alone, with its sampling weights.
"""

from dataclasses import dataclass, replace

import numpy as np

from supercohort.cleaning.batches import find_plates
from supercohort.cleaning.clean import typed_columns
from supercohort.cleaning.exclusions import eligible_people
from supercohort.cleaning.model_terms import fix_basis
from supercohort.cleaning.shared import Units
from supercohort.cleaning.standardize import find_scaling, standardized
from supercohort.core.arrays import Ints
from supercohort.designs.chances import design_without_outcome
from supercohort.designs.columns import has_every_assay
from supercohort.designs.design import Design
from supercohort.designs.nested.sets import read_sets
from supercohort.designs.registry import find_draw
from supercohort.reading.rows import row_namer
from supercohort.reading.table import Field, Table
from supercohort.roles import Roles


@dataclass(frozen=True)
class Eligible:
    rows: Ints  # among those read
    fields: dict[str, Field]
    design: Design


def eligible(table: Table, roles: Roles) -> Eligible:
    sieve, sets = eligible_people(table, roles), None
    rows = np.flatnonzero(sieve.keep)
    fields = {name: field.take(rows) for name, field in table.fields.items()}
    if roles.settings.design.nested:
        # Whichever outcome asks, a set that suits two of them must count for the same one.
        first = roles.settings.model_copy(update={"cohort": (*roles.drawn_for, *roles.outcomes)[0]})
        roles = replace(roles, settings=first)
        sets = read_sets(table, roles)
    draw = find_draw(table, roles, sieve, sets)
    assayed = has_every_assay(table.fields, roles, draw)[rows]
    return Eligible(rows, fields, design_without_outcome(draw, rows, assayed))


def fix_units(table: Table, roles: Roles) -> Units:
    standardised = [n for n in roles.predictors if roles.declared(n).standardize is not False]
    pieces = [p for formula in roles.formulas for p in formula.pieces if not p.bare]
    if not standardised and not pieces:
        return Units()
    roles = find_plates(table.fields, roles)
    people = eligible(table, roles)
    design = people.design
    columns, _, _ = typed_columns(people.fields, design, roles, row_namer(table, people.rows))
    groups = {name: columns[name].mapped(np.nan_to_num) for name in roles.groups}
    scalings = {}
    for name in standardised:
        within = roles.within(name)
        lost = np.any([columns[group].unknown for group in within], axis=0)
        column = columns[name].only(~lost)
        scalings[name] = find_scaling(column, within, groups, design)
        columns[name] = standardized(column, scalings[name], groups)
    bases = {piece: fix_basis(piece, columns[piece.variable], design) for piece in pieces}
    return Units(bases, scalings, {name: column.variable for name, column in groups.items()})

"""A cohort's model for some of its people: without what does not vary among them.

So a subgroup's own variable leaves the terms, their interactions, strata() and the submodel. An
expensive variable is never changed, since its coefficients are compared between subgroups.
"""

from dataclasses import replace

import numpy as np

from supercohort.core.arrays import Floats, Ints
from supercohort.core.bases import Basis
from supercohort.core.cleaned import Auxiliary
from supercohort.core.cohort import Cohort
from supercohort.core.matched_sets import MatchedSets
from supercohort.core.model import Model, Term
from supercohort.core.variables import Column, regrouped
from supercohort.pipeline.known_rows import standing_values


def subset_of(cohort: Cohort, rows: Ints) -> Cohort:
    people = cohort.take(rows)
    before = {name: column.variable for name, column in people.columns.items()}
    model, submodel = (_model(each, people) for each in (people.model, people.submodel))
    used = {*model.variables, *model.strata, *submodel.variables, *submodel.strata}
    used |= {g for name in used if (scaling := before[name].scaling) for g in scaling.within}
    columns = {
        name: column if name in people.expensive else _with_own_levels(column)
        for name, column in people.columns.items()
        if name in used
    }
    for name, column in columns.items():
        if scaling := column.variable.scaling:
            variable = replace(column.variable, scaling=regrouped(scaling, before, columns))
            columns[name] = replace(column, variable=variable)
    strata, stratum = np.unique(people.stratum, return_inverse=True)
    return replace(
        people,
        stratum=stratum,
        stratum_names=tuple(people.stratum_names[code] for code in strata),
        columns=columns,
        model=model,
        submodel=submodel,
        sets=people.sets and _own_sets(people.sets, columns),
        unmasked={
            name: replace(column.take(rows), variable=columns[name].variable)
            for name, column in cohort.unmasked.items()
        },
    )


def _own_sets(sets: MatchedSets, columns: dict[str, Column]) -> MatchedSets:
    """Those whose case is among the people, with their values coded as in `columns`."""
    with_case = np.unique(sets.number[sets.case])
    sets = sets.among(np.isin(sets.number, with_case))
    own = {n: c.recoded(columns[n].variable) for n, c in sets.columns.items() if n in columns}
    return replace(sets, drawn=len(with_case), columns=own)


def subset_of_auxiliary(auxiliary: Auxiliary, rows: Ints) -> Auxiliary:
    taken = {name: column.take(rows) for name, column in auxiliary.columns.items()}
    return Auxiliary({name: _with_own_levels(c) for name, c in taken.items() if _varies(c)})


def group_codes(basis: Basis, column: Column) -> Floats:
    """Each person's level or group, from 0. NaN where the value is missing."""
    if basis.shape == "levels":
        return column.values
    codes = np.searchsorted(basis.points, _on_scale(basis, column))
    return np.where(column.missing, np.nan, codes)


def _on_scale(basis: Basis, column: Column) -> Floats:
    return replace(basis, shape="linear").evaluate(standing_values(column))[0]


def _varies(column: Column) -> bool:
    return bool(np.fmin.reduce(column.values) < np.fmax.reduce(column.values))


def _present(codes: Floats) -> list[int]:
    return np.unique(codes[~np.isnan(codes)]).astype(int).tolist()


def _with_own_levels(column: Column) -> Column:
    variable = column.variable
    if not variable.levels or len(present := _present(column.values)) == len(variable.levels):
        return column
    variable = replace(
        variable,
        levels=tuple(variable.levels[code] for code in present),
        level_labels=variable.level_labels and tuple(variable.level_labels[k] for k in present),
        reference=present.index(variable.reference) if variable.reference in present else 0,
    )
    codes = np.where(column.unknown, np.nan, np.searchsorted(present, column.values))
    return Column(variable, codes)


def _model(model: Model, people: Cohort) -> Model:
    terms: dict[frozenset[str], Term] = {}
    for term in model.terms:
        labels = term.label.split(":")
        if len(labels) != len(term.bases):  # a column's name holds a colon
            labels = [term.label] if len(term.bases) == 1 else list(term.variables)
        parts = zip(labels, (_basis(basis, people) for basis in term.bases), strict=True)
        if kept := {label: basis for label, basis in parts if basis}:
            terms.setdefault(frozenset(kept), Term(":".join(kept), tuple(kept.values())))
    strata = tuple(name for name in model.strata if _varies(people.columns[name]))
    return Model(tuple(terms.values()), strata)


def _basis(basis: Basis, people: Cohort) -> Basis | None:
    column = people.columns[basis.variable]
    if basis.variable in people.expensive:
        return basis
    if not _varies(column):
        return None
    if basis.shape == "levels":
        return _levels(basis, column)
    if basis.shape == "groups":
        return _groups(basis, column)
    return _spline(basis, column) if basis.shape == "spline" else basis


def _levels(basis: Basis, column: Column) -> Basis:
    present, variable = _present(column.values), column.variable
    has_every_level = len(basis.points) == len(variable.levels)
    shown = present if has_every_level or variable.reference in present else present[1:]
    kept = {
        label: float(present.index(int(code)))
        for label, code in zip(basis.labels, basis.points, strict=True)
        if code in shown
    }
    return replace(basis, labels=tuple(kept), points=tuple(kept.values()))


def _groups(basis: Basis, column: Column) -> Basis | None:
    present = _present(group_codes(basis, column))
    if len(present) < 2:
        return None
    first = len(basis.points) + 1 - len(basis.labels)  # the lowest group that has a column
    labels = tuple(basis.labels[group - first] for group in present[first:])
    return replace(basis, labels=labels, points=tuple(basis.points[g] for g in present[:-1]))


def _spline(basis: Basis, column: Column) -> Basis:
    """A knot beyond the values would make the columns collinear."""
    values = _on_scale(basis, column)
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    inside = [knot for knot in basis.points[1:-1] if low < knot < high]
    if len(inside) == len(basis.points) - 2:
        return basis
    return replace(basis, labels=basis.labels[: len(inside) + 1], points=(low, *inside, high))

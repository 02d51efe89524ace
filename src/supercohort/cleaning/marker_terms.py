"""A marker as a variable of the model: cleaned as any biomarker is, with its terms fixed."""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple, TypeVar

import numpy as np

from supercohort.cleaning import checks
from supercohort.cleaning.batches import doubt_balance, find_levelling
from supercohort.cleaning.columns import typed_column
from supercohort.cleaning.design import Design
from supercohort.cleaning.exclusions import beyond_range
from supercohort.cleaning.miscoding import check_filler
from supercohort.cleaning.model_terms import build_model
from supercohort.cleaning.roles import Roles
from supercohort.cleaning.standardize import find_scaling
from supercohort.config.cleaning import CleaningSettings
from supercohort.config.study import DesignSettings, VariableSettings
from supercohort.core.arrays import Flags, Ints
from supercohort.core.model import Model, Term
from supercohort.core.notes import Note
from supercohort.core.scan import MARKER
from supercohort.core.variables import Column, Scaling, Variable
from supercohort.errors import InputError
from supercohort.formula.parse import Formula, parse_formula
from supercohort.reading.table import Field

CONSTANT, MOSTLY_MISSING = "constant", "mostly missing"
UNUSABLE, UNDEFINED, NO_FIT = "values cannot be used", "term undefined", "fit failed"
_VARIABLE = Variable(MARKER, "continuous")
Found = TypeVar("Found")


class Skip(Exception):
    """A marker cannot be scanned. The arguments are the reason, and any detail."""


def parse_term(text: str, covariates: Formula) -> Formula:
    """The terms that hold the marker. The model has whatever else they need."""
    term = parse_formula(text, "scan.term")
    if MARKER not in term.variables:
        raise InputError(
            "scan.term should hold the word marker, as in scale(log(marker)). Each marker in turn "
            "takes its place."
        )
    if MARKER in (*covariates.variables, *covariates.strata):
        raise InputError(
            f"{covariates.key} holds '{MARKER}'. Give only the covariates there: scan.term adds "
            "the marker. If a covariate has that name, rename its column."
        )
    own = tuple(pieces for pieces in term.terms if any(p.variable == MARKER for p in pieces))
    present = {frozenset(pieces) for pieces in (*own, *covariates.terms)}
    lacking = [f"strata({name})" for name in term.strata]
    for pieces in term.terms:
        margins = (m for size in range(len(pieces)) for m in combinations(pieces, size + 1))
        lacking += (":".join(p.label for p in m) for m in margins if frozenset(m) not in present)
    if lacking:
        where = "scan.term" if MARKER in lacking[0] else covariates.key
        raise InputError(f"scan.term needs '{lacking[0]}' as a term of {where}. Add it there.")
    return replace(term, terms=own)


class Marker(NamedTuple):
    column: Column
    model: Model  # of its terms alone
    notes: tuple[Note, ...]
    by_place: Column | None = None  # if someone's value differs between their matched sets


class MarkerTerms:
    def __init__(self, term: Formula, covariates: Model) -> None:
        self._term = term
        own = tuple((piece,) for piece in term.pieces if piece.variable == MARKER)
        self.pieces = Formula(term.key, own, ())
        self._bases = {t.label: t.bases[0] for t in covariates.terms if len(t.bases) == 1}

    def fixed(self, column: Column, design: Design) -> Model:
        """With the SDs, cut points and knots that this column has among these people."""
        try:
            built = build_model(self.pieces, {MARKER: column}, design)
        except InputError as error:
            raise Skip(UNDEFINED, str(error)) from None
        bases = self._bases | {term.label: term.bases[0] for term in built.terms}
        return Model(
            tuple(
                Term(":".join(p.label for p in pieces), tuple(bases[p.label] for p in pieces))
                for pieces in self._term.terms
            )
        )


class MarkerPeople:
    """Those over whom a marker is held: everyone, or else the sample, which counts for the pool.

    Messages call the marker `MARKER`.
    """

    def __init__(
        self,
        design: Design,
        with_pool: bool,
        pieces: Formula,
        mask: bool,
        lent: Flags | None = None,
    ) -> None:
        """`lent` are other outcomes' cases, who were assayed too."""
        sampled = design.subcohort | design.event
        held = sampled if lent is None else sampled | lent
        self.rows = np.flatnonzero(held | with_pool)
        self.design, self._pieces, self._mask = _among(design, self.rows), pieces, mask
        self._pool, weights = ~held[self.rows], self.design.sampling.known_weights(len(self.rows))
        self._drawn = sampled[self.rows] & (weights != 0)

    def column(
        self, field: Field, declared: VariableSettings | None
    ) -> tuple[Column, tuple[Note, ...]]:
        """Not yet standardised."""
        notes = list[Note]()
        if self._mask:
            field = field.without(self._pool)
        elif self._pool.any():
            notes += _unless_refused(
                lambda: [*check_filler(MARKER, {MARKER: field}, self.design, self._pool, False)]
            )
        if declared is None and field.batches is None:
            return self._checked(
                Column(_VARIABLE, field.values, field.limits, field.upper_limits)
            ), tuple(notes)
        declared, design = declared or VariableSettings(), self.design
        if declared.range and (beyond := beyond_range(MARKER, field, declared)).any():
            message = f"Values of '{MARKER}' outside its range count as failed assays."
            notes.append(Note("out_of_range", message, count=int(beyond.sum())))
            field = field.without(beyond)
        if not field.filled.any():
            raise Skip(MOSTLY_MISSING, "100% of the sample lack a value.")
        roles = self._roles(declared)
        column = self._checked(typed_column(MARKER, field, roles, _some_row))
        if (plates := field.batches) is not None:
            notes += doubt_balance(column, plates, design, roles)
            if declared.batch:
                levelling, levelled = _unless_refused(
                    lambda: find_levelling(column, plates, design, roles, _some_row)
                )
                return self._checked(levelling.apply(column)), (*notes, *levelled)
        return column, tuple(notes)

    def scaling(self, column: Column) -> Scaling:
        return _unless_refused(lambda: find_scaling(column, (), {}, self.design))

    def _checked(self, column: Column) -> Column:
        sampled = column.take(self._drawn)
        # Groups may be known beyond a limit. If they are not, their cut points are refused.
        in_groups = all(piece.shape == "groups" for piece in self._pieces.pieces)
        lacking = sampled.missing if in_groups else sampled.unknown
        if 2 * np.count_nonzero(lacking) > len(lacking):
            within = " within its limits" * bool(sampled.censored.any())
            raise Skip(MOSTLY_MISSING, f"{lacking.mean():.0%} of the sample lack a value{within}.")
        if not np.fmin.reduce(sampled.values) < np.fmax.reduce(sampled.values):
            raise Skip(CONSTANT)
        try:
            for piece in self._pieces.pieces:
                if piece.log:
                    checks.check_positive(column, _some_row)
                elif piece.transform and piece.transform.kind != "normal_score":
                    checks.within_domain(column, piece, _some_row)
        except InputError as error:
            raise Skip(UNDEFINED, str(error)) from None
        return column

    def _roles(self, declared: VariableSettings) -> Roles:
        """Those of a study with this one biomarker."""
        settings = CleaningSettings.model_construct(
            variables={MARKER: declared.model_copy(update={"type": "continuous"})},
            design=DesignSettings.model_construct(expensive=(MARKER,)),
        )
        return Roles(settings, self._pieces, None)


def _unless_refused(step: Callable[[], Found]) -> Found:
    try:
        return step()
    except InputError as error:
        raise Skip(UNUSABLE, str(error)) from None


def _some_row(_: int) -> str:
    return "one sample"


def _among(design: Design, rows: Ints) -> Design:
    """The people who are left out are non-cases, and become `unlisted` if they were counted."""
    sampling, size = design.sampling.take(rows), len(design.event)
    if len(rows) < size:
        counted = np.isnan(design.sampling.known_weights(size)) & ~design.event
        everyone = np.bincount(design.stratum, counted * design.sampling.people(size))
        members = np.bincount(design.stratum[rows], counted[rows], len(everyone))
        shares = (everyone / np.maximum(members, 1) - 1)[design.stratum[rows]] * counted[rows]
        extent = "sample" if sampling.extent == "cohort" else sampling.extent
        sampling = replace(sampling, unlisted=shares if counted.any() else None, extent=extent)
    member, stratum = design.subcohort[rows], design.stratum[rows]
    names = design.stratum_names
    return Design(design.event[rows], stratum, names, member, {MARKER: member}, (), sampling)

"""A marker as a variable of the model: cleaned as any biomarker is, with its terms fixed."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import NamedTuple, TypeVar

import numpy as np

from supercohort.cleaning import checks
from supercohort.cleaning.batches import doubt_balance, find_levelling
from supercohort.cleaning.columns import typed_column
from supercohort.cleaning.distribution import cohort_distribution
from supercohort.cleaning.exclusions import beyond_range
from supercohort.cleaning.miscoding import check_filler
from supercohort.cleaning.model_terms import build_model
from supercohort.cleaning.standardize import find_scaling
from supercohort.config.cleaning import CleaningSettings
from supercohort.config.study import DesignSettings, VariableSettings
from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.core.bases import Basis
from supercohort.core.model import Model, Term
from supercohort.core.notes import Note
from supercohort.core.scan import MARKER
from supercohort.core.variables import Column, Scaling, Variable
from supercohort.designs.design import Design
from supercohort.errors import InputError
from supercohort.formula.parse import Formula, parse_formula
from supercohort.reading.table import Field
from supercohort.roles import Roles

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
        self._bases = {t.label: t.bases[0] for t in covariates.terms if len(t.bases) == 1}
        # A subgroup's model lacks the covariates that do not vary in it, and so their interactions.
        known = (
            t for t in term.terms if all(p.variable == MARKER or p.label in self._bases for p in t)
        )
        self._term = replace(term, terms=tuple(known))
        own = tuple((piece,) for piece in term.pieces if piece.variable == MARKER)
        self.pieces = Formula(term.key, own, ())
        # Straight lines differ between markers only in a mean and an SD, which are quick to find.
        self._lines: dict[str, Basis] = {}

    def fixed(self, column: Column, people: "MarkerPeople") -> Model:
        """With the SDs, cut points and knots that this column has among these people."""
        own = {label: people.rescaled(basis, column) for label, basis in self._lines.items()}
        bases = self._bases | {label: basis for label, basis in own.items() if basis}
        if not (own and all(own.values())):
            try:
                built = build_model(self.pieces, {MARKER: column}, people.design)
            except InputError as error:
                raise Skip(UNDEFINED, str(error)) from None
            found = {term.label: term.bases[0] for term in built.terms}
            self._lines = found if all(basis.straight for basis in found.values()) else {}
            bases |= found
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
        other_cases: Flags | None = None,
    ) -> None:
        """`other_cases` are those of other outcomes, who were assayed too."""
        sampled = design.subcohort | design.event
        held = sampled if other_cases is None else sampled | other_cases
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
            message = "Values of '{variable}' outside its range count as failed assays."
            notes.append(Note("out_of_range", message, count=int(beyond.sum()), variable=MARKER))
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

    def rescaled(self, basis: Basis, column: Column) -> Basis | None:
        """Another marker's straight line, as `fix_basis` would make it. None if only that can."""
        if not basis.per_sd:
            return basis
        if column.limits is not None or column.upper_limits is not None:
            return None
        gaps = np.isnan(column.values)
        if not gaps.any():
            rows, weights = self._weights_of_all
        else:
            rows, cells, weights, totals = self._weights_of_drawn
            weights = weights * ~gaps[rows]
            found = np.bincount(cells, weights, len(totals))
            weights *= (totals / np.where(found > 0, found, 1)).take(cells)
        values = np.where(gaps, 1.0, column.values).take(rows)
        values = np.log(values) if basis.log else values
        shares = weights / weights.sum()
        mean = float(shares @ values)
        spread = float(np.sqrt(shares @ (values - mean) ** 2 / (1 - shares @ shares)))
        return replace(basis, centre=mean, spread=spread) if spread > 1e-9 * abs(mean) else None

    @cached_property
    def _weights_of_all(self) -> tuple[Ints, Floats]:
        """For a marker that everyone has."""
        found = cohort_distribution(Column(_VARIABLE, np.zeros(len(self.rows))), self.design)
        return found.rows, found.weights

    @cached_property
    def _weights_of_drawn(self) -> tuple[Ints, Ints, Floats, Floats]:
        """Their rows, cells and weights, and each cell's total."""
        design = self.design
        if design.sampling.extent == "unweighted":
            rows = np.flatnonzero(design.subcohort)
            cells, weights = np.zeros_like(rows), np.ones(len(rows))
        else:
            drawn = design.subcohort | design.event
            found = design.sampling.weighting(design.stratum, design.event, drawn)
            rows, cells, weights = found.rows, found.cells[found.rows], found.weights
        return rows, cells, weights, np.bincount(cells, weights).astype(float)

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

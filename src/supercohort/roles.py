"""What the config asks of each column, worked out before any data is read."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from supercohort.config.cleaning import CleaningSettings
from supercohort.config.study import CohortSettings, VariableSettings
from supercohort.config.values import Between
from supercohort.errors import InputError, suggestion
from supercohort.formula.calls import Piece
from supercohort.formula.parse import Formula, parse_formula
from supercohort.reading.names import fold
from supercohort.reading.stacking import STUDY
from supercohort.reading.table import Expect, Request

_UNDECLARED = VariableSettings()


@dataclass(frozen=True)
class Roles:
    settings: CleaningSettings
    formula: Formula
    submodel: Formula | None  # when the config gives one
    drawn_for: tuple[CohortSettings, ...] = ()  # all the outcomes of a study of several
    # Found from the data: those to standardise within groups that only the assayed have.
    within_plates: frozenset[str] = frozenset()
    added: tuple[str, ...] = ()  # likewise the matching variables that `formula` was given

    @property
    def formulas(self) -> tuple[Formula, ...]:
        return (self.formula, self.submodel) if self.submodel else (self.formula,)

    @cached_property
    def predictors(self) -> tuple[str, ...]:
        """The variables of the terms, of the model and the submodel."""
        return _distinct(name for formula in self.formulas for name in formula.variables)

    @cached_property
    def baseline_strata(self) -> tuple[str, ...]:
        return _distinct(name for formula in self.formulas for name in formula.strata)

    @cached_property
    def groups(self) -> tuple[str, ...]:
        """The variables of strata() and of the standardisation groups."""
        within = [group for name in self.predictors for group in self.within(name)]
        return _distinct([*self.baseline_strata, *within])

    @cached_property
    def expensive(self) -> tuple[str, ...]:
        """The expensive variables that the model uses."""
        used = self.formula.variables
        return tuple(name for name in self.settings.design.expensive if name in used)

    @property
    def assayed(self) -> tuple[str, ...]:
        """What has a subcohort: those variables, or else a scan's markers, under no name."""
        return self.expensive or ("",)

    @cached_property
    def logged(self) -> tuple[str, ...]:
        return _distinct(p.variable for formula in self.formulas for p in formula.pieces if p.log)

    @cached_property
    def transforms(self) -> tuple[Piece, ...]:
        """The pieces that are undefined below some value, other than the plain log."""
        pieces = (piece for formula in self.formulas for piece in formula.pieces)
        return tuple(p for p in pieces if p.transform and p.transform.kind != "normal_score")

    @cached_property
    def transformed(self) -> frozenset[str]:
        return frozenset(p.variable for f in self.formulas for p in f.pieces if not p.bare)

    @property
    def ranged(self) -> tuple[str, ...]:
        return tuple(name for name, variable in self.settings.variables.items() if variable.range)

    @property
    def subcohort_columns(self) -> tuple[str, ...]:
        if not isinstance(self.settings.design.subcohort, str | dict):
            return ()
        return _distinct(map(self.subcohort_column, self.assayed))

    def subcohort_column(self, name: str) -> str:
        """The column that marks the subcohort of one of `assayed`."""
        given = self.settings.design.subcohort
        return given[name] if isinstance(given, dict) else str(given)

    @property
    def outcomes(self) -> tuple[CohortSettings, ...]:
        """This one, then the others of its study, whose cases may have been assayed too."""
        own = self.settings.cohort
        return own, *(other for other in self.drawn_for if other != own)

    @cached_property
    def matching(self) -> dict[str, float | None]:
        """Each matching variable's caliper, or None if it is exact."""
        if not (nested := self.settings.design.nested):
            return {}
        studies = [STUDY] * isinstance(self.settings.cohort.file, dict)
        return dict.fromkeys((*nested.matched_on, *studies)) | nested.within

    def declared(self, name: str) -> VariableSettings:
        return self.settings.variables.get(name, _UNDECLARED)

    def within(self, name: str) -> tuple[str, ...]:
        """The variable's standardisation groups, if everyone is in one."""
        return () if name in self.within_plates else self.declared(name).within

    def expect(self, name: str) -> Expect:
        """What a predictor's or an auxiliary's column should hold."""
        declared = self.declared(name)
        if declared.type:
            return "number" if declared.type in ("continuous", "count") else "levels"
        if declared.levels or declared.reference is not None or name in self.baseline_strata:
            return "levels"
        numeric = declared.standardize is not False or declared.has_limit or declared.batch
        return "number" if numeric or declared.range or name in self.transformed else "any"

    def wanted(self) -> dict[str, Expect]:
        """Every column that cleaning reads. A later role overrides an earlier one."""
        cohort = self.settings.cohort
        wanted: dict[str, Expect] = dict.fromkeys(
            (*cohort.restrict, *self.settings.design.strata, *self.groups), "levels"
        )
        wanted |= {n: "levels" if width is None else "time" for n, width in self.matching.items()}
        ranged = [name for name, kept in cohort.restrict.items() if isinstance(kept, Between)]
        wanted |= {name: self.expect(name) for name in self.predictors}
        wanted |= dict.fromkeys([*ranged, *self.ranged], "number")
        wanted |= dict.fromkeys(filter(None, [self.settings.design.probability]), "number")
        wanted |= dict.fromkeys(self.subcohort_columns, "levels")
        for own in self.outcomes:
            wanted |= {name: "levels" for name in (own.competing_event, own.event) if name}
            wanted |= {name: "time" for name in (own.time, own.entry, own.origin) if name}
        return wanted

    def request(self, wanted: Mapping[str, Expect]) -> Request:
        nested = self.settings.design.nested
        return Request(
            wanted, self.settings.variables, self.expensive, nested.set if nested else None
        )


def find_roles(settings: CleaningSettings, drawn_for: tuple[CohortSettings, ...] = ()) -> Roles:
    """Parse the formulas, and refuse roles that contradict each other."""
    submodel = settings.submodel
    roles = Roles(
        settings,
        parse_formula(settings.formula),
        None if submodel is None else parse_formula(submodel, "supersample.submodel"),
        drawn_for,
    )
    _check_spelling(roles)
    _check_expensive(roles)
    _check_outcome(roles)
    _check_standardisation(roles)
    _check_matching(roles)
    return roles


def _distinct(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(names))


def _check_spelling(roles: Roles) -> None:
    """Headers match in any letter case, so two spellings would split one column's settings."""
    settings = roles.settings
    design, auxiliary = settings.design, settings.auxiliary
    in_use = {fold(name): name for name in (*roles.predictors, *roles.groups, *auxiliary)}
    known = {*roles.predictors, *roles.groups, *auxiliary}
    spellings = {
        name: in_use.get(fold(name), name) for name in (*settings.variables, *design.expensive)
    }
    for name, other in spellings.items():
        if name not in known and other != name:
            raise InputError(f"The config has both '{name}' and '{other}'. Spell them alike.")


def _check_expensive(roles: Roles) -> None:
    design, submodel = roles.settings.design, roles.submodel
    for formula in roles.formulas:
        if not formula.terms and (design.expensive or formula is submodel):
            raise InputError(f"{formula.key}: the formula has no term to estimate. Add one.")
    if design.expensive and not roles.expensive:
        first = design.expensive[0]
        if "," in first:
            raise InputError(f"design.expensive: write a list in brackets, as [{first}].")
        raise InputError(
            f"design.expensive: '{first}' is not a term of model.formula, so there is nothing to "
            f"impute.{suggestion(first, roles.formula.variables) or ' Add it to the formula.'}"
        )
    needs_everyone = {
        "design.strata": design.strata,
        "design.nested": tuple(roles.matching),
        "cohort.restrict": tuple(roles.settings.cohort.restrict),
        "strata() or standardize.within": roles.groups,
        "supersample.submodel": submodel.variables if submodel else (),
    }
    for key, names in needs_everyone.items():
        if name := next((name for name in names if name in design.expensive), None):
            raise InputError(
                f"'{name}' is expensive, but {key} needs variables known for the whole cohort. "
                "Take it out there."
            )
    if isinstance(design.subcohort, dict):
        if name := min(design.subcohort.keys() - set(design.expensive), default=None):
            hint = suggestion(name, [*design.expensive, "draw"])
            raise InputError(f"design.subcohort: '{name}' is not in design.expensive.{hint}")
        if name := min(set(roles.expensive) - design.subcohort.keys(), default=None):
            raise InputError(f"design.subcohort names no column for '{name}'. Add one.")


def _check_outcome(roles: Roles) -> None:
    cohort = roles.settings.cohort
    if cohort.competing_value is not None and cohort.competing_event is None:
        raise InputError("cohort.competing_value needs cohort.competing_event, its column. Add it.")
    if cohort.competing_event == cohort.event and cohort.competing_value is None:
        raise InputError(
            f"cohort.competing_event is the event's own column '{cohort.event}'. Set "
            "cohort.competing_value to the values that mean a competing event."
        )
    keys = {"id": cohort.id, "time": cohort.time, "event": cohort.event}
    keys["competing_event"] = cohort.competing_event
    for key, name in keys.items():
        if name in (*roles.predictors, *roles.groups):
            raise InputError(f"'{name}' is cohort.{key}, so it cannot be in a formula. Remove it.")
    for key, name in {
        "entry": cohort.entry,
        "event": cohort.event,
        "competing_event": cohort.competing_event,
        "origin": cohort.origin,
    }.items():
        if name and name == cohort.time:
            raise InputError(f"cohort.time and cohort.{key} are both '{name}'. Change one.")
    if cohort.event in roles.settings.design.strata:
        raise InputError(
            f"design.strata: remove '{cohort.event}'. All cases are always in the sample."
        )


def _check_matching(roles: Roles) -> None:
    nested, cohort = roles.settings.design.nested, roles.settings.cohort
    if nested is None:
        return
    if nested.set in (*roles.predictors, *roles.groups, *roles.matching, cohort.id, cohort.event):
        raise InputError(
            f"'{nested.set}' is design.nested.set, which the analyses allow for by themselves. "
            "Use it nowhere else in the config."
        )
    if cohort.time is None and (cohort.entry or cohort.origin):
        raise InputError("cohort.entry and cohort.origin need cohort.time. Add it, or remove them.")
    for name in (cohort.time, cohort.event, cohort.id):
        if name in roles.matching:
            raise InputError(
                f"design.nested: remove '{name}'. Controls always come from their case's risk set, "
                "so list only what else they were matched on."
            )


def _check_standardisation(roles: Roles) -> None:
    for name, variable in roles.settings.variables.items():
        if variable.batch and name not in roles.settings.design.expensive:
            raise InputError(
                f"variables.{name}.batch is for the variables of design.expensive. For another, "
                f"write standardize: {{within: [{variable.batch}]}}."
            )
    for piece in (piece for formula in roles.formulas for piece in formula.pieces):
        name = piece.variable
        if roles.declared(name).standardize is False:
            continue
        if piece.log or piece in roles.transforms:
            inner = f"log({name})" if piece.log else piece.label
            raise InputError(
                f"variables.{name}.standardize would make values negative under {inner}. Remove "
                f"it, and write scale({inner}) in the formula for an effect per SD. To remove "
                f"differences between plates, set variables.{name}.batch."
            )
        if piece.knots or piece.boundary or piece.unit != 1:
            raise InputError(
                f"variables.{name}.standardize would change the unit of the knots or numbers in "
                f"'{piece.label}'. Remove it."
            )

"""The cells that a config asks for, and the settings of each as a study of its own."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from supercohort.config.cells import OutcomeSettings
from supercohort.config.settings import Settings
from supercohort.config.study import CohortSettings, DesignSettings
from supercohort.errors import InputError
from supercohort.formula.parse import parse_formula

EVERYONE = "all"
ONLY_MODEL = "main"  # what model.formula is called


@dataclass(frozen=True)
class Cell:
    """The fields are the last columns of a study's tables."""

    outcome: str
    model: str
    subgroup: str = EVERYONE
    lag: float = 0.0

    @property
    def whole(self) -> "Cell":
        """The cell of which this is a subgroup or a lag."""
        return replace(self, subgroup=EVERYONE, lag=0.0)

    @property
    def part(self) -> str:
        """What tells it from the outcome's other cells."""
        if self == self.whole:
            return self.model
        return f"lag {self.lag:g}" if self.lag else self.subgroup

    def __str__(self) -> str:
        return f"{self.outcome}, {self.part}"


def outcomes(settings: Settings) -> dict[str, OutcomeSettings]:
    return settings.outcomes or {settings.cohort.event: OutcomeSettings()}


def drawn_for(settings: Settings) -> tuple[CohortSettings, ...]:
    """The outcomes whose cases may have been assayed. All bear on a person's chance of that."""
    return tuple(outcome.applied(settings.cohort) for outcome in settings.outcomes.values())


def models(settings: Settings) -> dict[str, str]:
    return settings.models or {ONLY_MODEL: settings.model.formula}


def last_model(settings: Settings) -> str:
    return [*models(settings)][-1]


def whole_cells(settings: Settings) -> list[Cell]:
    """Each outcome with each model. A config without the study's keys has one."""
    return [Cell(outcome, model) for outcome in outcomes(settings) for model in models(settings)]


def cell_settings(settings: Settings, cell: Cell) -> Settings:
    """They hold nothing that only another cell uses, so that a new cell changes no other's key."""
    if not settings.has_cells:
        return settings
    text = models(settings)[cell.model]
    formula = parse_formula(text, f"models.{cell.model}" if settings.models else "model.formula")
    if not formula.terms and not settings.scan:
        raise InputError(f"{formula.key}: the formula has no term to estimate. Add one.")
    used = {*formula.variables, *formula.strata}
    cohort = settings.cohort
    if settings.outcomes:
        cohort = settings.outcomes[cell.outcome].applied(cohort)
    design = _design(settings, used)
    unused = set(settings.design.expensive) - set(design.expensive)
    outcome = {cohort.time, cohort.event, cohort.competing_event} if settings.outcomes else set()
    # What one model adjusts for, or one outcome is, may be an auxiliary of the others.
    taken = outcome | (used if settings.models else set())
    auxiliary = tuple(name for name in settings.imputation.auxiliary if name not in taken)
    has_risk = cell == Cell(cell.outcome, last_model(settings))
    own = {
        "cohort": cohort,
        "variables": {
            name: v for name, v in settings.model_variables.items() if name not in unused
        },
        "design": design,
        "model": settings.model.model_copy(update={"formula": text}),
        "imputation": settings.imputation.model_copy(update={"auxiliary": auxiliary}),
        "risk": settings.risk if has_risk else None,
        # A model without a biomarker has the analyses of the others.
        "main": settings.main if design.expensive else settings.lead,
    }
    return settings.model_copy(
        update={**own, "outcomes": {}, "models": {}, "subgroups": (), "lags": (), "scan": None}
    )


def _design(settings: Settings, used: set[str]) -> DesignSettings:
    """Without the expensive variables of other models. One that no model uses stays, to be told."""
    design = settings.design
    anywhere = {
        variable
        for name, text in settings.models.items()
        for variable in parse_formula(text, f"models.{name}").variables
    }
    others = (anywhere - used) & set(design.expensive)
    if anywhere.isdisjoint(design.expensive):
        return design  # cleaning refuses this
    has_none = used.isdisjoint(design.expensive)
    expensive = () if has_none else tuple(n for n in design.expensive if n not in others)
    own: dict[str, object] = {"expensive": expensive}
    if isinstance(design.subcohort, dict):
        columns = {n: c for n, c in design.subcohort.items() if n not in others}
        own["subcohort"] = next(iter(design.subcohort.values())) if has_none else columns
    return design.model_copy(update=own)


def in_own_keys(message: str, settings: Settings, cell: Cell) -> str:
    """A cell's message names the keys of a single study. These are the ones to change."""
    if settings.models:
        message = message.replace("model.formula", f"models.{cell.model}")
    if settings.outcomes:
        own = settings.outcomes[cell.outcome]
        for key in ("event_value", "competing_value", *own.model_dump(exclude_none=True)):
            message = message.replace(f"cohort.{key}", f"outcomes.{cell.outcome}.{key}")
    return message


@contextmanager
def naming(settings: Settings, cell: Cell) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(in_own_keys(str(error), settings, cell)) from None

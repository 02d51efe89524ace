"""The cells that a config asks for, and the settings of each as a study of its own."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from zlib import crc32

from supercohort.config.cells import OutcomeSettings
from supercohort.config.settings import Settings
from supercohort.config.study import CohortSettings, DesignSettings
from supercohort.core.notes import renamed
from supercohort.errors import InputError
from supercohort.formula.parse import parse_formula

EVERYONE = "all"
ONLY_MODEL = "main"  # what model.formula is called
MOST_CELLS = 10_000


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
        return Cell(self.outcome, self.model)

    @property
    def is_subgroup(self) -> bool:
        return self.subgroup != EVERYONE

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
    refuse_too_many(len(outcomes(settings)) * (len(models(settings)) + len(settings.lags)))
    return [Cell(outcome, model) for outcome in outcomes(settings) for model in models(settings)]


def refuse_too_many(cells: int) -> None:
    if cells > MOST_CELLS:
        raise InputError(
            f"The outcomes, models, subgroups and lags make at least {cells:,} cells, and the "
            f"limit is {MOST_CELLS:,}. Divide the study among several configs, or use a scan for "
            "many markers."
        )


def cell_seed(settings: Settings, cell: Cell) -> int:
    """Each subgroup has its own, since the test of heterogeneity takes them to be independent."""
    return (
        settings.seed << 32 | crc32(cell.subgroup.encode()) if cell.is_subgroup else settings.seed
    )


def cell_settings(settings: Settings, cell: Cell) -> Settings:
    """Return the settings of a single model that would give this cell's outcome and model.

    They hold nothing that only another cell uses, so that a new cell reruns no other.
    """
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
    anywhere = _variables_of(tuple(settings.models.items()))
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


@lru_cache(1)
def _variables_of(models: tuple[tuple[str, str], ...]) -> frozenset[str]:
    formulas = (parse_formula(text, f"models.{name}") for name, text in models)
    return frozenset(variable for formula in formulas for variable in formula.variables)


def own_keys(settings: Settings, cell: Cell) -> dict[str, str]:
    """Messages name the config keys of a single model. Map them to those that set this cell."""
    keys = {"model.formula": f"models.{cell.model}"} if settings.models else {}
    if settings.outcomes:
        own = settings.outcomes[cell.outcome].model_dump(exclude_none=True)
        for key in ("event_value", "competing_value", *own):
            keys[f"cohort.{key}"] = f"outcomes.{cell.outcome}.{key}"
    return keys


@contextmanager
def naming(settings: Settings, cell: Cell) -> Iterator[None]:
    """Within this, an error names the config keys that set the cell."""
    try:
        yield
    except InputError as error:
        raise InputError(renamed(str(error), own_keys(settings, cell))) from None

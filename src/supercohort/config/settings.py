"""The whole config."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import Field, NonNegativeInt, model_validator

from supercohort.config.base import Section
from supercohort.config.cells import Lags, OutcomeSettings, with_stand_ins
from supercohort.config.cleaning import CleaningSettings, mentions
from supercohort.config.method import (
    ImputationSettings,
    PoolingSettings,
    RiskSettings,
    SupersampleSettings,
)
from supercohort.config.scan import ScanSettings, is_listed, is_pattern
from supercohort.config.study import (
    CohortSettings,
    DesignSettings,
    Draw,
    ModelSettings,
    Names,
    VariableSettings,
)


def _with_chances(given: dict[str, Any]) -> dict[str, Any]:
    """The people on a list of `select` are no simple random sample, even if the config forgets."""
    cohort, design = given.get("cohort"), given.get("design")
    if not (isinstance(cohort, Mapping) and isinstance(design, Mapping)):
        return given
    if cohort.get("assay_list") and str(design.get("subcohort")).lower() == "selected":
        given["design"] = {**design, "probability": design.get("probability") or "probability"}
    return given


class Settings(Section):
    seed: NonNegativeInt = 1
    """Fixes every random number."""
    output: Path = Path("results")
    """The folder of results."""
    cohort: CohortSettings
    variables: dict[str, VariableSettings] = Field(default={})
    design: DesignSettings = DesignSettings()
    model: ModelSettings
    supersample: SupersampleSettings = SupersampleSettings()
    imputation: ImputationSettings = ImputationSettings()
    pooling: PoolingSettings = PoolingSettings()
    risk: RiskSettings | None = None
    main: str | None = None
    """The analysis that leads. Default: by the design; for a whole cohort, the imputed one."""
    compare: tuple[str, ...] = ()
    """Further analyses, by name."""
    outcomes: dict[str, OutcomeSettings] = Field(default={})
    """Several outcomes, by name. Each gets every model."""
    models: dict[str, str] = Field(default={})
    """Formulas by name, from the least to the most adjusted, in place of model.formula."""
    subgroups: Names = ()
    """Columns, or cut() or quantiles() of one, in whose groups the last model is fitted again."""
    lags: Lags = ()
    """The last model is fitted again with follow-up starting this long after entry."""
    scan: ScanSettings | None = None

    @model_validator(mode="before")
    @classmethod
    def _stand_in(cls, given: Any) -> Any:
        return _with_chances(with_stand_ins(given)) if isinstance(given, Mapping) else given

    @model_validator(mode="after")
    def _has_one_kind_of_formula(self) -> Self:
        if self.models and self.model.formula != [*self.models.values()][-1]:
            raise ValueError("models takes the place of model.formula. Remove one of the two")
        return self

    @model_validator(mode="after")
    def _has_a_time(self) -> Self:
        if self.cohort.time is None and not self.design.nested:
            raise ValueError("'cohort.time' is required. Add it")
        if self.cohort.time is None and self.lags:
            raise ValueError("lags need cohort.time, the time of each set's event. Add it")
        return self

    @property
    def has_cells(self) -> bool:
        """Whether this is a study of several outcomes, models, subgroups or lags."""
        return bool(self.outcomes or self.models or self.subgroups or self.lags)

    @property
    def lead(self) -> str:
        """The analysis to report, unless a warning says otherwise."""
        if self.main:
            return self.main
        if self.design.kind(self.cohort) == "everyone":
            imputes = self.cohort.missing_low_cost == "impute" and self.design.expensive
            return f"{self.imputation.method}_all" if imputes else "full_cohort"
        if self.cohort.size is not None and self.has_weights:
            return "tempered"
        if self.cohort.size is not None or not self.design.expensive:
            return self.standard[-1]
        return f"{self.imputation.method}_{self.supersample.method}"

    @property
    def has_weights(self) -> bool:
        if self.design.nested:
            return self.cohort.size is None
        return self.cohort.size != "unknown" or self.design.probability is not None

    @property
    def standard(self) -> tuple[str, ...]:
        """What the design always gets: the classical analysis first, the most precise last."""
        if self.design.kind(self.cohort) == "everyone":
            return ("full_cohort",)
        if self.design.nested:
            return ("conditional", "samuelsen", "efficient")[: 3 if self.has_weights else 1]
        if not self.has_weights:
            return ("prentice",)
        return "case_cohort", "efficient" if self.cohort.size is None else "stabilised"

    @property
    def analyses(self) -> tuple[str, ...]:
        """Every analysis to run, the lead first."""
        *classical, precise = self.standard
        names = [self.lead, *classical, *self.compare, precise]
        if len(self.standard) == 1:
            return tuple(dict.fromkeys(names))
        if self.cohort.size is None:
            names.append("augmented")
        elif not self.main:
            names.insert(1, precise)  # rows keep their order from one release to the next
        return tuple(dict.fromkeys(names))

    @property
    def scan_analysis(self) -> str:
        given = self.scan and self.scan.analysis
        return given or ("stabilised" if self.has_weights else self.standard[0])

    @property
    def model_variables(self) -> dict[str, VariableSettings]:
        """`variables`, without the entries that are only about a scan's markers."""
        if self.scan is None:
            return self.variables
        formulas = self.model.formula, *self.models.values(), self.supersample.submodel or ""
        uses = " + ".join(
            (*formulas, *self.subgroups, *self.design.expensive, *self.imputation.auxiliary)
        )
        return {
            name: variable
            for name, variable in self.variables.items()
            if not is_pattern(name)
            and (mentions(uses, name) or not is_listed(name, self.scan.markers))
        }

    def reading(self, paths: Iterable[Path]) -> Self:
        """Return the settings with these files, as Snakemake provides them, for `cohort.paths`."""
        cohort = self.cohort.with_paths(path.resolve() for path in paths)
        return self.model_copy(update={"cohort": cohort})

    @property
    def cleaning(self) -> CleaningSettings:
        return CleaningSettings.model_construct(
            cohort=self.cohort,
            variables=self.model_variables,
            design=self.design,
            formula=self.model.formula,
            submodel=self.supersample.submodel,
            auxiliary=self.imputation.auxiliary,
            seed=self.seed if isinstance(self.design.subcohort, Draw) else 0,
        )

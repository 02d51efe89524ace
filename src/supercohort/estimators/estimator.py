"""What an estimator declares: what it needs of a study, its steps, and how it is described.

Other code asks these fields what an analysis can do, and never compares its name.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

from supercohort.core.arrays import Floats
from supercohort.core.cleaned import Auxiliary
from supercohort.core.cohort import Cohort
from supercohort.core.notes import Note
from supercohort.core.results import Analysis, Risk
from supercohort.cox.newton import FitError
from supercohort.pipeline.efficient import Recipe, fit_weighted_analysis
from supercohort.pipeline.scan.frames import ScanMethod
from supercohort.pipeline.wald import empty_analysis, no_estimate, wald_analysis
from supercohort.sampling.raking import RakingError

if TYPE_CHECKING:  # the job of a fit starts sooner without the config
    from supercohort.config.method import RiskSettings
    from supercohort.config.settings import Settings

# The log hazard ratios, their covariance, and anything that the user should know of them.
Fit = tuple[Floats, Floats, tuple[Note, ...]]
Cite = Callable[..., str]  # turns keys of `report.references` into a citation such as "[3]"


class FitInputs(NamedTuple):
    cohort: Cohort
    ties: str
    predicted_influence: Floats | None = None  # terms by people, if the estimator asks for it


class Imputation(NamedTuple):
    imputer: str  # a value of imputation.method
    sampler: str  # a value of supersample.method


@dataclass(frozen=True)
class Estimator:
    """One analysis. It gives `fit`, `weights` or `imputation`, from which its estimate comes."""

    name: str  # in the config and the tables
    title: str  # in the report
    meaning: str = ""  # a sentence for the note under the report's table
    in_methods: Callable[["Settings", Cite], str] | None = None  # by default "the NAME estimator"

    # What it needs.
    sampling: Literal["subcohort", "matched sets", "either"] = "either"
    needs_weights: bool = True
    needs_whole_cohort: bool = False
    needs_predicted_influence: bool = False
    check: Callable[[Cohort], None] | None = None  # raises InputError for data that it cannot use

    # Its steps.
    fit: Callable[[FitInputs], Fit] | None = None
    weights: Recipe | None = None  # of the weighted estimating equations, which also give risks
    imputation: Imputation | None = None
    own_risk: Callable[[Cohort, str, "RiskSettings"], Risk] | None = None
    scan: ScanMethod | None = None
    # If it leads, this may find a fault that biases it. The warning then advises `alternative`.
    find_bias: Callable[[Cohort], Note | None] | None = None
    alternative: str | None = None

    # How it behaves.
    is_classical: bool = False  # the design's usual analysis
    is_design_based: bool = False  # it aims at the cohort's fit even if the Cox model is wrong
    uses_everyone: bool = False  # it is a fit of the full cohort, and not of a sample
    uses_other_cases: bool = False  # it counts the assays of the other outcomes' cases
    suits_sparse_strata: bool = False

    @property
    def imputes(self) -> bool:
        return self.imputation is not None

    @property
    def gives_risk(self) -> bool:
        return bool(self.imputation or self.weights or self.own_risk)

    @property
    def is_conditional(self) -> bool:
        """Whether it compares each case only with the controls of their own matched set."""
        return self.sampling == "matched sets" and not self.needs_weights

    @property
    def solves_weighted_equations(self) -> bool:
        return self.weights is not None and self.fit is None

    @property
    def is_reference(self) -> bool:
        """Whether it is one of the three fits that are made together, to check the lead."""
        return self.weights is not None and self.weights.augments

    @property
    def shrinkage(self) -> float:
        return self.weights.shrinkage if self.weights else 0.0

    @property
    def is_tempered(self) -> bool:
        return 0 < self.shrinkage < 1

    def describe(self, settings: "Settings", cite: Cite) -> str:
        return self.in_methods(settings, cite) if self.in_methods else f"the {self.name} estimator"

    def analyse(self, cohort: Cohort, ties: str, predicted: Floats | None = None) -> Analysis:
        """Fit it without imputation. If the fit fails, the estimates are NaN with a warning."""
        if self.check:
            self.check(cohort)
        if not cohort.model.terms:
            return empty_analysis(self.name)
        if self.fit is None:
            assert self.weights
            return fit_weighted_analysis(self.weights, cohort, Auxiliary({}), ties, False).analysis
        try:
            estimates = self.fit(FitInputs(cohort, ties, predicted))
            return wald_analysis(self.name, cohort.model, *estimates)
        except (FitError, RakingError) as error:
            return no_estimate(self.name, cohort.model, error)

    def risk(self, cohort: Cohort, auxiliary: Auxiliary, ties: str, risk: "RiskSettings") -> Risk:
        """Estimate absolute risk without imputation."""
        from supercohort.pipeline.risk import weighted_risk  # its profiles need the readers

        if self.own_risk:
            return self.own_risk(cohort, ties, risk)
        assert self.weights
        return weighted_risk(self.weights, self.people_of(cohort), auxiliary, ties, risk)

    def people_of(self, cohort: Cohort) -> Cohort:
        """Return the cohort with the sample that this estimator uses."""
        return cohort.with_other_cases() if self.uses_other_cases else cohort

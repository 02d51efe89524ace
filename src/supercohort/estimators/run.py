"""The workflow's steps in memory, each computed once however many analyses need it."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from time import process_time
from typing import Any, TypeVar

from supercohort.config.settings import Settings
from supercohort.core.arrays import Floats
from supercohort.core.cleaned import Auxiliary
from supercohort.core.cohort import Cohort
from supercohort.core.failure import Failure
from supercohort.core.results import (
    Analysis,
    Chain,
    Reference,
    Risk,
    Sample,
    Sensitivity,
    Submodel,
    Supersample,
)
from supercohort.estimators.estimator import Imputation
from supercohort.estimators.plan import chain_options, weighting
from supercohort.estimators.reference import reference_recipes
from supercohort.estimators.registry import ESTIMATORS
from supercohort.pipeline.calibrate import calibrate
from supercohort.pipeline.efficient import Recipe, Weighted, fit_weighted_analysis
from supercohort.pipeline.impute import add_auxiliary, add_twins, run_chains
from supercohort.pipeline.pool import pool_chains
from supercohort.pipeline.predicted import predict_influence
from supercohort.pipeline.reference import compare_weighted
from supercohort.pipeline.risk import absolute_risk
from supercohort.pipeline.sensitivity import compare_with_efficient
from supercohort.pipeline.submodel import fit_submodel
from supercohort.pipeline.supersample import draw_supersample
from supercohort.sampling.designs import DESIGNS

T = TypeVar("T")


@dataclass(frozen=True)
class Stored:
    """The steps of one cell that earlier jobs of the workflow have done.

    A step that failed is tried again, so that its reason is always that of today's config.
    """

    supersamples: Mapping[str, Supersample | Failure] = field(default_factory=dict)  # by method
    samples: Mapping[str, Sample | Failure] = field(default_factory=dict)  # likewise
    chains: Mapping[str, list[Chain | Failure]] = field(default_factory=dict)  # by analysis
    analyses: Mapping[str, Analysis | Failure] = field(default_factory=dict)
    reference: Reference | Failure | None = None


class Run:
    """The settings may differ between calls in anything that cleaning did not use."""

    def __init__(
        self, cohort: Cohort, auxiliary: Auxiliary, seed: int, stored: Stored | None = None
    ) -> None:
        self.cohort, self.auxiliary, self.seed = cohort, auxiliary, seed
        self._stored = stored or Stored()
        self._with_other_cases = cohort.with_other_cases()
        self._results: dict[Hashable, Any] = {}
        self._costs: dict[int, dict[Hashable, float]] = {}  # by result: of it and all it needed

    def submodel(self, settings: Settings, sampler: str) -> Submodel | None:
        if not DESIGNS[sampler].uses_influence:
            return None
        return self._step(fit_submodel, self.cohort, settings.model.ties, self.seed)

    def supersample(self, settings: Settings, sampler: str) -> Supersample:
        if stored := self._recalled(self._stored.supersamples.get(sampler)):
            return stored
        submodel, size = self.submodel(settings, sampler), settings.supersample.size
        return self._step(draw_supersample, self.cohort, submodel, sampler, size, self.seed)

    def sample(self, settings: Settings, sampler: str) -> Sample:
        if stored := self._recalled(self._stored.samples.get(sampler)):
            return stored
        weights, full_model = weighting(settings, sampler)
        sample = self._step(
            calibrate,
            self.cohort,
            self.submodel(settings, sampler),
            self.supersample(settings, sampler),
            weights,
            self._predicted(settings) if full_model else None,
        )
        return self._step(add_auxiliary, sample, self.auxiliary)

    def chains(self, settings: Settings, name: str) -> tuple[Chain, ...]:
        stored = self._recalled(self._stored.chains.get(name))
        if stored and all(isinstance(chain, Chain) for chain in stored):
            return self._step(tuple, stored)
        imputer, sampler = _imputation(name)
        sample = self.sample(settings, sampler)
        options = replace(chain_options(settings, imputer), bias_correction=False)
        numbers = range(1, settings.imputation.chains + 1)
        chains = self._step(run_chains, sample, options, self.seed, numbers)
        if settings.imputation.bias_correction:
            return self._step(add_twins, sample, chains, options, self.seed)
        return chains

    def analysis(self, settings: Settings, name: str) -> Analysis:
        estimator, ties = ESTIMATORS[name], settings.model.ties
        if stored := self._recalled(self._stored.analyses.get(name)):
            return stored
        if estimator.imputes:
            imputed = self._imputed(settings, name)
            return self._step(pool_chains, name, *imputed, ties, settings.pooling.variance)
        if estimator.is_reference and (reference := self._recalled(self._stored.reference)):
            return self._step(Reference.named, reference, name)
        if estimator.is_reference and estimator.weights:
            # Picked out as a step, so that `seconds` knows what it cost.
            return self._step(getattr, self._weighted(settings, estimator.weights), "analysis")
        predicted = self._predicted(settings) if estimator.needs_predicted_influence else None
        cohort = self._with_other_cases if estimator.uses_other_cases else self.cohort
        return self._step(estimator.analyse, cohort, ties, predicted)

    def risk(self, settings: Settings, name: str) -> Risk:
        ties, variance, risk = settings.model.ties, settings.pooling.variance, settings.risk
        if ESTIMATORS[name].imputes:
            return self._step(absolute_risk, *self._imputed(settings, name), ties, variance, risk)
        return self._step(ESTIMATORS[name].risk, self.cohort, self.auxiliary, ties, risk)

    def sensitivity(self, settings: Settings, name: str) -> Sensitivity:
        return self._step(
            compare_with_efficient,
            *self._imputed(settings, name),
            self.analysis(settings, name),
            self.reference(settings),
            chain_options(settings, _imputation(name).imputer),
        )

    def reference(self, settings: Settings) -> Reference:
        if stored := self._recalled(self._stored.reference):
            return stored
        fits = (self._weighted(settings, recipe) for recipe in reference_recipes(self.cohort))
        return self._step(compare_weighted, self._with_other_cases, *fits)

    def seconds(self, settings: Settings, name: str) -> float:
        """The CPU time of an analysis and of every step that it needs."""
        return sum(self._costs[id(self.analysis(settings, name))].values())

    def _recalled(self, record: T | Failure | None) -> T | None:
        if record is None or isinstance(record, Failure):
            return None
        self._costs.setdefault(id(record), {})  # so that later steps know it by its identity
        return record

    def _weighted(self, settings: Settings, recipe: Recipe) -> Weighted:
        cohort, ties = self._with_other_cases, settings.model.ties
        return self._step(fit_weighted_analysis, recipe, cohort, self.auxiliary, ties)

    def _imputed(self, settings: Settings, name: str) -> tuple[Sample, tuple[Chain, ...]]:
        return self.sample(settings, _imputation(name).sampler), self.chains(settings, name)

    def _predicted(self, settings: Settings) -> Floats:
        return self._step(
            predict_influence, self.cohort, self.auxiliary, settings.model.ties, self.seed
        )

    def _step(self, function: Callable[..., T], *arguments: Any) -> T:
        """Data are told apart by identity, and settings by value."""
        known = {*self._costs, id(self.cohort), id(self._with_other_cases), id(self.auxiliary)}
        key = (function, *(id(value) if id(value) in known else repr(value) for value in arguments))
        if key not in self._results:
            start = process_time()
            result = self._results[key] = function(*arguments)
            costs: dict[Hashable, float] = {key: process_time() - start}
            for value in arguments:
                costs |= self._costs.get(id(value), {})
            self._costs[id(result)] = costs
        return self._results[key]


def _imputation(name: str) -> Imputation:
    imputation = ESTIMATORS[name].imputation
    assert imputation, f"{name} imputes nothing"
    return imputation

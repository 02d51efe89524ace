"""The workflow's steps in memory, each computed once however many analyses need it."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from time import process_time
from typing import Any, TypeVar

from supercohort.config.plan import (
    FROM_REFERENCE,
    USE_OTHER_CASES,
    chain_options,
    imputed_parts,
    weighting,
)
from supercohort.config.settings import Settings
from supercohort.core.arrays import Floats
from supercohort.core.cleaned import Auxiliary
from supercohort.core.cohort import Cohort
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
from supercohort.pipeline.calibrate import calibrate
from supercohort.pipeline.direct import fit_without_imputation
from supercohort.pipeline.efficient import Weighted, fit_weighted_analysis
from supercohort.pipeline.impute import add_auxiliary, add_twins, run_chains
from supercohort.pipeline.pool import pool_chains
from supercohort.pipeline.predicted import predict_influence
from supercohort.pipeline.reference import compare_weighted, reference_names
from supercohort.pipeline.risk import absolute_risk, direct_risk
from supercohort.pipeline.sensitivity import compare_with_efficient
from supercohort.pipeline.submodel import fit_submodel
from supercohort.pipeline.supersample import draw_supersample
from supercohort.sampling.designs import DESIGNS

T = TypeVar("T")


class Run:
    """The settings may differ between calls in anything that cleaning did not use."""

    def __init__(self, cohort: Cohort, auxiliary: Auxiliary, seed: int) -> None:
        self.cohort, self.auxiliary, self.seed = cohort, auxiliary, seed
        self._with_other_cases = cohort.with_other_cases()
        self._results: dict[Hashable, Any] = {}
        self._costs: dict[int, dict[Hashable, float]] = {}  # by result: of it and all it needed

    def submodel(self, settings: Settings, sampler: str) -> Submodel | None:
        if not DESIGNS[sampler].uses_influence:
            return None
        return self._step(fit_submodel, self.cohort, settings.model.ties, self.seed)

    def supersample(self, settings: Settings, sampler: str) -> Supersample:
        submodel, size = self.submodel(settings, sampler), settings.supersample.size
        return self._step(draw_supersample, self.cohort, submodel, sampler, size, self.seed)

    def sample(self, settings: Settings, sampler: str) -> Sample:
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
        imputer, sampler = _parts(name)
        sample = self.sample(settings, sampler)
        options = replace(chain_options(settings, imputer), bias_correction=False)
        numbers = range(1, settings.imputation.chains + 1)
        chains = self._step(run_chains, sample, options, self.seed, numbers)
        if settings.imputation.bias_correction:
            return self._step(add_twins, sample, chains, options, self.seed)
        return chains

    def analysis(self, settings: Settings, name: str) -> Analysis:
        ties = settings.model.ties
        if imputed_parts(name):
            imputed = self._imputed(settings, name)
            return self._step(pool_chains, name, *imputed, ties, settings.pooling.variance)
        # Picked out as a step, so that `seconds` knows what it cost.
        if name in FROM_REFERENCE:
            return self._step(getattr, self._weighted(settings, name), "analysis")
        predicted = self._predicted(settings) if name == "raking" else None
        return self._step(fit_without_imputation, name, self._cohort_of(name), ties, predicted)

    def risk(self, settings: Settings, name: str) -> Risk:
        ties, variance = settings.model.ties, settings.pooling.variance
        if not imputed_parts(name):
            cohort = self._cohort_of(name)
            return self._step(direct_risk, name, cohort, self.auxiliary, ties, settings.risk)
        return self._step(
            absolute_risk, *self._imputed(settings, name), ties, variance, settings.risk
        )

    def sensitivity(self, settings: Settings, name: str) -> Sensitivity:
        return self._step(
            compare_with_efficient,
            *self._imputed(settings, name),
            self.analysis(settings, name),
            self.reference(settings),
            chain_options(settings, _parts(name)[0]),
        )

    def reference(self, settings: Settings) -> Reference:
        fits = (self._weighted(settings, name) for name in reference_names(self.cohort))
        return self._step(compare_weighted, self._with_other_cases, *fits)

    def seconds(self, settings: Settings, name: str) -> float:
        """The CPU time of an analysis and of every step that it needs."""
        return sum(self._costs[id(self.analysis(settings, name))].values())

    def _cohort_of(self, name: str) -> Cohort:
        return self._with_other_cases if name in USE_OTHER_CASES else self.cohort

    def _weighted(self, settings: Settings, name: str) -> Weighted:
        cohort, ties = self._with_other_cases, settings.model.ties
        return self._step(fit_weighted_analysis, name, cohort, self.auxiliary, ties)

    def _imputed(self, settings: Settings, name: str) -> tuple[Sample, tuple[Chain, ...]]:
        return self.sample(settings, _parts(name)[1]), self.chains(settings, name)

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


def _parts(name: str) -> tuple[str, str]:
    parts = imputed_parts(name)
    assert parts, f"{name} imputes nothing"
    return parts

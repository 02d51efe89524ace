"""An imputed analysis, with the sample as its chains saw it and filled it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

from supercohort.config.settings import Settings
from supercohort.core.arrays import Floats
from supercohort.core.cohort import Cohort
from supercohort.core.options import ChainOptions
from supercohort.core.results import Analysis, Chain, Sample
from supercohort.estimators.plan import chain_options, imputed_analyses
from supercohort.imputation.predictors import imputation_scale
from supercohort.imputation.scale import Scale
from supercohort.pipeline.completed import completed_values

_CHAINS = 5


@dataclass(frozen=True)
class Imputed:
    analysis: Analysis
    options: ChainOptions
    sample: Sample  # with the auxiliaries
    chains: tuple[Chain, ...]

    @classmethod
    def of(
        cls, settings: Settings, analysis: Analysis, sample: Sample, chains: tuple[Chain, ...]
    ) -> Self:
        imputer, _ = imputed_analyses(settings)[analysis.name]
        return cls(analysis, chain_options(settings, imputer), sample, chains)

    @property
    def people(self) -> Cohort:
        return self.sample.people

    @property
    def variables(self) -> tuple[str, ...]:
        """Those that had values to impute."""
        return tuple(self.chains[0].imputed)

    @property
    def first_chains(self) -> tuple[Chain, ...]:
        """As many as a diagnostic needs."""
        return self.chains[:_CHAINS]

    @cached_property
    def values(self) -> list[dict[str, Floats]]:
        return [completed_values(self.sample, chain) for chain in self.first_chains]

    @cached_property
    def scales(self) -> dict[str, Scale]:
        people = self.people
        names = dict.fromkeys((*people.model.variables, *people.expensive, *self.sample.auxiliary))
        return {n: imputation_scale(people, n, self.options.scales.get(n)) for n in names}

"""The sample with its auxiliaries, as the chains saw it and filled it."""

from functools import cached_property

from supercohort.config.plan import chain_options
from supercohort.core.arrays import Floats
from supercohort.imputation.predictors import imputation_scale
from supercohort.report.inputs import ReportInputs
from supercohort.steps.completed import completed_values
from supercohort.steps.impute import add_auxiliary

_CHAINS = 5


class Completed:
    """Only the first few chains are kept, which are enough for a diagnostic."""

    def __init__(self, inputs: ReportInputs) -> None:
        self.sample = add_auxiliary(inputs.sample, inputs.auxiliary)
        self.people = people = self.sample.people
        self.chains = inputs.chains[:_CHAINS]
        self.options = chain_options(inputs.settings, inputs.settings.imputation.method)
        self.imputed = tuple(self.chains[0].imputed)
        names = dict.fromkeys((*people.model.variables, *people.expensive, *self.sample.auxiliary))
        self.scales = {n: imputation_scale(people, n, self.options.scales.get(n)) for n in names}

    @cached_property
    def values(self) -> list[dict[str, Floats]]:
        return [completed_values(self.sample, chain) for chain in self.chains]

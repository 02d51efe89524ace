"""Rule `impute`: run a chain, and fit the Cox model to its imputed data set."""

from collections.abc import Callable
from dataclasses import replace

from supercohort.core.options import ChainOptions
from supercohort.core.results import Chain, Sample
from supercohort.pipeline.impute import chain_runner

# Choosing the imputation models takes longer than a short chain, so a job's chains share them.
_latest: list[tuple[Sample, ChainOptions, int, list[Callable[[int], Chain]]]] = []


def run(sample: Sample, options: ChainOptions, seed: int, number: int) -> Chain:
    if not _latest or _latest[0][0] is not sample or _latest[0][1:3] != (options, seed):
        kinds = (False, True) if options.bias_correction else (False,)
        runners = [chain_runner(sample, options, seed, plug_in) for plug_in in kinds]
        _latest[:] = [(sample, options, seed, runners)]
    chain, *twins = (runner(number) for runner in _latest[0][-1])
    return replace(chain, twin=twins[0]) if twins else chain

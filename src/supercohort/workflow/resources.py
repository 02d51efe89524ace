"""The memory and time that a cluster job should ask for.

The figures are several times what was measured: a job that is killed costs a second wait in the
queue, while one that ends early costs nothing.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from supercohort.core.scan import BLOCK

# A job holds two or three Snakemake processes besides its own interpreter and libraries.
_BASE_MB = 1000
_BASE_SECONDS = 120
_BYTES_PER_CELL = 80
_EFFICIENT_BYTES_PER_CELL = 4 * 8  # four more arrays of terms by people
_EFFICIENT_PASSES = 5
_SECONDS_PER_CELL = 5e-6
_SECONDS_PER_DRAW = 1e-6
_SECONDS_PER_SWEEP = 2e-3
_SECONDS_PER_TASK = 0.03
_SECONDS_PER_MARKER_VALUE, _BLOCK_COPIES = 3e-6, 4


@dataclass(frozen=True)
class Workload:
    """The size of one analysis."""

    cohort_rows: int
    sample_rows: int
    variables: int
    biomarkers: int
    iterations: int
    chains: int
    reading_bytes: int = 0
    """What the reader holds while it opens the input files."""
    refits_for_risk: bool = False
    """Absolute risk comes from a lead without imputation, which the pooling fits again."""
    supersampled_rows: int = 0
    """The cases, the subcohort and a supersample, even if some analysis imputes everyone."""
    models: int = 1
    """Of all the outcomes together."""
    markers: int = 0


@dataclass(frozen=True)
class Need:
    """What a job needs beyond starting up."""

    megabytes: float = 0
    seconds: float = 0

    def __add__(self, other: "Need") -> "Need":
        return Need(self.megabytes + other.megabytes, self.seconds + other.seconds)

    def memory(self, attempt: int = 1) -> int:
        """Megabytes, doubled on each retry."""
        return math.ceil(_BASE_MB + self.megabytes) << (attempt - 1)

    def runtime(self, attempt: int = 1) -> int:
        """Minutes, doubled on each retry."""
        return math.ceil((_BASE_SECONDS + self.seconds) / 60) << (attempt - 1)


def _fit(rows: int, variables: int) -> Need:
    # Times, weights and strata cost as much as five more columns. Wide fits are quadratic.
    cells = rows * (variables + 5)
    return Need(cells * _BYTES_PER_CELL / 1e6, cells * _SECONDS_PER_CELL * max(1, variables / 30))


def _cohort(work: Workload) -> Need:
    return _fit(work.cohort_rows, work.variables)


def _efficient(work: Workload) -> Need:
    cohort, cells = _cohort(work), work.cohort_rows * work.variables
    megabytes = cohort.megabytes + cells * _EFFICIENT_BYTES_PER_CELL / 1e6
    return Need(megabytes, _EFFICIENT_PASSES * cohort.seconds)


def _reading(work: Workload) -> Need:
    cohort, megabytes = _cohort(work), work.reading_bytes / 1e6
    return Need(cohort.megabytes + megabytes, cohort.seconds + megabytes / 5)


def _chain(work: Workload) -> Need:
    fit = _fit(work.sample_rows, work.variables)
    draws = work.sample_rows * _SECONDS_PER_DRAW * max(1, work.variables / 10)
    sweeps = work.iterations * work.biomarkers * (draws + _SECONDS_PER_SWEEP)
    return Need(fit.megabytes, fit.seconds + sweeps)


def _all_chains(work: Workload) -> Need:
    fit = _fit(work.sample_rows, work.variables)
    held = work.chains * work.sample_rows * (work.variables + 5) * 24 / 1e6
    return Need(fit.megabytes + held, fit.seconds * work.chains)


def _cell(work: Workload) -> Need:
    """It holds everyone's influence on the efficient estimate."""
    cohort, chains = (_efficient if work.refits_for_risk else _cohort)(work), _all_chains(work)
    return Need(cohort.megabytes + chains.megabytes, cohort.seconds + chains.seconds)


def _pool(work: Workload) -> Need:
    """It holds the imputations of every outcome and model."""
    chains = _all_chains(work)
    return _cohort(work) + Need(chains.megabytes * work.models, chains.seconds * work.models)


def _report(work: Workload) -> Need:
    return _pool(work) + Need(500, 120 + 5 * work.biomarkers)


def _markers(work: Workload, count: int) -> Need:
    """To read or to fit so many markers, with one block in memory."""
    megabytes = work.supersampled_rows * min(count, BLOCK) * 8 * _BLOCK_COPIES / 1e6
    return Need(megabytes, work.supersampled_rows * count * _SECONDS_PER_MARKER_VALUE)


def _replicate(work: Workload) -> Need:
    cohort, chain, pooled = _efficient(work), _chain(work), _all_chains(work)
    return Need(
        cohort.megabytes + pooled.megabytes,
        cohort.seconds + work.chains * chain.seconds + pooled.seconds,
    )


RULES: dict[str, Callable[[Workload], Need]] = {
    **dict.fromkeys(("read", "clean", "auxiliary"), _reading),
    **dict.fromkeys(("check", "submodel", "predict", "supersample"), _cohort),
    **dict.fromkeys(("calibrate", "gather", "direct", "scan_cohort", "scan_results"), _cohort),
    "efficient": _efficient,
    "impute": _chain,
    "markers": lambda work: _reading(work) + _markers(work, work.markers),
    "scan": lambda work: _efficient(work) + _markers(work, min(work.markers, BLOCK)),
    "cell": _cell,
    "pool": _pool,
    "report": _report,
}


def need(rule: str, work: Workload) -> Need:
    """Return the memory and the time of one task of this rule."""
    return RULES[rule](work) + Need(0, _SECONDS_PER_TASK)


def replicates_need(analyses: list[Workload], replicates: int) -> Need:
    """The need of a simulation job that runs these analyses on each replicate in turn."""
    needs = [_replicate(work) for work in analyses]
    return Need(sum(n.megabytes for n in needs), replicates * sum(n.seconds for n in needs))

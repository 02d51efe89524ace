"""Whether the chains have forgotten where they started.

Only a chain's last draw is used, so the draws need not mix as well as a posterior sample must.
Two things are faults: chains that stay apart, and chains that are all still moving one way.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import chdtrc, fdtri, ndtri

from supercohort.core.arrays import Floats
from supercohort.core.phrases import counted, listed
from supercohort.core.results import Chain
from supercohort.diagnostics.verdict import LEVEL, Verdict, holm, warning, worst_first

FEWEST_ITERATIONS = 8  # which leave two draws in each half of the later half
_MEMORY = 0.01  # share of the starting error that may be left halfway through a chain
_DRIFT = 0.1  # in SDs of a draw, the movement that may be left at the end
_KEPT = 0.02  # share of the start that may be left at the end
_POINTS = 20  # a chain of more than twice as many iterations is thinned
_RATES = 1 - np.geomspace(0.01, 0.9, 24)  # of a start that is kept from one point to the next
_NOISE = (0, 0.1, 0.3, 1, 3, 10)  # variances, as multiples of the autoregression's


@dataclass(frozen=True)
class Trace:
    label: str
    draws: Floats  # chains by iterations


def collect_traces(chains: Sequence[Chain], terms: Sequence[str]) -> list[Trace]:
    """Every quantity that was followed and that varies."""
    variables = list(chains[0].imputed)
    groups = [
        ("log HR of", terms, [chain.coefficient_trace for chain in chains]),
        ("mean of imputed", variables, [chain.mean_trace for chain in chains]),
        ("SD of imputed", variables, [chain.sd_trace for chain in chains]),
    ]
    return [
        Trace(f"{prefix} {name}", draws)
        for prefix, names, arrays in groups
        if variables and arrays[0].size
        for name, draws in zip(names, np.transpose(arrays, (2, 0, 1)), strict=True)
        if np.ptp(draws) > 0
    ]


def split_rhat(draws: Floats) -> float:
    """The rank-normalised split R-hat of Vehtari and others (2021), without folding."""
    length = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :length], draws[:, -length:]])
    ordered = np.sort(halves, axis=None)
    ranks = (ordered.searchsorted(halves, "left") + ordered.searchsorted(halves, "right") + 1) / 2
    scores = ndtri((ranks - 3 / 8) / (halves.size + 1 / 4))
    within, between = scores.var(axis=1, ddof=1).mean(), scores.mean(axis=1).var(ddof=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.sqrt((length - 1) / length + between / within))


def rhat_limit(chains: int, iterations: int, level: float) -> float:
    """What R-hat exceeds with at most about this chance, in the slowest chains that are tolerated.

    Those are autoregressions that keep `_MEMORY` of their start halfway through. The ratio of
    variances between and within their halves is close to a multiple of an F variable.
    """
    length = iterations // 4
    lags = np.abs(np.subtract.outer(np.arange(length), np.arange(length)))
    correlation = _MEMORY ** (2 * lags / iterations)
    between = correlation.mean()
    centred = correlation - correlation.mean(axis=0)
    within = np.trace(centred) / (length - 1)
    within_df = np.trace(centred) ** 2 / np.sum(centred * centred.T)  # Satterthwaite's
    noise = fdtri(2 * chains - 1, 2 * chains * within_df, 1 - level)
    return float(np.sqrt((length - 1) / length + noise * between / within))


def drift(draws: Floats) -> tuple[float, float]:
    """How far the chains have yet to move, in SDs of a draw, and a test that they have settled.

    Each chain is taken to be an autoregression about a level of its own, plus noise. A shared start
    fades at the rate at which each chain forgets its own past. So the chains' wandering shows that
    rate as well as their mean does, and even a slow drift can be carried forward. Settled chains
    have little way to go, and a rate that leaves little of their start. The test is of the
    likelihood ratio.
    """
    chains, iterations = draws.shape
    stride = max(1, iterations // _POINTS)
    kept = draws[:, : iterations // _POINTS : -stride][:, ::-1]  # the first sweeps leap
    changes, spread = np.diff(kept), np.sqrt(kept.var(axis=0, ddof=1).mean())
    if not spread or not changes.any():
        return 0.0, 1.0
    steps = np.arange(kept.shape[1])
    rates, noise = (grid.reshape(-1, 1, 1) for grid in np.meshgrid(_RATES, _NOISE))
    covariance = rates ** np.abs(steps[:, None] - steps) + noise * np.eye(len(steps))
    covariance = np.diff(np.diff(covariance, axis=1), axis=2)
    precision = np.linalg.inv(covariance)
    # The mean changes of chains that have yet to move by 1 after their last draw.
    path = -np.diff(rates[:, 0] ** (steps - steps[-1]))
    information = chains * np.einsum("gs,gst,gt->g", path, precision, path)
    left = np.einsum("gs,gst,t->g", path, precision, changes.sum(axis=0)) / information
    squares = np.einsum("gst,st->g", precision, changes.T @ changes) - information * left**2
    excess = (np.abs(left) - _DRIFT * spread).clip(0)
    free, settled = (
        changes.size * np.log(np.maximum(squares + extra, 1e-300))
        + chains * np.linalg.slogdet(covariance)[1]
        for extra in (0, information * excess**2)
    )
    forgetful = rates.ravel() ** (iterations / stride) <= _KEPT
    ratio = max(settled[forgetful].min() - free.min(), 0)
    return float(left[free.argmin()] / spread), float(chdtrc(1, ratio) / 2 if ratio else 1)


def check_convergence(traces: Sequence[Trace], iterative: bool, apart: bool = False) -> Verdict:
    """`iterative` is false when the first draw is already right, as in MICE of one variable.

    Chains that keep bootstrap weights of their own are meant to stay `apart`, so each is compared
    only with itself.
    """
    if not traces or not iterative:
        return Verdict()
    chains, iterations = traces[0].draws.shape
    if iterations < FEWEST_ITERATIONS:
        message = (
            "With {length} the chains may still depend on their starting values, and are too short "
            "to check. Set imputation.iterations to 20 or more."
        )
        return Verdict(
            notes=(warning("not_converged", message, length=counted(iterations, "iteration")),)
        )
    later = [trace.draws[:, -2 * (iterations // 4) :] for trace in traces]
    rhat = np.array([split_rhat(d - apart * d.mean(axis=1, keepdims=True)) for d in later])
    # Beyond a few hundred iterations the limit no longer changes, and its matrix would be large.
    limit = rhat_limit(chains, min(iterations, 400), LEVEL / len(traces))
    sizes, p_values = np.transpose([drift(trace.draws) for trace in traces])
    adjusted = holm(p_values)
    frame = pl.DataFrame(
        {
            "trace": [trace.label for trace in traces],
            "rhat": rhat,
            "rhat_limit": np.full(len(traces), limit),
            "drift": sizes,
            "drift_p_holm": adjusted,
            "flagged": (rhat > limit) | (adjusted < LEVEL),
        }
    )
    frame = worst_first(frame, "rhat", descending=True)
    labels = frame.filter("flagged")["trace"].to_list()
    if not labels:
        return Verdict.of(frame)
    message = (
        "The chains have not converged in {iterations} iterations: they stay apart, or are still "
        "moving, in the {traces}. Set imputation.iterations to {advised}."
    )
    return Verdict.of(
        frame,
        (
            warning(
                "not_converged",
                message,
                iterations=iterations,
                traces=listed(labels, 3),
                advised=5 * iterations,
            ),
        ),
    )

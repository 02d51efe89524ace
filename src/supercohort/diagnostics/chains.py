"""Whether there are enough chains, by von Hippel's rule."""

import numpy as np
import polars as pl

from supercohort.core.arrays import Floats
from supercohort.core.results import Analysis
from supercohort.diagnostics.verdict import Verdict, warning, worst_first

# Coefficients of variation of a standard error, between runs that differ in their imputations.
AIM = 0.05
TOLERATED = 0.15
_FEWEST = 5  # below this, the fraction of missing information is itself a guess


def chains_needed(fmi: Floats, variation: float) -> Floats:
    return np.maximum(2, np.ceil(1 + (fmi / variation) ** 2 / 2 - 1e-9))


def check_chains(analysis: Analysis, chains: int) -> Verdict:
    variation = analysis.fmi / np.sqrt(2 * (chains - 1))
    frame = pl.DataFrame(
        {
            "term": analysis.terms,
            "fmi": analysis.fmi,
            "mc_error": analysis.mc_error,
            "std_error_cv": variation,
            "chains_needed": chains_needed(analysis.fmi, AIM),
            "flagged": variation > TOLERATED,
        }
    )
    frame = worst_first(frame, "fmi", descending=True)
    if chains < _FEWEST:
        message = (
            "{chains} chains are too few to estimate the variance between imputations. Set "
            "imputation.chains to 20 or more."
        )
        return Verdict.of(frame, (warning("too_few_chains", message, chains=chains),))
    if not frame["flagged"].any():
        return Verdict.of(frame)
    worst = frame.row(0, named=True)
    message = (
        "{chains} chains are too few: with other imputations, the standard error of '{term}' would "
        "change by about {variation:.0%}. Set imputation.chains to {needed:.0f} to bring that down "
        "to {aim:.0%}. The finished chains are kept."
    )
    return Verdict.of(
        frame,
        (
            warning(
                "too_few_chains",
                message,
                chains=chains,
                term=worst["term"],
                variation=worst["std_error_cv"],
                needed=worst["chains_needed"],
                aim=AIM,
            ),
        ),
    )

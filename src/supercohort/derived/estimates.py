"""The log hazard ratios of every analysis, and their covariances."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from scipy.special import stdtr, stdtrit

from supercohort.core.arrays import Floats
from supercohort.core.results import Analysis
from supercohort.derived.table import DerivedTable, frame


def estimates_table(analyses: Sequence[Analysis]) -> pl.DataFrame:
    return pl.concat(_estimates(analysis) for analysis in analyses)


def _estimates(analysis: Analysis) -> pl.DataFrame:
    return frame(
        analysis=pl.Series([analysis.name] * len(analysis.terms), dtype=pl.String),
        term=pl.Series(analysis.terms, dtype=pl.String),
        estimate=analysis.estimates,
        std_error=analysis.std_errors,
        **hazard_ratios(analysis),
        df=analysis.df,
        fmi=analysis.fmi,
        mc_error=analysis.mc_error,
    )


@np.errstate(over="ignore")
def hazard_ratios(analysis: Analysis) -> dict[str, Floats]:
    """Return each coefficient's hazard ratio, 95% interval and p value, by their columns' names."""
    estimates, errors = analysis.estimates, analysis.std_errors
    margin = stdtrit(analysis.df, 0.975) * errors
    return {
        "hazard_ratio": np.exp(estimates),
        "ci_low": np.exp(estimates - margin),
        "ci_high": np.exp(estimates + margin),
        "p_value": 2 * stdtr(analysis.df, -np.abs(estimates / errors)),
    }


def covariance_table(analyses: Sequence[Analysis]) -> pl.DataFrame:
    return pl.concat(
        frame(
            analysis=[analysis.name] * analysis.covariance.size,
            term=np.repeat(analysis.terms, len(analysis.terms)),
            other_term=np.tile(analysis.terms, len(analysis.terms)),
            covariance=analysis.covariance.ravel(),
        )
        for analysis in analyses
    )


ESTIMATES = DerivedTable(
    "estimates",
    "Log hazard ratios and their intervals, the main analysis first.",
    of_findings=lambda found: ((each.cell, estimates_table(each.analyses)) for each in found.cells),
)
COVARIANCE = DerivedTable(
    "covariance",
    "The covariance of each pair of log hazard ratios.",
    of_findings=lambda found: (
        (each.cell, covariance_table(each.analyses)) for each in found.cells
    ),
)

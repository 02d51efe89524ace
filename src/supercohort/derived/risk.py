"""Absolute risk, and the baseline hazard from which it comes."""

import numpy as np
import polars as pl
from scipy.special import stdtrit

from supercohort.core.results import Risk
from supercohort.derived.table import DerivedTable, frame


def risk_table(risk: Risk | None) -> pl.DataFrame:
    assert risk
    centre, errors = risk.log_hazard.ravel(), risk.std_errors.ravel()
    margin = stdtrit(risk.df.ravel(), 0.975) * errors
    return frame(
        profile=np.repeat(risk.profiles, len(risk.times)),
        time=np.tile(risk.times, len(risk.profiles)),
        risk=-np.expm1(-np.exp(centre)),
        ci_low=-np.expm1(-np.exp(centre - margin)),
        ci_high=-np.expm1(-np.exp(centre + margin)),
        log_cumulative_hazard=centre,
        std_error=errors,
        df=risk.df.ravel(),
    )


def baseline_hazard_table(risk: Risk | None) -> pl.DataFrame:
    assert risk
    return frame(
        stratum=risk.baseline_strata,
        time=risk.baseline_times,
        cumulative_hazard=risk.baseline_hazard,
    )


RISK = DerivedTable(
    "risk",
    "Absolute risk by profile and time, if the config asks for it.",
    of_cell=lambda checked: risk_table(checked.risk),
    applies=lambda settings: settings.risk is not None,
)
BASELINE_HAZARD = DerivedTable(
    "baseline_hazard",
    "The cumulative baseline hazard, if the config asks for absolute risk.",
    of_cell=lambda checked: baseline_hazard_table(checked.risk),
    applies=RISK.applies,
)

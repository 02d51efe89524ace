"""Synthetic cohorts with known log hazard ratios, and the steps run on them."""

import numpy as np
import polars as pl

from supercohort import analyze
from supercohort.cleaning.auxiliary import read_auxiliary
from supercohort.cleaning.clean import clean
from supercohort.config.loading import load_settings
from supercohort.estimators.run import Run


def follow_up(rng, columns, predictor, risk=0.08, subcohort=0.1, entry=0.0):
    """Exponential event times, uniform censoring and a Bernoulli subcohort."""
    size, relative = len(predictor), np.exp(predictor)
    onset = rng.exponential(size=size) / (risk / 0.75 * relative / relative.mean())
    censoring = rng.uniform(0.5, 1, size)
    outcome = {
        "time": entry + np.minimum(onset, censoring),
        "event": (onset < censoring).astype(int),
        "sub": (rng.random(size) < subcohort).astype(int),
    }
    return pl.DataFrame(columns | outcome, nan_to_null=True)


def plain_cohort(seed, size=2000, **options):
    """Log hazard ratios: 0.5 for the low-cost z and 0.7 for the expensive x."""
    rng = np.random.default_rng(seed)
    z = rng.normal(size=size)
    x = 0.6 * z + 0.8 * rng.normal(size=size)
    return follow_up(rng, {"z": z, "x": x}, 0.5 * z + 0.7 * x, **options)


def config(formula="z + x", **sections):
    """Each of `sections` adds to the defaults of that section."""
    settings = {
        "cohort": {"time": "time", "event": "event"},
        "design": {"expensive": ["x"], "subcohort": "sub", "mask": True},
        "model": {"formula": formula},
        "imputation": {"chains": 3, "iterations": 3},
    }
    for key, value in sections.items():
        settings[key] = settings.get(key, {}) | value if isinstance(value, dict) else value
    return settings


def start_run(frame, mapping):
    settings = load_settings(mapping)
    cleaned = clean(frame, settings.cleaning)
    return Run(
        cleaned.cohort, read_auxiliary(frame, settings.cleaning, cleaned), settings.seed
    ), settings


def analyze_fully_measured(frame, settings):
    """Everyone is in the sample and has a value, so there is nothing to weight or impute."""
    settings = settings | {"supersample": {"method": "all"}}
    settings["design"] = settings["design"] | {"mask": False}
    return analyze(frame.with_columns(sub=np.arange(len(frame)) % 2), settings)


def blank(frame, name, rows):
    return frame.with_columns(pl.when(pl.Series(~rows)).then(pl.col(name)).alias(name))


def rows_of(result, analysis):
    return result.estimates.filter(pl.col("analysis") == analysis)


def warning_codes(result):
    """The codes of the warnings, less those that these tests' few, short chains bring."""
    expected = ("too_few_chains", "not_converged")
    return [code for code in result.notes.filter(level="warning")["code"] if code not in expected]

"""Synthetic cohorts for the benchmarks of the scan. No marker affects the hazard."""

import numpy as np
import polars as pl

COVARIATES = [f"z{k}" for k in range(10)]


def cohort(rng, size, cases, subcohort):
    """About so many cases. Half of the covariates are binary."""
    z = np.vstack([rng.normal(size=(5, size)), rng.random((5, size)) < 0.4])
    risk = np.exp(np.array([0.5, 0.3, 0.2, 0.1, 0, 0.4, 0.3, 0.2, 0.1, 0]) @ z)
    onset = rng.exponential(10 * risk.sum() / cases / risk)
    end = rng.uniform(5, 15, size)
    columns = {"id": np.arange(size), "time": np.minimum(onset, end), "event": 1 * (onset < end)}
    columns["sub"] = 1 * (rng.permutation(size) < subcohort)
    return pl.DataFrame(columns | dict(zip(COVARIATES, z, strict=True)))


def sampled(people):
    return people.filter((pl.col("sub") == 1) | (pl.col("event") == 1))


def assays(rng, people, markers, skewed=False, missing=0.0):
    """The lab's table for these people."""
    values = rng.normal(size=(markers, len(people)))
    values = np.exp(values) if skewed else values
    if missing:
        values[rng.random(values.shape) < missing] = np.nan
    columns = {f"m{k}": row for k, row in enumerate(values)}
    return pl.DataFrame({"id": people["id"], **columns}, nan_to_null=True)


def config(analysis, **cohort_keys):
    return {
        "cohort": {"id": "id", "time": "time", "event": "event", **cohort_keys},
        "design": {"subcohort": "sub"},
        "model": {"formula": " + ".join(COVARIATES)},
        "scan": {"markers": ["m*"], "analysis": analysis},
    }

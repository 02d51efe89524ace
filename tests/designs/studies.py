"""A synthetic cohort with several samples, as whole files and as files of the sample alone."""

import numpy as np
import polars as pl

from tests.pipeline.cohorts import config, plain_cohort

SIZE = 6000


def cohort(seed=1, size=SIZE):
    """`sub` is a simple random subcohort, and `old` was drawn with the chances `p`."""
    rng, frame = np.random.default_rng([seed, 15]), plain_cohort(seed, size, risk=0.05)
    chances = 1 / (1 + np.exp(2.4 - 0.8 * frame["z"].to_numpy()))
    return frame.with_columns(
        g=rng.integers(0, 2, size), p=chances, old=(rng.random(size) < chances).astype(int)
    )


def assayed(frame, column="sub"):
    return frame.with_columns(x=pl.when(drawn(column)).then("x"))


def drawn(column="sub"):
    return (pl.col(column) == 1) | (pl.col("event") == 1)


def study(formula="z + x", cohort=None, design=None, **sections):
    return config(formula, cohort=cohort or {}, design={"mask": False} | (design or {}), **sections)


def own_chances(**sections):
    design = {"subcohort": "old", "probability": "p"} | sections.pop("design", {})
    return study(design=design, **({"main": "stabilised"} | sections))


def numbers(result, analysis):
    return result.estimates.filter(analysis=analysis).select("estimate", "std_error").to_numpy()

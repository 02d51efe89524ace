"""A synthetic cohort before any assay, and its config."""

import numpy as np
import polars as pl

from supercohort.cleaning.roster import read_roster
from supercohort.config.loading import merged
from supercohort.config.selection import load_selection
from supercohort.pipeline.selection import find_candidates


def cohort(size=3000, seed=1):
    """`z` raises the risk of `chd` and `u` that of `stroke`. The biomarker `x` is no column yet."""
    rng = np.random.default_rng(seed)
    z, u, x = rng.normal(size=(3, size))
    end = rng.uniform(2, 10, size)
    chd, stroke = rng.exponential(size=(2, size)) / (0.004 * np.exp([z + 0.5 * x, u]))
    columns = {"pid": [f"P{k:05}" for k in rng.permutation(size)], "z": z, "u": u}
    columns |= {"time": np.minimum(chd, end), "chd": chd < end}
    columns |= {"stroke_time": np.minimum(stroke, end), "stroke": stroke < end}
    columns |= {"site": rng.integers(0, 2, size), "specimen": rng.random(size) < 0.8}
    frame = pl.DataFrame(columns).cast({pl.Boolean: pl.Int64})
    return frame, frame.select("pid", x=x)


FRAME, LAB = cohort()
CASE = FRAME["chd"].to_numpy() == 1
OUTCOMES = {"chd": {"event": "chd"}, "stroke": {"event": "stroke", "time": "stroke_time"}}


def config(**changes):
    base = {
        "cohort": {"id": "pid", "time": "time", "event": "chd"},
        "design": {"expensive": ["x"]},
        "model": {"formula": "z + u + x"},
    }
    return merged(base, changes)


def candidates(frame=FRAME, top_up=False, **changes):
    outcomes = load_selection(config(**changes), top_up).outcomes
    return find_candidates({name: read_roster(frame, own) for name, own in outcomes.items()})


def assayed(listed):
    """The cohort with the list's columns, and the biomarker of the people on it."""
    frame = FRAME.hstack(listed.select("selected", "probability")).with_columns(LAB["x"])
    return frame.with_columns(x=pl.when(selected=1).then("x"))

"""Synthetic nested case-control studies, drawn in plain loops, in the layouts that files have."""

from functools import cache

import numpy as np
import polars as pl

from supercohort.cleaning.clean import clean
from supercohort.config.loading import load_settings


def cohort(seed=1, size=1500, rate=0.07):
    """Log hazard ratios: 0.5 for the low-cost z and 0.7 for the expensive x."""
    rng = np.random.default_rng(seed)
    z, sex, age = rng.normal(size=size), rng.integers(2, size=size), rng.uniform(40, 70, size)
    x = 0.5 * z + 0.3 * sex + 0.8 * rng.normal(size=size)
    risk = np.exp(0.5 * z + 0.7 * x + 0.4 * sex + 0.03 * age)
    onset, end = rng.exponential(10 * risk.mean() / rate / risk), rng.uniform(5, 15, size)
    columns = {"id": np.arange(size), "z": z, "sex": sex, "age": age, "x": x}
    return pl.DataFrame(columns | {"time": np.minimum(onset, end), "event": 1 * (onset < end)})


def draw(people, controls=2, exact=(), within=(), seed=1, event="event", time="time"):
    """The places (id, set, case, index), and each person's chance of being a control."""
    rng, ids, exit = np.random.default_rng(seed), people["id"].to_numpy(), people[time].to_numpy()
    places, missed = [], np.ones(len(people))
    for case in np.flatnonzero(people[event]):
        eligible = (exit >= exit[case]) & (ids != ids[case])
        for name, width in (dict.fromkeys(exact, 0) | dict(within)).items():
            values = people[name].to_numpy()
            eligible &= np.abs(values - values[case]) <= width
        drawn = rng.permutation(np.flatnonzero(eligible))[:controls]
        missed[eligible] *= 1 - len(drawn) / max(eligible.sum(), 1)
        label = f"{event} {ids[case]}"
        places += [(ids[row], label, int(row == case), exit[case]) for row in (case, *drawn)]
    return pl.DataFrame(places, ["id", "set", "case", "index"], orient="row"), 1 - missed


def sets_alone(people, places):
    return places.join(people, on="id", maintain_order="left")


def whole(people, places):
    """Everyone, with a row for each set and the biomarker only in those."""
    frame = people.join(places, on="id", how="left", maintain_order="left")
    return frame.with_columns(x=pl.when(pl.col("set").is_not_null()).then("x"))


@cache
def study():
    """Two controls of the case's sex and within five years of age."""
    people = cohort()
    return people, *draw(people, exact=["sex"], within={"age": 5})


def config(formula="z + x", nested=None, **sections):
    """Each of `sections` adds to the defaults of that section."""
    matching = {"matched_on": ["sex"], "within": {"age": 5}} if nested is None else nested
    settings = {
        "cohort": {"id": "id", "time": "time", "event": "event"},
        "design": {"expensive": ["x"], "nested": {"set": "set", **matching}},
        "model": {"formula": formula},
        "imputation": {"chains": 2, "iterations": 2},
    }
    for key, value in sections.items():
        settings[key] = settings.get(key, {}) | value if isinstance(value, dict) else value
    return settings


def cleaned(frame, mapping):
    return clean(frame, load_settings(mapping).cleaning)


def numbers(result, analysis="conditional"):
    rows = result.estimates.filter(analysis=analysis).drop_nans("estimate").drop_nulls("estimate")
    return rows.select("estimate", "std_error").to_numpy()


def notes_of(result, code):
    return result.notes.filter(code=code)

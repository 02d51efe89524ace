"""A synthetic cohort with a few markers, and the check that a scan's rows are single fits."""

from functools import cache

import numpy as np
import polars as pl

from supercohort import analyze
from tests.nested import samples

MARKERS = ["m_full", "m_gaps", "m_strong", "m_rounded"]


@cache
def cohort(size=1500):
    """Everyone has the markers, apart from failed assays. `sub` is stratified by `g`."""
    rng = np.random.default_rng(14)
    z, g, site = rng.normal(size=size), rng.integers(2, size=size), rng.integers(3, size=size)
    logs = 0.3 * z + 0.7 * rng.normal(size=(4, size))
    risk = np.exp(0.5 * z + 0.3 * g + logs[2])
    onset, other, end = (
        *rng.exponential(150 / risk, (2, size)),
        rng.uniform(5, 15, size),
    )
    values = np.exp(logs)
    values[3] = values[3].round(1) + 0.1
    values[1:][rng.random((3, size)) < 0.12] = np.nan
    time, chances = np.minimum(onset, end), 1 / (1 + np.exp(1.5 - 0.6 * z))
    return pl.DataFrame(
        {
            "id": np.arange(size),
            "z": z,
            "g": g,
            "site": np.array(["a", "b", "c"])[site],
            "gappy": np.where(rng.random(size) < 0.1, np.nan, rng.normal(size=size)),
            "time": time,
            "years": np.ceil(time),
            "entry": time * rng.uniform(0, 0.6, size),
            "event": 1 * (onset < end),
            "stroke_time": np.minimum(other, end),
            "stroke": 1 * (other < end),
            "sub": 1 * (rng.random(size) < 0.15 + 0.1 * g),
            "p": chances,
            "old": 1 * (rng.random(size) < chances),
            "plate": rng.integers(4, size=size),
            "x": z + rng.normal(size=size),
            **dict(zip(MARKERS, values, strict=True)),
        },
        nan_to_null=True,
    )


def drawn(*columns):
    return pl.any_horizontal(pl.col(name) == 1 for name in ("event", *(columns or ["sub"])))


def assayed(*columns):
    return cohort().with_columns(pl.when(drawn(*columns)).then(pl.col("x", *MARKERS)))


def config(formula="z + g", **sections):
    """Each of `sections` adds to the defaults of that section."""
    settings = {
        "cohort": {"id": "id", "time": "time", "event": "event"},
        "design": {"subcohort": "sub", "strata": ["g"]},
        "model": {"formula": formula},
        "scan": {"markers": ["m_*"]},
    }
    return settings | {
        key: settings.get(key, {}) | value if isinstance(value, dict) else value
        for key, value in sections.items()
    }


def with_noise(count):
    data = assayed()
    values = np.random.default_rng(2).normal(size=(len(data), count))
    values[data["m_full"].is_null().to_numpy()] = np.nan
    return data.hstack(pl.DataFrame(values, [f"m_{k}" for k in range(count)]))


def two_outcomes(**sections):
    outcomes = {"chd": {"event": "event"}, "stroke": {"event": "stroke", "time": "stroke_time"}}
    settings = config(outcomes=outcomes, models={"crude": "z", "full": "z + g"}, **sections)
    return {key: value for key, value in settings.items() if key != "model"}


def nested(layout, tied=False):
    places = samples.draw(cohort(), exact=["g"])[0].drop("index", "case")
    if tied:
        pair = pl.col("set").rank("dense") // 2
        places = places.with_columns(set=pair).unique(["id", "set"], maintain_order=True)
    frame = layout(cohort(), places)
    return frame.with_columns(pl.when(pl.col("set").is_not_null()).then(pl.col(MARKERS)))


def matched(formula="z + g", **sections):
    return config(formula, **sections) | {"design": {"nested": {"set": "set", "matched_on": ["g"]}}}


def single(settings, marker, analysis):
    """The config of the study in which this marker is a term like any other."""
    own = {key: value for key, value in settings.items() if key != "scan"}
    term = settings["scan"].get("term", "scale(marker)").replace("marker", marker)
    if "models" in own:
        own["models"] = {name: f"{text} + {term}" for name, text in own["models"].items()}
    else:
        own["model"] = own["model"] | {"formula": f"{own['model']['formula']} + {term}"}
    expensive = [*own["design"].get("expensive", []), marker]
    own["design"] = own["design"] | {"expensive": expensive}
    own["variables"] = {marker: own.get("variables", {}).get("m_*", {})}
    return own | {"main": analysis}


def assert_single_fits(data, settings, analysis, markers=("m_full", "m_gaps", "m_strong")):
    scan = analyze(data, settings).scan.drop_nulls("estimate")
    keys = [name for name in ("term", "outcome", "model") if name in scan.columns]
    numbers = ["estimate", "std_error", "ci_low", "ci_high"]
    for marker in markers:
        rows = scan.filter(marker=marker)
        alone = analyze(data, single(settings, marker, analysis)).estimates
        alone = rows.select(keys).join(
            alone.filter(analysis=analysis), on=keys, maintain_order="left"
        )
        assert len(alone) == len(rows) > 0
        np.testing.assert_allclose(rows[numbers], alone[numbers], rtol=1e-5, atol=1e-6)
        np.testing.assert_allclose(np.log(rows["p_value"]), np.log(alone["p_value"]), 1e-4, 1e-5)
    return scan

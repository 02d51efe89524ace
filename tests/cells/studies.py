"""A synthetic cohort with two outcomes, whose hazards are linear in log(crp) in every subgroup."""

import numpy as np
import polars as pl

OUTCOMES = {name: {"event": name, "time": f"{name}_years"} for name in ("chd", "stroke")}
BASE = {
    "cohort": {"id": "id"},
    "design": {"expensive": ["crp"], "subcohort": "sub"},
    "main": "case_cohort",
    "imputation": {"chains": 2, "iterations": 2},
}


def cohort(seed=0, people=3000, members=400, rate=0.005):
    """`crp` and `idle`, which does nothing, are known for everyone."""
    rng = np.random.default_rng(seed)
    age, male = rng.uniform(45, 75, people).round(), rng.random(people) < 0.5
    bmi = rng.normal(27, 4, people).round(1)
    crp = np.exp(0.01 * (age - 60) + 0.05 * (bmi - 27) + rng.normal(size=people))
    risk = 0.05 * (age - 60) + 0.4 * male + 0.04 * (bmi - 27) + 0.35 * np.log(crp)
    end, columns = rng.uniform(8, 12, people), {}
    for name in OUTCOMES:
        onset = rng.exponential(1 / (rate * np.exp(risk)))
        columns[name] = (onset < end).astype(int)
        columns[f"{name}_years"] = np.minimum(onset, end).round(2).clip(0.01)
    return pl.DataFrame(
        {
            "id": np.arange(people),
            "age": age,
            "sex": np.where(male, "M", "F"),
            "bmi": bmi,
            "crp": crp.round(2).clip(0.01),
            "idle": np.exp(0.02 * (age - 60) + rng.normal(size=people)).round(2),
            "sub": (rng.permutation(people) < members).astype(int),
            **columns,
        }
    )


def assayed(frame, *outcomes):
    """With the biomarkers of the subcohort and of these outcomes' cases, by default all."""
    sampled = pl.any_horizontal(pl.col("sub", *(outcomes or OUTCOMES)) == 1)
    return frame.with_columns(pl.when(sampled).then(pl.col(name)) for name in ("crp", "idle"))


def single(outcome, formula, **changes):
    """The config of one outcome and one model."""
    own = {"cohort": BASE["cohort"] | OUTCOMES[outcome], "model": {"formula": formula}}
    return BASE | own | changes

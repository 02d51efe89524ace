"""A synthetic cohort with three outcomes, a biomarker and a panel of proteins."""

from pathlib import Path

import numpy as np
import polars as pl

from supercohort.core.streams import stream

PEOPLE, SUBCOHORT, PROTEINS = 20_000, 1_200, 300
# By outcome: the yearly rate, and the log hazard ratio for each SD of log CRP in men and in women.
OUTCOMES = {
    "chd": (0.0011, 0.45, 0.2),
    "stroke": (0.0007, 0.2, 0.2),
    "diabetes": (0.0009, 0.3, 0.3),
}
_TRUE_PROTEINS = 4  # for each outcome


def generate(seed: int = 1) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The cohort, and the laboratory's file: the subcohort and the cases of every outcome."""
    rng, n = stream(seed, "heart"), PEOPLE
    age, male = rng.uniform(45, 75, n), rng.random(n) < 0.48
    smoking = rng.choice(3, n, p=[0.5, 0.3, 0.2])
    bmi, pressure = rng.normal(27, 4, n).clip(16), rng.normal(105 + 0.45 * age, 16)
    inflammation = 0.07 * (bmi - 27) + 0.2 * (smoking - 0.7) + rng.normal(0, 0.95, n)
    common = 0.06 * (age - 60) + 0.3 * male + 0.3 * smoking + 0.04 * (bmi - 27)
    common += 0.012 * (pressure - 132)
    causal = rng.normal(size=(len(OUTCOMES), _TRUE_PROTEINS, n))
    death = rng.exponential(1 / (0.006 * np.exp(0.09 * (age - 60) + 0.3 * smoking)))
    end = np.minimum(death, rng.uniform(10, 14, n))
    subcohort = rng.permutation(n) < SUBCOHORT
    enrolled = np.datetime64("2004-01-01") + rng.integers(4 * 365, size=n)
    follow_up, assayed = {"enrolled": enrolled}, subcohort.copy()
    for (name, (rate, men, women)), own in zip(OUTCOMES.items(), causal, strict=True):
        risk = common + np.where(male, men, women) * inflammation + 0.25 * own.sum(axis=0)
        onset = rng.exponential(1 / (rate * np.exp(risk)))
        follow_up[name] = (onset < end).astype(int)
        follow_up[f"{name}_date"] = enrolled + np.ceil(365.25 * np.minimum(onset, end)).astype(int)
        assayed |= onset < end
    cohort = pl.DataFrame(
        {
            "id": np.arange(1, n + 1),
            "age": age.round(1),
            "sex": np.where(male, "M", "F"),
            "smoking": np.array(["never", "former", "current"])[smoking],
            "bmi": np.where(rng.random(n) < 0.01, np.nan, bmi.round(1)),
            "sbp": pressure.round(),
            "in_subcohort": subcohort.astype(int),
            **follow_up,
        },
        nan_to_null=True,
    )
    levels = rng.normal(size=(PROTEINS, int(assayed.sum())))
    signal = causal.reshape(-1, n)[:, assayed]
    levels[rng.choice(PROTEINS, len(signal), replace=False)] = signal
    assays = {
        "id": cohort["id"].filter(assayed),
        "crp": np.exp(0.5 + inflammation[assayed]).round(2).clip(0.01),
        **{f"prot_{k:03}": np.exp(2 + 0.6 * row).round(2) for k, row in enumerate(levels, 1)},
    }
    return cohort, pl.DataFrame(assays)


def write_files(folder: Path) -> None:
    for name, frame in zip(("heart", "heart_assays"), generate(), strict=True):
        if not (path := folder / f"synthetic_{name}.csv").exists():
            frame.write_csv(path)

"""A synthetic cohort shaped like the paper's NIH-AARP case study. Nobody in it is real.

The counts by stratum and the log hazard ratios are the paper's. Every other figure is invented.
"""

from pathlib import Path

import numpy as np
import polars as pl

from supercohort.core.arrays import Floats, Ints
from supercohort.core.streams import stream

_SEED = 1995
_AGE_GROUPS = {"50-59": (50, 60), "60-64": (60, 65), "65-71": (65, 72)}
# By sex and age group: people, cases, subcohort members, and cases among those.
STRATA = {
    ("M", "50-59"): (45_807, 40, 200, 0),
    ("M", "60-64"): (41_459, 66, 200, 1),
    ("M", "65-71"): (56_725, 125, 250, 1),
    ("F", "50-59"): (31_049, 16, 130, 0),
    ("F", "60-64"): (25_418, 30, 90, 0),
    ("F", "65-71"): (31_995, 60, 130, 0),
}
# The effects of sex and age group follow from the counts above.
_LOG_HAZARD_RATIOS = np.array(
    [
        *(0.176, 0.263, 0.779, 1.208),  # smoke
        *(0.021, -0.010, -0.367),  # race
        *(0.378, 0.003, 0.043, 0.066),  # diabetes, energy, waist, waist in men
    ]
)
# Shares of: never, quit light, quit heavy, current light, current heavy.
_SMOKING = {"M": (0.31, 0.29, 0.29, 0.060, 0.050), "F": (0.45, 0.28, 0.12, 0.110, 0.040)}
_CURRENT_SMOKING_BY_AGE = {"50-59": 1.25, "60-64": 1.0, "65-71": 0.75}
_WAIST_INCHES = {"M": (38.5, 4.0), "F": (33.5, 4.2)}  # mean and SD
_ENERGY_KCAL = {"M": 2200, "F": 1900}
_SWAPS = 4_000

People = dict[str, np.ndarray]


def generate_cohort() -> pl.DataFrame:
    """The raw file: 232,453 people, and 5,500 more for cleaning to remove."""
    rng = stream(_SEED, "aarp")
    parts = [_covariates(sex, ages, counts[0], rng) for (sex, ages), counts in STRATA.items()]
    people = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    stratum = np.repeat(np.arange(len(parts)), [counts[0] for counts in STRATA.values()])
    cases = _choose_cases(people, stratum, rng)
    people["cancer"] = np.isin(np.arange(len(stratum)), cases).astype(np.int64)
    people["followup"][cases] *= rng.uniform(0.002, 1, len(cases))
    people["followup"] = people["followup"].round(4)
    people["in_subcohort"] = _subcohort(stratum, people["cancer"], rng)
    sexes, ages = (pl.Series(labels).gather(stratum) for labels in zip(*STRATA, strict=True))
    frame = pl.DataFrame({"sex": sexes, "age_group": ages, **people})
    frame = pl.concat([frame, _faulty_records(frame, rng)])
    return frame[rng.permutation(len(frame))].with_row_index("id", offset=1)


def write_cohort(path: Path) -> None:
    frame = generate_cohort()
    if path.suffix == ".parquet":
        frame.write_parquet(path)
    else:
        frame.write_csv(path)


def _covariates(sex: str, age_group: str, size: int, rng: np.random.Generator) -> People:
    def categories(shares: Floats) -> Ints:
        return rng.choice(len(shares), size, p=shares / shares.sum())

    current = _CURRENT_SMOKING_BY_AGE[age_group]
    age = np.floor(10 * rng.uniform(*_AGE_GROUPS[age_group], size)) / 10
    smoke = categories(np.multiply(_SMOKING[sex], (1, 1, 1, current, current)))
    race = 1 + categories(np.array([0.947, 0.024, 0.016, 0.013]))
    activity = categories(np.array([0.04, 0.13, 0.13, 0.22, 0.28, 0.20]))
    diabetes = rng.random(size) < (0.095 if sex == "M" else 0.065) + 0.002 * (age - 62)
    build = 0.55 * diabetes + 0.25 * (smoke == 2) - 0.15 * (smoke == 3) - 0.3 * (race == 4)
    build += 0.01 * (age - 62) - 0.14 * (activity - 3.2) + rng.normal(-0.08, 0.96, size)
    mean, sd = _WAIST_INCHES[sex]
    energy = _ENERGY_KCAL[sex] + 40 * build + 25 * (activity - 3.2) + 120 * (smoke == 4)
    energy += rng.normal(0, 450, size) - 5 * (age - 62)
    # Enrolment in 1995 and 1996, then follow-up to the end of 2000 or an earlier death.
    followup = np.minimum(rng.uniform(4.1, 5.2, size), 0.01 + rng.exponential(110, size))
    return {
        "entry_age": age,
        "race": race,
        "smoke": smoke,
        "diabetes": diabetes.astype(np.int64),
        "activity": activity,
        "waist": np.clip(mean + sd * build, 20, 60).round(1),
        "energy": np.clip(energy, 500, 5000).round().astype(np.int64),
        "followup": followup,
    }


def _model_matrix(people: People, male: np.ndarray) -> Floats:
    def standardised(values: Floats) -> Floats:
        return (values - values.mean()) / values.std()

    waist = np.empty(len(male))
    for members in (male, ~male):
        waist[members] = standardised(people["waist"][members])
    smoke = [people["smoke"] == level for level in (1, 2, 3, 4)]
    race = [people["race"] == level for level in (2, 3, 4)]
    others = [people["diabetes"], standardised(people["energy"]), waist, waist * male]
    return np.column_stack([*smoke, *race, *others])


def _choose_cases(people: People, stratum: Ints, rng: np.random.Generator) -> Ints:
    """Draw each stratum's cases in proportion to their risk, then swap some for other draws.

    A swap is kept if it moves the cases' covariate totals towards their expectation. That makes
    the Cox score at the paper's coefficients nearly zero, so the fit lands close to them.
    """
    x = _model_matrix(people, np.array([sex == "M" for sex, _ in STRATA])[stratum])
    risk = np.exp(x @ _LOG_HAZARD_RATIOS) * people["followup"]
    counts = np.array([counts[1] for counts in STRATA.values()])
    share = risk / np.bincount(stratum, risk)[stratum]
    expected = counts[stratum] * share
    x /= np.sqrt(expected @ x**2)
    draws = [rng.choice(len(x), _SWAPS, p=share * (stratum == h)) for h in range(len(counts))]
    queues = [iter(dict.fromkeys(rows.tolist())) for rows in draws]  # nobody twice
    cases = np.array([next(queues[h]) for h in np.repeat(np.arange(len(counts)), counts)])
    score = x[cases].sum(axis=0) - expected @ x
    for position in rng.integers(len(cases), size=_SWAPS):
        other = next(queues[stratum[cases[position]]])
        changed = score + x[other] - x[cases[position]]
        if changed @ changed < score @ score:
            cases[position], score = other, changed
    return cases


def _subcohort(stratum: Ints, cancer: Ints, rng: np.random.Generator) -> np.ndarray:
    member = np.zeros(len(stratum), dtype=np.int64)
    for h, (_, _, size, cases) in enumerate(STRATA.values()):
        for status, count in ((1, cases), (0, size - cases)):
            rows = np.flatnonzero((stratum == h) & (cancer == status))
            member[rng.choice(rows, count, replace=False)] = 1
    return member


def _faulty_records(frame: pl.DataFrame, rng: np.random.Generator) -> pl.DataFrame:
    """Further people, each with one slip of the kind that questionnaires bring."""
    slips = [
        (900, (pl.col("waist") * 2.54).round(1).clip(61)),  # centimetres
        (300, (pl.col("waist") / 10).round(1)),
        (1_300, pl.col("energy") * 4 + 3_100),
        (600, pl.col("energy") // 11),
        (2_400, pl.lit(None, dtype=pl.Int64).alias("smoke")),
    ]
    outside = frame.filter(pl.col("in_subcohort") == 0)
    return pl.concat(
        outside[rng.integers(len(outside), size=count)].with_columns(slip) for count, slip in slips
    )

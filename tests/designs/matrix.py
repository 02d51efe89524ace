"""One large synthetic cohort, under every design, coding and feature.

`python -m tests.designs.matrix` runs every cell, and prints those that are wrong or refused.
"""

from collections import Counter
from functools import cache
from itertools import product

import numpy as np
import polars as pl

from supercohort import InputError, analyze

SIZE, SHARE = 30_000, 0.1
DESIGNS = ("whole", "stratified", "chances", "alone", "stratified alone", "chances alone")
DESIGNS += ("unknown size", "sets", "sets alone")
CODINGS = ("as drawn", "flagged", "unflagged", "mixed", "some unassayed", "other cases")
_OUTCOMES = {"CHD": {"event": "chd"}, "cancer": {"event": "cancer"}, "any": {"event": "death"}}
_SCAN = {"model": {"formula": "z"}, "scan": {"markers": ["x"], "term": "marker"}}
FEATURES = {
    "plain": {},
    "restrict": {"cohort": {"restrict": {"smoker": 1}}},
    "subgroups": {"subgroups": ["smoker"]},
    "lags": {"lags": [3]},
    "outcomes": {"cohort": {"event": None}, "outcomes": _OUTCOMES},
    "competing": {"cohort": {"competing_event": "cancer"}},
    "age scale": {"cohort": {"entry": "age_in", "time": "age_out"}},
    "ties": {"cohort": {"time": "visit"}},
    "plates": {"variables": {"x": {"batch": "plate"}}},
    "risk": {"risk": {"times": [8], "profiles": {"high": {"x": 1, "z": 0}}}},
    "scan": _SCAN | {"design": {"expensive": []}, "subgroups": ["smoker"]},
}
_MEMBERSHIP = ("flagged", "unflagged", "mixed")  # which matched sets do not have
CELLS = [
    (design, coding, feature)
    for design, coding, feature in product(DESIGNS, CODINGS, FEATURES)
    if not (design.startswith("sets") and coding in _MEMBERSHIP)
]


@cache
def cohort():
    """The biomarker x raises the risk of death from CHD, and of no other. Nothing else is wrong."""
    rng = np.random.default_rng(20)
    z, smoker = rng.normal(size=SIZE), rng.random(SIZE) < 0.4
    x, end = 0.3 * z + 0.95 * rng.normal(size=SIZE), rng.uniform(8, 12, SIZE)
    rates = 0.006 * np.exp([0.5 * x + 0.4 * z, 0.4 * z, 0.4 * z])
    onsets = rng.exponential(1 / rates)
    time, age = np.minimum(onsets.min(axis=0), end), rng.uniform(50, 70, SIZE)
    columns = {"id": np.arange(SIZE), "x": x, "z": z, "smoker": smoker * 1, "time": time}
    columns |= {"chd": onsets[0] == time, "cancer": onsets[1] == time, "death": time < end}
    columns |= {"visit": 2 * np.ceil(time / 2), "age_in": age, "age_out": age + time}
    return pl.DataFrame(columns | {"region": np.where(z + rng.normal(size=SIZE) > 1, "N", "S")})


def _config(feature):
    config = {
        "cohort": {"id": "id", "time": "time", "event": "chd"},
        "design": {"expensive": ["x"]},
        "model": {"formula": "x + z"},
        "imputation": {"chains": 5},
    }
    return config | {
        key: config[key] | value if key in config else value
        for key, value in FEATURES[feature].items()
    }


def _subcohort(people, config, design, coding, rng):
    chd, chances = people["chd"].to_numpy(), np.full(SIZE, SHARE)
    config["design"]["subcohort"] = "member"
    if design.startswith("stratified"):
        chances = np.where(people["region"] == "N", 2.5 * SHARE, SHARE / 2)
        config["design"]["strata"] = ["region"]
    if design.startswith("chances"):
        chances = (SHARE * np.exp(0.6 * people["z"].to_numpy())).clip(0.03, 0.6)
        config["design"]["probability"] = "chance"
    sizes = {"alone": SIZE, "stratified alone": dict(people["region"].value_counts().rows())}
    if size := (sizes | {"unknown size": "unknown"}).get(design):
        config["cohort"]["size"] = size
    drawn = rng.random(SIZE) < chances
    flags = {"flagged": True, "unflagged": False, "mixed": drawn | (rng.random(SIZE) < 0.7)}
    member = np.where(chd, flags.get(coding, drawn), drawn)
    return people.with_columns(member=member, chance=chances, sampled=drawn)


def _matched_sets(people, config, rng):
    """Two controls for each death from CHD, on the time scale of the analysis."""
    exit, entry = people[config["cohort"]["time"]].to_numpy(), config["cohort"].get("entry")
    entry, places = people[entry].to_numpy() if entry else np.zeros(SIZE), []
    for case in np.flatnonzero(people["chd"]):
        candidates = np.flatnonzero((entry < exit[case]) & (exit >= exit[case]))
        controls = rng.choice(candidates[candidates != case], 2, replace=False)
        places += [(person, case) for person in (case, *controls)]
    config["design"]["nested"] = {"set": "set"}
    places = pl.DataFrame(np.array(places), ["id", "set"], orient="row")
    people = people.join(places, on="id", how="left", maintain_order="left_right")
    return people.with_columns(
        sampled=pl.col("set").is_not_null() & (pl.col("set") != pl.col("id"))
    )


def study(design, coding, feature):
    """The file and the config."""
    rng = np.random.default_rng([DESIGNS.index(design), list(FEATURES).index(feature)])
    config, plate = _config(feature), rng.integers(150, size=SIZE)
    people = cohort().with_columns(succeeded=rng.random(SIZE) < 0.6)
    if feature == "plates":
        people = people.with_columns(pl.col("x") + rng.normal(0, 0.4, 150)[plate], plate=plate)
    if design.startswith("sets"):
        people = _matched_sets(people, config, rng)
    else:
        people = _subcohort(people, config, design, coding, rng)
    taken = pl.col("chd") | (pl.col("cancer") & (coding == "other cases"))
    assayed = pl.col("sampled") | taken & (pl.col("succeeded") | (coding != "some unassayed"))
    people = people.with_columns(pl.when(assayed).then(pl.col("^(x|plate)$")))
    if design == "sets alone":
        config["cohort"]["size"] = "unknown"
        people = people.filter(pl.col("set").is_not_null())
    elif design.endswith(("alone", "size")):
        # If every case is marked, nothing shows that an outcome's other cases are not in the file.
        is_listed = pl.col("death") & (coding == "flagged" and feature == "outcomes")
        people = people.filter(pl.col("sampled") | taken | is_listed)
    return people.drop("sampled", "succeeded"), config


def _numbers(result, feature):
    """Every estimate with its standard error, under the cell and term that it is of."""
    frame = {"scan": result.scan, "risk": result.risk}.get(feature, result.estimates)
    value = "log_cumulative_hazard" if feature == "risk" else "estimate"
    keys = [key for key in ("outcome", "subgroup", "lag", "term") if key in frame.columns]
    for row in frame.iter_rows(named=True):
        yield tuple(row[key] for key in keys), row.get("analysis"), row[value], row["std_error"]


@cache
def _full_cohort(feature):
    config = _config(feature) | {"variables": {}}
    return {key: rest for key, _, *rest in _numbers(analyze(cohort(), config), feature)}


def faults(design, coding, feature):
    """The estimates that are further from the full cohort's than sampling explains.

    An empty estimate is no fault. Raises `InputError` if the study is refused.
    """
    result, found = analyze(*study(design, coding, feature)), []
    told = " ".join(result.notes.filter(level="warning")["message"])
    numbers = [row for row in _numbers(result, feature) if row[2] is not None]
    assert numbers
    for key, analysis, estimate, error in numbers:
        # Prentice's estimator equals R's, which ties dilute. The warning names one that is right.
        if feature == "ties" and analysis == "prentice" and ("self_prentice" in told):
            continue
        right, its_error = _full_cohort(feature)[key]
        allowed = 3.5 * np.sqrt(max(error**2 - its_error**2, its_error**2 / 4))
        if not (abs(estimate - right) < allowed and error < 8 * its_error):
            found.append(f"{analysis} of {key}: {estimate:.3f} ({error:.3f}) for {right:.3f}")
    return found


if __name__ == "__main__":
    counts = Counter()
    for cell in CELLS:
        try:
            verdict, details = ("wrong", wrong) if (wrong := faults(*cell)) else ("right", "")
        except InputError as error:
            verdict, details = "refused", error
        counts[verdict] += 1
        if details:
            print(verdict, cell, details, flush=True)
    print(dict(counts))

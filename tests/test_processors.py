"""One seed gives one answer on every processor, although their last digits differ."""

import json
import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from threadpoolctl import threadpool_info

import supercohort
from supercohort.core.matching import match_donors
from supercohort.pipeline.selection import draw_assays
from supercohort.pipeline.supersample import draw_supersample
from tests.pipeline.cohorts import blank, config, follow_up, start_run
from tests.selection.cohorts import OUTCOMES, candidates

# An older processor also lacks the vector instructions with which NumPy computes exp and log.
PROCESSORS = (
    {"OPENBLAS_CORETYPE": "Haswell"},
    {"OPENBLAS_CORETYPE": "Nehalem", "NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4 AVX2 AVX512F"},
)
CATEGORICAL = {"type": "categorical"}
STUDIES = {
    "continuous": config("ns(z, 3) + sex + x"),
    "crude": config("x"),
    "normal": config(imputation={"covariate_model": "normal"}),
    "strata": config("z + z:sex + x + strata(sex)", design={"strata": "sex"}),
    "own chances": config(design={"subcohort": "aimed", "probability": "chance"}),
    "gaps": config(
        "gappy + sex + x",
        cohort={"time": "visit", "missing_low_cost": "impute"},
        variables={"gappy": CATEGORICAL},
    ),
    "tied donors": config(
        "group + sex + x",
        cohort={"time": "visit"},
        variables={"group": CATEGORICAL, "x": {"impute_with": "pmm"}},
        imputation={"method": "mice"},
    ),
}
LISTS = {"first list": False, "top-up": True}


def cohort(size=2003):
    rng = np.random.default_rng(1)
    z, sex, group = rng.normal(size=size), rng.integers(2, size=size), rng.integers(3, size=size)
    x, chance = 0.5 * z + 0.3 * sex + rng.normal(size=size), np.where(z > 0, 0.2, 0.08)
    columns = {"z": z, "sex": sex, "group": group, "gappy": group, "x": x, "chance": chance}
    columns["aimed"] = (rng.random(size) < chance).astype(int)
    frame = follow_up(rng, columns, 0.5 * z + 0.3 * sex + 0.5 * x)
    frame = frame.with_columns(visit=(5 * pl.col("time")).ceil())
    return blank(frame, "gappy", rng.random(size) < 0.1)


def print_answers(path):
    """What each process runs."""
    frame = pl.read_parquet(path)
    found = {"kernels": [pool.get("architecture") for pool in threadpool_info()]}
    for name, study in STUDIES.items():
        result = supercohort.analyze(frame, study)
        found[name] = {
            "people": result.sample.select("id", "probability").rows(),
            "estimates": result.estimates.select("estimate", "std_error").rows(),
        }
    for name, top_up in LISTS.items():
        listed = supercohort.select(frame, STUDIES["continuous"], 200, top_up=top_up)
        found[name] = listed.write_csv().splitlines()
    print(json.dumps(found))


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    path = tmp_path_factory.mktemp("processors") / "cohort.parquet"
    cohort().write_parquet(path)
    script = f"from tests.test_processors import print_answers; print_answers({str(path)!r})"
    found = []
    for processor in PROCESSORS:
        done = subprocess.run(
            [sys.executable, "-c", script],
            cwd=Path(__file__).parents[1],
            env=os.environ | processor,
            capture_output=True,
            text=True,
        )
        if done.returncode == -signal.SIGILL:
            pytest.skip("This processor cannot run both of OpenBLAS's kernels.")
        assert done.returncode == 0, done.stderr
        found.append(json.loads(done.stdout))
    if set(found[0]["kernels"]) == set(found[1]["kernels"]):
        pytest.skip("NumPy's BLAS has no choice of these kernels here.")
    return found


@pytest.mark.parametrize("name", STUDIES)
def test_two_processors_draw_the_same_people_and_give_the_same_estimates(answers, name):
    first, second = (found[name] for found in answers)
    assert_array_equal(first["people"], second["people"])
    assert_allclose(first["estimates"], second["estimates"], rtol=0, atol=1e-6, equal_nan=False)


@pytest.mark.parametrize("name", LISTS)
def test_two_processors_write_the_same_list_to_the_last_digit(answers, name):
    assert_array_equal(answers[0][name], answers[1][name])


def jittered(values, rng):
    """In the last digits, of which a value that should be zero has nothing else."""
    noise = rng.normal(scale=1e-14, size=(2, *values.shape))
    return values * (1 + noise[0]) + noise[1] * np.nanmean(np.abs(values))


@pytest.mark.parametrize("name", ["continuous", "crude", "strata", "tied donors"])
def test_the_last_digits_of_the_influence_values_change_no_supersample(name):
    run, settings = start_run(cohort(), STUDIES[name])
    submodel, rng = run.submodel(settings, "influence"), np.random.default_rng(2)
    before = draw_supersample(run.cohort, submodel, "influence", 400, 1)
    for _ in range(5):
        moved = replace(submodel, influence=jittered(submodel.influence, rng))
        after = draw_supersample(run.cohort, moved, "influence", 400, 1)
        assert_array_equal(after.rows, before.rows)
        assert_array_equal(after.probabilities, before.probabilities)


@pytest.mark.parametrize(
    "changes", [{}, {"outcomes": OUTCOMES}, {"model": {"formula": "site + x"}}]
)
def test_the_last_digits_of_the_risks_and_terms_change_no_list(changes):
    people, rng = candidates(**changes), np.random.default_rng(3)
    before = draw_assays(people, 200, 1)
    for _ in range(5):
        outcomes = tuple(replace(o, expected=jittered(o.expected, rng)) for o in people.outcomes)
        moved = replace(people, outcomes=outcomes, terms=jittered(people.terms, rng))
        after = draw_assays(moved, 200, 1)
        assert_array_equal(after.selected, before.selected)
        assert_array_equal(after.probability, before.probability)


@pytest.mark.parametrize("levels", [1, 2, 7, 100])
def test_the_last_digits_of_tied_predictions_change_no_donor(levels):
    rng = np.random.default_rng(4)
    predictions = 1.0 + rng.integers(levels, size=(2, 300))
    before = match_donors(*predictions, np.random.default_rng(1))
    after = match_donors(*jittered(predictions, rng), np.random.default_rng(1))
    assert_array_equal(after, before)

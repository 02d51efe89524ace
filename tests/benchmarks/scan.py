"""A scan of 7,000 markers beside a loop over R's coxph with a robust variance, on one core each.

Ours is all of `analyze`, from the lab's Parquet file. R starts with its data in memory, and is
timed on the first of the markers. So the last column leaves out the time that our reading takes.
"""

import json
import subprocess
from pathlib import Path

import numpy as np
import polars as pl

from supercohort import analyze
from supercohort.cells.scan_settings import marker_settings
from supercohort.cleaning.markers import read_markers
from supercohort.config.loading import load_settings
from tests.benchmarks import scan_studies as studies
from tests.benchmarks.measure import cpu_seconds, publish

MARKERS, IN_R = 7_000, 200


def run(scratch, output):
    rng = np.random.default_rng(1)
    people = studies.cohort(rng, 30_000, 1_130, 2_000)
    sample, rows = studies.sampled(people), []
    for missing in (0.0, 0.05):
        assays = studies.assays(rng, sample, MARKERS, missing=missing)
        assays.write_parquet(lab := scratch / "lab.parquet")
        theirs = _in_r(people, sample.hstack(assays[:, 1 : IN_R + 1]), scratch)
        reading = _reading(people, studies.config("stabilised", biomarker_file=str(lab)))
        in_r = theirs["seconds"] / IN_R * MARKERS
        for analysis in ("stabilised", "case_cohort"):
            seconds, scan = _ours(people, studies.config(analysis, biomarker_file=str(lab)))
            if analysis == "case_cohort":  # the same fit, as its z statistic shows in any unit
                ratios = (scan["estimate"] / scan["std_error"])[:IN_R]
                np.testing.assert_allclose(ratios, theirs["z"], rtol=0.05, atol=0.01)
            rows.append(
                {
                    "Analysis": analysis,
                    "People": len(sample),
                    "Missing, %": round(100 * missing),
                    "Markers": len(scan),
                    "CPU s": seconds,
                    "ms a marker": 1000 * seconds / MARKERS,
                    f"R, ms a marker of {IN_R}": 1000 * theirs["seconds"] / IN_R,
                    "Times faster": in_r / seconds,
                    "Without reading": in_r / (seconds - reading),
                }
            )
    publish(rows, output / "scan", f"; {theirs['versions']}")


def _reading(people, config):
    blocks = read_markers(people, marker_settings(load_settings(config)))
    return cpu_seconds(lambda: sum(1 for _ in blocks))


def _ours(people, config):
    found = []
    return cpu_seconds(lambda: found.append(analyze(people, config).scan)), found[0]


def _in_r(people, sample, scratch):
    non_cases = len(people) - people["event"].sum()
    sample.with_columns(non_cases=pl.lit(non_cases)).write_csv(scratch / "sample.csv")
    command = ["Rscript", Path(__file__).with_suffix(".R"), scratch / "sample.csv"]
    return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)

"""The peak memory of `supercohort run`, from a lab's text file of 70,000 markers to scan.csv."""

import sys

import numpy as np
import polars as pl
import yaml

from tests.benchmarks import scan_studies as studies
from tests.benchmarks.measure import publish, run_process

MARKERS = 70_000


def run(scratch, output):
    rng = np.random.default_rng(1)
    people = studies.cohort(rng, 30_000, 1_130, 2_000)
    people.write_csv(scratch / "cohort.csv")
    ids = studies.sampled(people)["id"]
    _write_lab_file(rng, ids, scratch / "lab.csv")
    config = studies.config("stabilised", file="cohort.csv", biomarker_file="lab.csv")
    (scratch / "study.yaml").write_text(yaml.safe_dump(config))
    command = [sys.executable, "-m", "supercohort.cli", "run", "study.yaml", "--cores", "1"]
    cost = run_process(command, scratch)
    row = {
        "People": len(ids),
        "Markers": len(pl.read_csv(scratch / "results" / "scan.csv")),
        "File, GB": (scratch / "lab.csv").stat().st_size / 1e9,
        "CPU s": cost.cpu,
        "Largest process, GB": cost.gigabytes,
    }
    publish([row], output / "scan_memory")


def _write_lab_file(rng, ids, path):
    """A row at a time, with three decimals and 1% missing."""
    cells = np.array(["", *(f"{value:.3f}" for value in rng.normal(5, 1, 99_999))], object)
    cells[:1_000] = ""
    with path.open("w") as file:
        print("id", *(f"m{k}" for k in range(MARKERS)), sep=",", file=file)
        for person in ids:
            print(person, ",".join(rng.choice(cells, MARKERS)), sep=",", file=file)

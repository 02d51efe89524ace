"""Tie the published simulations to the code.

    python docs/results/replicates.py publish simulations/NAME
    python docs/results/replicates.py check [NAME ...]

`publish` copies a shipped study's summary here, with the estimates of its first replicates. `check`
computes those again, and fails if one has moved: that study must then be run again.
"""

import math
import shutil
import sys
from pathlib import Path

import polars as pl

from supercohort.config.yaml_file import read_yaml
from supercohort.simulation.batch_job import run_batch
from supercohort.simulation.study.batches import batch_files
from supercohort.simulation.study.loading import load_study, shipped_studies
from supercohort.simulation.summary.performance import gather
from supercohort.workflow.digest import source_digest

HERE = Path(__file__).parent
KEPT = "replicates.parquet"
SHARE_KEPT = 0.01
PLACE = ["scenario", "analysis", "replicate", "quantity", "term"]
MOST_MOVED = 1e-4  # in standard errors, far below the last digit of any published figure


def experiments(name, folder):
    path = shipped_studies()[name]
    study = load_study(read_yaml(path), path, folder)
    return [(study, experiment) for experiment in study.experiments.values()]


def last_kept(arm):
    return math.ceil(arm.replicates * SHARE_KEPT)


def publish(output):
    code = source_digest("supercohort.simulation.batch_job")
    kept = []
    for study, experiment in experiments(output.name, output.parents[1]):
        rows = gather(experiment, batch_files(study, experiment, code))
        kept += [
            rows.filter(pl.col("replicate") <= last_kept(arm), analysis=arm.label)
            for arm in experiment.arms
        ]
    target = HERE / output.name
    shutil.rmtree(target, ignore_errors=True)
    work = shutil.ignore_patterns("batches", "benchmarks", "logs", ".*")
    shutil.copytree(output, target, ignore=work)
    pl.concat(kept).select(*PLACE, "estimate", "std_error").write_parquet(target / KEPT)


def recomputed(name):
    rows = []
    for _, experiment in experiments(name, HERE):
        for number in range(1, max(map(last_kept, experiment.arms)) + 1):
            arms = [arm for arm in experiment.arms if number <= last_kept(arm)]
            batch = run_batch(experiment.order([arm.key for arm in arms]), number, number)
            rows += [
                batch.filter(key=arm.key).with_columns(
                    scenario=pl.lit(experiment.name), analysis=pl.lit(arm.label)
                )
                for arm in arms
            ]
    return pl.concat(rows)


def check(name):
    """Whether every estimate, standard error, warning and failure is as published."""
    stored = pl.read_parquet(HERE / name / KEPT).with_columns(found=True)
    new = recomputed(name).select(stored.columns[:-1]).with_columns(found=True)
    both = stored.join(new, PLACE, "full", suffix="_now", nulls_equal=True, coalesce=True)
    gaps = [(pl.col(c) - pl.col(f"{c}_now")).abs() for c in ("estimate", "std_error")]
    moved = pl.max_horizontal(gaps) / pl.col("std_error").fill_null(1)
    in_both = pl.col("found") & pl.col("found_now")
    both = both.with_columns(moved=pl.when(in_both).then(moved.fill_null(0)).otherwise(math.inf))
    print(f"{name}: {len(both):,} values, moved by at most {both['moved'].max():.1g} SE")
    differing = both.filter(pl.col("moved") > MOST_MOVED)
    for (scenario, analysis), rows in differing.group_by(PLACE[:2], maintain_order=True):
        print(f"  {scenario}, {analysis}: {len(rows)} differ, by up to {rows['moved'].max():.1g}")
    return differing.is_empty()


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["publish", output]:
            publish(Path(output).absolute())
        case ["check", *names]:
            names = names or sorted(path.parent.name for path in HERE.glob(f"*/{KEPT}"))
            outcomes = [check(name) for name in names]
            sys.exit(not all(outcomes))
        case _:
            sys.exit(__doc__)

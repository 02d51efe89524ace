"""What a study of many cells waits for, beside its time in memory and a Snakefile of one rule."""

import shutil
import sys
from compileall import compile_dir
from pathlib import Path
from statistics import median

import yaml

import supercohort
from supercohort.examples.catalogue import write_example
from tests.benchmarks.measure import publish, run_process
from tests.cells.studies import BASE, OUTCOMES, assayed, cohort

ROUNDS = 3
RUN = [sys.executable, "-m", "supercohort.cli", "run", "config.yaml"]
# Timed from inside, so that Python's start and the imports do not count.
IN_MEMORY = """
import sys, time
from supercohort import analyze
start = time.process_time()
analyze(sys.argv[1], "config.yaml").notes
print(time.process_time() - start)
"""


def run(scratch, output):
    compile_dir(Path(supercohort.__file__).parent, quiet=1)  # as an installer does
    (scratch / "Snakefile").write_text('rule one:\n    output: "one"\n    shell: "touch one"\n')
    one_rule = [sys.executable, "-m", "snakemake", "--cores", "all", "--forceall"]
    unit = median(run_process(one_rule, scratch).wall for _ in range(2 * ROUNDS))
    write_example("heart", scratch / "heart")
    studies = {"`heart`": scratch / "heart"}
    for main in ("smcfcs_influence", "augmented"):
        for models in (5, 50):
            studies[f"{2 * models} cells, `{main}`"] = _study(scratch, 2, models, main)
    rows = [{"Study": name} | _from_nothing(folder, unit) for name, folder in studies.items()]
    publish(rows, output / "studies", f"; a Snakefile of one rule took {unit:.1f} s")
    sides = {side**2: _study(scratch, side, side, "smcfcs_influence") for side in (16, 25, 50)}
    dry = {cells: run_process([*RUN, "--dry-run"], folder).wall for cells, folder in sides.items()}
    rows = [{"Cells": n, "Dry run, s": s, "In runs of one rule": s / unit} for n, s in dry.items()]
    publish(rows, output / "planning")


def _study(scratch, outcomes, models, main):
    """A synthetic cohort of 5,000, in which no cell saves another any work."""
    folder = scratch / f"{outcomes}-{models}-{main}"
    folder.mkdir()
    assayed(cohort(people=5000, members=500, rate=0.004)).write_csv(folder / "cohort.csv")
    given = list(OUTCOMES.values())
    config = BASE | {
        "cohort": {"file": "cohort.csv", "id": "id"},
        "outcomes": {f"outcome{k}": given[k % len(given)] for k in range(outcomes)},
        "models": {f"m{k}": f"age + cut(bmi, [{24 + k / 10}]) + log(crp)" for k in range(models)},
        "imputation": {"chains": 5},
        "main": main,
    }
    (folder / "config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    return folder


def _from_nothing(folder, unit):
    data = yaml.safe_load((folder / "config.yaml").read_text())["cohort"]["file"]
    in_memory, costs = [], []
    for _ in range(ROUNDS):
        shutil.rmtree(folder / "results", ignore_errors=True)
        costs.append(run_process(RUN, folder))
        timed = run_process([sys.executable, "-c", IN_MEMORY, data], folder)
        in_memory.append(float(timed.output.split()[-1]))
    memory, wait = median(in_memory), median(cost.wall for cost in costs)
    return {
        "In memory, CPU s": memory,
        "Wait, s": wait,
        "CPU, times that in memory": median(cost.cpu for cost in costs) / memory,
        "Further wait, in runs of one rule": (wait - memory) / unit,
    }

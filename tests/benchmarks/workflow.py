"""What a user waits for: the whole workflow, cold, on the synthetic NIH-AARP-style example."""

import io
import sys
from compileall import compile_dir
from contextlib import redirect_stderr
from pathlib import Path
from statistics import median

import yaml

import supercohort
from supercohort.examples.catalogue import example_config, write_example
from supercohort.stages.__main__ import main as run_job
from tests.benchmarks.measure import cpu_seconds, job_commands, publish, run_process


def run(scratch, output):
    compile_dir(Path(supercohort.__file__).parent, quiet=1)  # as an installer does
    write_example("aarp", scratch)
    rows = []
    for iterations in (20, 500):
        config = _configure(scratch, iterations)
        cold = run_process([Path(sys.executable).with_name("supercohort"), "run", config], scratch)
        jobs = job_commands(config)
        if not rows:
            _in_this_process(jobs)  # pays for the imports
        work = cpu_seconds(lambda jobs=jobs: _in_this_process(jobs))
        rows.append(
            {
                "Iterations": iterations,
                "Jobs": len(jobs),
                "Wait, s": cold.wall,
                "CPU, s": cold.cpu,
                "Start-up share of CPU": 1 - work / cold.cpu,
            }
        )
    publish(rows, output / "workflow")
    publish([_chain_start(_configure(scratch, 1))], output / "chain_start")


def _configure(folder, iterations):
    config = example_config("aarp") | {"output": f"results_{iterations}"}
    config["imputation"]["iterations"] = iterations
    path = folder / f"{iterations}.yaml"
    path.write_text(yaml.safe_dump(config))
    return path


def _in_this_process(jobs):
    """The jobs' own work: no Snakemake, no new interpreter and no imports."""
    with redirect_stderr(io.StringIO()):
        for _, command in jobs:
            assert run_job(*command[-2:]) == 0


def _chain_start(config):
    """A whole chain's job of one sweep, beside the imports that any numerical job might need."""
    jobs = job_commands(config)
    first = [stage for stage, _ in jobs].index("impute")
    _in_this_process(jobs[:first])
    commands = jobs[first][1], [sys.executable, "-c", "import numpy, scipy.linalg"]
    pairs = [[run_process(command).cpu for command in commands] for _ in range(9)]
    chain, imports = (median(times) for times in zip(*pairs, strict=True))
    return {
        "A chain's job with one sweep, CPU s": chain,
        "Importing NumPy and scipy.linalg, CPU s": imports,
        "Ratio": chain / imports,
    }

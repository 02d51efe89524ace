"""How often healthy studies raise each warning: `python -m tests.diagnostics.false_alarms`."""

from collections import Counter

import numpy as np

from tests.report.runs import example, run, synthetic

PAPER = {
    "cohort_size": 25_000,
    "cases": 250,
    "subcohort_size": 250,
    "supersample_size": 750,
    "continuous": 4,
    "binary": 2,
    "iterations": 20,
}
STUDIES = {
    "paper, SMC-FCS": lambda seed: run(*synthetic(seed, **PAPER)),
    "paper, MICE": lambda seed: run(*synthetic(seed, **PAPER), imputation={"method": "mice"}),
    "aarp": lambda seed: example("aarp", seed=seed, compare=[]),
    "nwtco": lambda seed: example("nwtco", seed=seed, compare=[]),
}
SEEDS = {"aarp": 10, "nwtco": 30}  # only the draw and the chains vary in an example


def measure(study, seeds):
    codes, warned, p_values = Counter(), 0, []
    for seed in range(1, seeds + 1):
        inputs = study(seed)
        raised = {n.code for n in inputs.detailed.found.notes if n.level == "warning"}
        codes.update(raised)
        warned += bool(raised)
        p_values += inputs.detailed.found.diagnosis.hazards.columns["p_value"]
    share = np.mean(np.array(p_values) < 0.05)
    return f"{warned} of {seeds} warned {dict(codes)}; proportional hazards p < 0.05: {share:.1%}"


if __name__ == "__main__":
    for name, study in STUDIES.items():
        print(f"{name}: {measure(study, SEEDS.get(name, 100))}", flush=True)

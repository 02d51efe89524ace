"""How often the tests of trend, nonlinearity and heterogeneity reject a true null at 5%.

`python -m tests.cells.sizes direct|imputed REPLICATES` prints rows of docs/study.md's table.
"""

import sys

import numpy as np

from supercohort.cells import hypotheses
from supercohort.config.loading import load_settings
from supercohort.study.cell_analysis import CellAnalysis
from supercohort.study.opening import open_study
from tests.cells.studies import BASE, OUTCOMES, assayed, cohort

DIRECT = ("case_cohort", "prentice", "stabilised", "efficient")
IMPUTED = ("smcfcs_influence", "mice_influence")
TESTS = ("Trend", "Nonlinearity", "Heterogeneity of a slope", "Heterogeneity of quartiles")
COMMON = BASE | {"outcomes": OUTCOMES, "imputation": {"chains": 10, "iterations": 3}}
SHAPES = load_settings(
    COMMON
    | {
        "design": {"expensive": ["crp", "idle"], "subcohort": "sub"},
        "model": {"formula": "age + sex + bmi + quantiles(idle, 4) + ns(log(crp), 3)"},
    }
)
SPLIT = SHAPES.model_copy(
    update={
        "model": SHAPES.model.model_copy(
            update={"formula": "age + sex + bmi + quantiles(idle, 4) + log(crp)"}
        ),
        "subgroups": ("sex",),
    }
)


def runs_of(frame, settings, seed):
    """Of the first outcome: its one cell, or else its subgroups."""
    data = open_study(frame, settings.model_copy(update={"seed": seed}))
    cells = [cell for cell in data.cells if cell.outcome == "chd"]
    return [CellAnalysis(data.settings, cell, data.source(cell)) for cell in cells[1:] or cells]


def led_by(name, cell):
    return cell.settings.model_copy(update={"main": name})


def p_values(seed, names):
    frame = assayed(cohort(seed, people=5000, members=500, rate=0.004))
    (whole,), groups = runs_of(frame, SHAPES, seed), runs_of(frame, SPLIT, seed)
    (quartiles,) = hypotheses.ordered_terms(whole.run.cohort)
    for name in names:
        own, *parts = (
            hypotheses.coefficients_of(
                run, led_by(name, cell), run.analysis(led_by(name, cell), name)
            )
            for cell in (whole, *groups)
            for run in [cell.run]
        )
        tests = [
            hypotheses.trend_test(whole.run, led_by(name, whole), name, quartiles),
            *hypotheses.nonlinearity_tests(whole.run.cohort.model, own),
            hypotheses.heterogeneity_test("", ["log(crp)"], parts),
            hypotheses.heterogeneity_test("", quartiles.bases[0].labels, parts),
        ]
        yield [test.p_value for test in tests]


def rejected(names, replicates):
    """By analysis and test. A test without a result stops the simulation."""
    found = np.array([list(p_values(seed, names)) for seed in range(replicates)])
    return (found < 0.05).mean(axis=0)


if __name__ == "__main__":
    names, replicates = {"direct": DIRECT, "imputed": IMPUTED}[sys.argv[1]], int(sys.argv[2])
    print(f"| Analysis | Replicates | {' | '.join(TESTS)} |\n|{' --- |' * (len(TESTS) + 2)}")
    for name, rates in zip(names, rejected(names, replicates), strict=True):
        print(f"| `{name}` | {replicates:,} | {' | '.join(f'{rate:.1%}' for rate in rates)} |")

"""Bootstraps of the real cohorts in R's survival, whose truth is each cohort's own Cox fit."""

import io
import subprocess
from functools import cache
from typing import NamedTuple

import numpy as np
import polars as pl

from supercohort import select
from supercohort.cleaning.clean import clean
from supercohort.config.loading import load_settings
from supercohort.simulation.cohorts.nested import Nested

NON_CASES = 400
DESIGNS = ("whole cohort", "sample alone", "select", "matched sets", "matched sets alone")
_FLCHAIN = (
    "with(subset(flchain, futime > 0), data.frame(age, male = +(sex == 'M'), x = kappa + lambda,"
    " time = futime, event = +(chapter %in% 'Circulatory')))"
)


class Real(NamedTuple):
    data: str  # in R. The biomarker is x.
    formula: str
    in_r: str = ""  # the formula, where R writes it differently


COHORTS = {
    "flchain, log": Real(_FLCHAIN, "age + male + log(x)"),
    "flchain, linear": Real(_FLCHAIN, "age + male + x"),
    "flchain, quartiles": Real(
        _FLCHAIN,
        "age + male + cut(x, [2.2105, 2.7905, 3.5605])",
        "age + male + cut(x, c(0, 2.2105, 2.7905, 3.5605, Inf))",
    ),
    "nwtco": Real(
        "with(nwtco, data.frame(stage = letters[stage], age = age / 12, x = histol - 1,"
        " time = edrel, event = rel))",
        "stage + age + x",
    ),
    "rotterdam": Real(
        "with(rotterdam, data.frame(age, nodes, size = letters[size], x = log1p(pgr),"
        " time = dtime, event = death))",
        "age + nodes + size + x",
    ),
    "nafld1": Real(
        "with(subset(nafld1, !is.na(bmi)), data.frame(age, male, x = bmi, time = futime,"
        " event = status))",
        "age + male + x",
    ),
}


@cache
def _from_r(name):
    """The cohort, and R's fit of it."""
    real = COHORTS[name]
    script = (
        f"library(survival); d <- {real.data};"
        f"cat(coef(coxph(Surv(time, event) ~ {real.in_r or real.formula}, d)), '\\n');"
        "write.csv(d, row.names = FALSE)"
    )
    text = subprocess.run(["Rscript", "-e", script], check=True, capture_output=True, text=True)
    truth, _, table = text.stdout.partition("\n")
    return pl.read_csv(io.StringIO(table), infer_schema_length=None), np.array(truth.split(), float)


def bootstrap_study(name, design, rng):
    """The file, the config and the true log hazard ratios."""
    people, truth = _from_r(name)
    size = len(people)
    people = people[rng.integers(size, size=size)].with_columns(id=np.arange(size))
    config = {
        "cohort": {"id": "id", "time": "time", "event": "event"},
        "design": {"expensive": ["x"]},
        "model": {"formula": COHORTS[name].formula},
        "seed": int(rng.integers(2**31)),
    }
    draw = {"select": _selected, "matched sets": _matched}.get(design.removesuffix(" alone"))
    people, is_assayed = (draw or _subcohort)(people, config, rng)
    if design.endswith("alone"):
        config["cohort"]["size"] = "unknown" if draw else size
        return people.filter(is_assayed), config, truth
    return people.with_columns(pl.when(is_assayed).then("x")), config, truth


def _subcohort(people, config, rng):
    members = round(NON_CASES / (1 - people["event"].mean()))
    people = people.with_columns(member=rng.permutation(len(people)) < members)
    config["design"]["subcohort"] = "member"
    return people, people["member"] | (people["event"] == 1)


def _selected(people, config, rng):
    """With the lead that `select` advises."""
    chosen = select(people, config, NON_CASES)
    config["design"] |= {"subcohort": "selected", "probability": "probability"}
    config["main"] = "augmented"
    return people.with_columns(chosen["selected"], chosen["probability"]), chosen["selected"] == 1


def _matched(people, config, rng):
    """One control for each case."""
    cohort = clean(people, load_settings(config).cleaning).cohort
    config["design"]["nested"] = {"set": "number_of_set"}
    return Nested(controls=1).draw(people, cohort, rng)

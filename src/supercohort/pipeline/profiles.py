"""The covariate profiles of the `risk` settings, as columns of the model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from supercohort.config.method import RiskSettings
from supercohort.config.study import Level
from supercohort.core.arrays import Floats
from supercohort.core.cohort import Cohort
from supercohort.core.variables import Column, Variable
from supercohort.errors import InputError, suggestion
from supercohort.reading.named_levels import Levels


class Profile(NamedTuple):
    columns: Floats
    stratum: int  # as in `Cohort.baseline_strata`


def read_profiles(people: Cohort, risk: RiskSettings) -> list[Profile]:
    return [
        _profile(people, f"risk.profiles.{name}", given) for name, given in risk.profiles.items()
    ]


def _profile(people: Cohort, key: str, given: Mapping[str, Level]) -> Profile:
    model = people.model
    variables = {name: people.columns[name].variable for name in (*model.variables, *model.strata)}
    scalings = [variable.scaling for variable in variables.values() if variable.scaling]
    variables |= {name: people.columns[name].variable for each in scalings for name in each.within}
    for name in given:
        if name not in variables and not any(name in each.plates for each in scalings):
            raise InputError(f"{key}: '{name}' is not in the model.{suggestion(name, variables)}")
    if absent := [name for name in variables if name not in given]:
        added = people.sets and set(absent) & set(people.sets.added)
        why = " The model also holds what the sets were matched on." if added else ""
        raise InputError(f"{key}: give a value for {', '.join(absent)} too.{why}")
    values = {
        name: np.array([_code(f"{key}.{name}", v, given[name])]) for name, v in variables.items()
    }
    for name, variable in variables.items():
        if variable.scaling:
            mean, sd = variable.scaling.by_row(values, 1)
            values[name] = (values[name] - mean) / sd
    with np.errstate(all="ignore"):
        columns = model.matrix(values)[:, 0]
    if not np.isfinite(columns).all():
        term = model.names[int(np.argmin(np.isfinite(columns)))]
        raise InputError(f"{key}: the term '{term}' is undefined at these values.")
    person = replace(
        people, columns={name: Column(variables[name], values[name]) for name in values}
    )
    strata = person.baseline_strata(model)
    return Profile(columns, 0 if strata is None else int(strata[0]))


def _code(key: str, variable: Variable, value: Level) -> float:
    if not variable.levels:
        if isinstance(value, str | bool):
            raise InputError(f"{key} must be a number.")
        return float(value)
    code = Levels.named(variable.levels).find(value)
    if code is None:
        raise InputError(
            f"{key}: '{value}' is not a level. Choose from {', '.join(variable.levels)}."
        )
    return float(code)

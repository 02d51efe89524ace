"""One chain, from starting values to an imputed data set."""

from typing import NamedTuple

import numpy as np

from supercohort.core.arrays import Floats
from supercohort.core.notes import Note, merge_notes
from supercohort.cox.likelihood import PartialLikelihood
from supercohort.errors import InputError
from supercohort.imputation.mice import mice_sweep
from supercohort.imputation.problem import Problem
from supercohort.imputation.smcfcs import SmcFcs
from supercohort.imputation.state import State


class Imputation(NamedTuple):
    """The fields are those of `core.results.Chain`."""

    imputed: dict[str, Floats]
    mean_trace: Floats
    sd_trace: Floats
    coefficient_trace: Floats
    notes: tuple[Note, ...]


@np.errstate(all="ignore")  # an overflowing proposal is rejected; the result is checked below
def impute(
    problem: Problem, likelihood: PartialLikelihood, rng: np.random.Generator, plug_in: bool = False
) -> Imputation:
    """SMC-FCS fits `likelihood` in its sweeps. With `plug_in`, no parameter is drawn."""
    state = State(problem, rng, plug_in)
    compatible = SmcFcs(state, likelihood) if problem.options.is_compatible else None
    sweeps = _sweeps(problem)
    sums = np.empty((2, sweeps, len(problem.targets)))
    estimates = np.empty((sweeps if compatible else 0, problem.terms))
    for sweep in range(sweeps):
        if compatible:
            estimates[sweep] = compatible.sweep()
        else:
            mice_sweep(state)
        for k, target in enumerate(problem.targets):
            values = state.values[k][target.rows]
            sums[0, sweep, k], sums[1, sweep, k] = values.sum(), values @ values
    imputed = _imputed(state)
    means, squares = sums / [len(values) for values in imputed.values()]
    notes = merge_notes([*state.notes, *(compatible.notes() if compatible else ())])
    return Imputation(imputed, means, np.sqrt(np.maximum(squares - means**2, 0)), estimates, notes)


def _sweeps(problem: Problem) -> int:
    """One sweep of MICE is final when no imputed value feeds back into a model."""
    targets = problem.targets
    if not targets:
        return 1
    if not problem.options.is_compatible and len(targets) == 1 and not targets[0].refit:
        return 1
    return problem.options.iterations


def _imputed(state: State) -> dict[str, Floats]:
    imputed = {}
    for target, values in zip(state.problem.targets, state.values, strict=True):
        name = target.variable.name
        imputed[name] = target.scale.take(target.rows).backward(values[target.rows].copy())
        if target.matched and target.scale.log and target.scale.means is None:
            # exp(log(x)) may miss x by a last digit, and so fall on the wrong side of a cut point.
            measured = np.sort(state.problem.people.columns[name].values[target.fitted])
            imputed[name] = measured[
                np.searchsorted((measured[1:] + measured[:-1]) / 2, imputed[name])
            ]
        if not np.isfinite(imputed[name]).all():
            raise InputError(
                f"The imputed values of '{name}' ran away to infinity. Give it and its predictors "
                "a range or impute_scale: log, or simplify its terms in the formula."
            )
    return imputed

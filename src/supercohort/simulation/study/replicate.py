"""Every analysis of one replicate, as the rows of a batch file."""

import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import compress
from typing import Any

import numpy as np

from supercohort.core.arrays import Floats
from supercohort.core.notes import Note
from supercohort.diagnostics.checked_run import CheckedRun
from supercohort.errors import InputError
from supercohort.estimators.registry import ESTIMATORS
from supercohort.simulation.study.order import Order, Task
from supercohort.simulation.study.records import (
    ANY_WARNING,
    HAZARD_RATIO,
    RISK,
    SENSITIVITY,
    WARNING,
)
from supercohort.simulation.study.sources import CleanedRun, Replicate, start_replicate

Row = dict[str, Any]


def replicate_rows(order: Order, number: int) -> Iterator[Row]:
    replicate, unusable = None, None
    try:
        replicate = start_replicate(order.source, number)
    except InputError as error:  # such as a cohort with no case
        unusable = [{"failure": str(error)}]
    for key, task in order.tasks.items():
        for quantity, measure in _quantities(task).items():
            rows = _attempt(measure, replicate, task) if replicate else unusable
            place = {"key": key, "analysis": task.analysis, "replicate": number}
            yield from (place | {"quantity": quantity} | row for row in rows or ())


def _quantities(task: Task) -> dict[str, Callable[[Replicate, Task], list[Row]]]:
    quantities = {HAZARD_RATIO: _hazard_ratios}
    if task.risk:
        quantities[RISK] = _risks
    if task.sensitivity:
        quantities[SENSITIVITY] = _sensitivity
    if task.warnings:
        quantities[WARNING] = _warnings
    return dict(quantities)


def _attempt(
    measure: Callable[[Replicate, Task], list[Row]], replicate: Replicate, task: Task
) -> list[Row]:
    """A failure of the method is a result. One of the machine stops the job, to be run again."""
    try:
        return measure(replicate, task)
    except InputError as error:
        return [{"failure": str(error)}]
    except (ArithmeticError, LookupError, ValueError) as error:
        traceback.print_exc()
        return [{"failure": f"{type(error).__name__}: {error}"}]


def _run_for(replicate: Replicate, task: Task) -> CleanedRun:
    return replicate.full_run if ESTIMATORS[task.analysis].uses_everyone else replicate.run


def _hazard_ratios(replicate: Replicate, task: Task) -> list[Row]:
    settings = task.settings(replicate.settings)
    run = _run_for(replicate, task)
    fit = run.analysis(settings, task.analysis)
    # Matching may add terms that have no truth, and leave `conditional` some without an estimate.
    terms = replicate.full_run.cohort.model.names if run.cohort.sets else fit.terms
    at = [fit.terms.index(term) for term in terms]
    columns = {"estimate": fit.estimates[at], "std_error": fit.std_errors[at], "df": fit.df[at]}
    known = np.isfinite(columns["estimate"])
    if not ESTIMATORS[task.analysis].is_conditional or not known.any():
        known[:] = True
    fitted = [columns["estimate"][known], columns["std_error"][known]]
    _require_finite(fitted, "The estimates", fit.notes)
    columns["truth"] = replicate.true_coefficients(terms)
    _require_finite([columns["truth"]], "The full cohort's estimates")
    with suppress(InputError):  # the replicate then counts for all but the relative efficiency
        full = replicate.full_run.analysis(replicate.settings, "full_cohort")
        columns |= {"full_estimate": full.estimates, "full_std_error": full.std_errors}
    seconds = run.seconds(settings, task.analysis)
    return [row | {"seconds": seconds} for row in compress(_rows(terms, columns), known)]


def _risks(replicate: Replicate, task: Task) -> list[Row]:
    assert task.risk
    settings = task.settings(replicate.settings)
    run = _run_for(replicate, task)
    risk = run.risk(settings, task.analysis)
    _require_finite([risk.log_hazard, risk.std_errors], "The log cumulative hazards")
    columns = {"estimate": risk.log_hazard, "std_error": risk.std_errors, "df": risk.df}
    columns["truth"] = replicate.true_log_hazard(settings, task.risk)
    with suppress(InputError):
        full = replicate.full_run.risk(settings, "full_cohort")
        columns |= {"full_estimate": full.log_hazard, "full_std_error": full.std_errors}
    return _rows((f"{name} at {time:g}" for name in risk.profiles for time in risk.times), columns)


def _sensitivity(replicate: Replicate, task: Task) -> list[Row]:
    test = replicate.run.sensitivity(task.settings(replicate.settings), task.analysis)
    _require_finite([test.p_values], "The p-values", test.notes)
    columns = {
        "estimate": test.difference - test.expected,
        "std_error": test.std_errors,
        "p_value": test.p_values,
    }
    return _rows(test.terms, columns)


def _warnings(replicate: Replicate, task: Task) -> list[Row]:
    alone = {"main": task.analysis, "compare": ()}
    settings = task.settings(replicate.settings).model_copy(update=alone)
    run = _run_for(replicate, task)
    notes = CheckedRun(run, settings, run.cleaning_notes).notes
    codes = sorted({note.code for note in notes if note.level == "warning"})
    raised = dict.fromkeys(codes, 1.0) | {ANY_WARNING: float(bool(codes))}
    return [{"term": code, "estimate": value} for code, value in raised.items()]


def _require_finite(arrays: list[Floats], what: str, notes: tuple[Note, ...] = ()) -> None:
    if not all(np.isfinite(array).all() for array in arrays):
        reasons = [note.message for note in notes if note.level == "warning"]
        raise InputError(" ".join([f"{what} are not finite.", *reasons]))


def _rows(terms: Iterable[str], columns: dict[str, Floats]) -> list[Row]:
    lists = {"term": list(terms)} | {name: np.ravel(a).tolist() for name, a in columns.items()}
    return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]

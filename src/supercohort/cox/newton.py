"""Newton's method for the partial likelihood, and the ways in which it can have no maximum."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple, Protocol

import numpy as np

from supercohort.core.arrays import Floats
from supercohort.core.linear import independent_columns, inverse_root
from supercohort.cox.likelihood import Point
from supercohort.errors import InputError

# Tolerances are squared standard errors from the maximum before the last step, which all but
# closes the distance.
EXACT = 1e-15
ROUGH = 0.25  # for an estimate that is one of many random ones
_SHORT = 4  # squared standard errors for each coefficient
_MAX_STEPS = 100
_MAX_HALVINGS = 60
_BORROWED_STEPS = 2
_MONOTONE = 1e6  # growth of a variance, over the search, that only an infinite estimate causes


class FitError(InputError):
    """The Cox model has no estimate on these data."""


class Likelihood(Protocol):
    def at(self, x: Floats, coefficients: Floats) -> Point: ...

    def information(self, x: Floats, point: Point) -> Floats: ...


class Maximum(NamedTuple):
    coefficients: Floats
    root: Floats  # of the inverse information, as in `inverse_root`
    point: Point  # the last one evaluated, one small step short of `coefficients`


@np.errstate(all="ignore")  # a step that overflows is halved
def maximise(
    likelihood: Likelihood,
    x: Floats,
    names: Sequence[str],
    start: Floats | None = None,
    tolerance: float = EXACT,
    root: Floats | None = None,
) -> Maximum:
    """`root`, from a fit to similar data, saves computing the information for the first steps."""
    point = likelihood.at(x, np.zeros(len(x)) if start is None else start)
    borrowed_steps = 0 if root is None else _BORROWED_STEPS
    if root is None:
        root = _first_root(likelihood, x, point, names)
    first_root = root
    step = (root @ point.score) @ root
    for count in range(_MAX_STEPS):
        point = _climb(likelihood, x, point, step, names)
        if count < borrowed_steps:
            step = (root @ point.score) @ root
            if step @ point.score > tolerance:
                continue
        try:
            root = inverse_root(likelihood.information(x, point))
        except np.linalg.LinAlgError:
            raise _monotone(names, _growth(root, first_root)) from None
        step = (root @ point.score) @ root
        if count > 2 and (growth := _growth(root, first_root)).max() > _MONOTONE:
            raise _monotone(names, growth)
        if step @ point.score < tolerance:
            return Maximum(point.coefficients + step, root, point)
    raise _monotone(names, _growth(root, first_root))


@np.errstate(all="ignore")
def follow(likelihood: Likelihood, x: Floats, names: Sequence[str], former: Maximum) -> Maximum:
    """One step from the maximum of similar data, which is enough unless that step is long."""
    point = likelihood.at(x, former.coefficients)
    with suppress(np.linalg.LinAlgError):
        root = inverse_root(likelihood.information(x, point))
        step = (root @ point.score) @ root
        if step @ point.score < _SHORT * len(x):
            return Maximum(point.coefficients + step, root, point)
    return maximise(likelihood, x, names, former.coefficients, ROUGH, former.root)


def _climb(
    likelihood: Likelihood, x: Floats, point: Point, step: Floats, names: Sequence[str]
) -> Point:
    floor = point.log_likelihood - 1e-10 * (1 + abs(point.log_likelihood))
    for _ in range(_MAX_HALVINGS):
        trial = likelihood.at(x, point.coefficients + step)
        if floor <= trial.log_likelihood < np.inf:
            return trial
        step = step / 2
    raise _monotone(names, np.abs(point.coefficients) * x.std(axis=1))


def _first_root(likelihood: Likelihood, x: Floats, point: Point, names: Sequence[str]) -> Floats:
    information = likelihood.information(x, point)
    scale = np.einsum("jn,jn->j", x, x) * point.expected.mean()
    kept = set(independent_columns(information, scale).tolist())
    if aliased := [name for j, name in enumerate(names) if j not in kept]:
        raise collinear_terms(aliased)
    return inverse_root(information)


def collinear_terms(names: Sequence[str]) -> FitError:
    return FitError(
        f"The model cannot estimate {_listed(names)}: constant, or collinear with earlier terms "
        "or with strata(), among the people at risk. Take it out of the formula."
    )


def _growth(root: Floats, first_root: Floats) -> Floats:
    return (root**2).sum(axis=0) / (first_root**2).sum(axis=0)


def _monotone(names: Sequence[str], growth: Floats) -> FitError:
    growth = np.nan_to_num(growth, nan=np.inf)
    culprits = [name for name, g in zip(names, growth, strict=True) if g >= growth.max() / 100]
    return FitError(
        f"The hazard ratio of {_listed(culprits)} is zero or infinite: it separates the cases "
        "from the others at risk (a monotone likelihood). Merge its levels or take it out of "
        "the formula."
    )


def _listed(names: Sequence[str]) -> str:
    shown = ", ".join(f"'{name}'" for name in names[:6])
    return shown if len(names) <= 6 else f"{shown} and {len(names) - 6} more"

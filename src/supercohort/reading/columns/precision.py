"""Give back their decimals to numbers that were once stored in less than double precision."""

import numpy as np

from supercohort.core.arrays import Floats

# The digits that survive, and the largest relative error: a float32 printed with eight digits, as
# Stata exports it, and a SAS number of length 4.
_STORAGE = ((6, 1.2e-7), (4, 1e-6))
_GLANCE = 200
_EVIDENCE = 20  # fractions, of which at most one in five would fit by chance


def restore_decimals(numbers: Floats) -> Floats:
    """0.60000002, which lies above a cut point of 0.6, as 0.6, if the whole column is like that."""
    glance = _fractions(numbers[:_GLANCE])
    if any(abs(float(f"{value:.6g}") / value - 1) > 2e-6 for value in glance[:12].tolist()):
        return numbers  # a short cut for full precision
    if len(glance) < _EVIDENCE and np.isnan(numbers[:_GLANCE]).any():
        glance = _fractions(numbers[~np.isnan(numbers)][:_GLANCE])
    if len(glance) < _EVIDENCE:
        return numbers
    for digits, error in _STORAGE:
        if 1e-12 < _distance(glance, digits) <= error and _distance(numbers, digits) <= error:
            return significant(numbers, digits)
    return numbers


def significant(numbers: Floats, digits: int) -> Floats:
    """Fractions rounded to so many digits, as the nearest double to the decimal."""
    with np.errstate(all="ignore"):
        places = digits - 1 - np.floor(np.log10(np.abs(numbers)))
        power = 10.0 ** np.clip(places, 0, 22)  # higher powers of ten are not exact
        return np.where((places > 0) & (places <= 22), np.round(numbers * power) / power, numbers)


def _distance(numbers: Floats, digits: int) -> float:
    with np.errstate(all="ignore"):
        return float(np.fmax.reduce(np.abs(significant(numbers, digits) / numbers - 1)))


def _fractions(numbers: Floats) -> Floats:
    return numbers[numbers > np.floor(numbers)]

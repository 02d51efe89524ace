"""What every check returns, and the evidence that it needs before it warns."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from supercohort.core.arrays import Floats
from supercohort.core.notes import Note

LEVEL = 0.01  # of each check, over all its tests, so that all the checks together stay under 5%


@dataclass(frozen=True)
class Verdict:
    frame: pl.DataFrame  # its `flagged` column marks the rows behind the warnings
    warnings: tuple[Note, ...] = ()


def warning(code: str, message: str) -> Note:
    return Note(code, message, "warning")


def holm(p_values: Floats) -> Floats:
    """Holm's adjusted p values. A NaN is no test, and stays NaN."""
    tested = np.flatnonzero(~np.isnan(p_values))
    order = tested[np.argsort(p_values[tested])]
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)


def worst_first(frame: pl.DataFrame, by: str, descending: bool = False) -> pl.DataFrame:
    keys = ["flagged", pl.col(by).fill_nan(None)]
    return frame.sort(keys, descending=[True, descending], nulls_last=True, maintain_order=True)

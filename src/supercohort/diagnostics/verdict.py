"""What every check returns, and the evidence that it needs before it warns."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import polars as pl

from supercohort.core.arrays import Floats
from supercohort.core.notes import Note

LEVEL = 0.01  # of each check, over all its tests, so that all the checks together stay under 5%


@dataclass(frozen=True)
class Verdict:
    """A check's table, in plain values that the workflow can store, and what it has to say."""

    columns: dict[str, list[Any]] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()

    @classmethod
    def of(cls, frame: pl.DataFrame, notes: tuple[Note, ...] = ()) -> Self:
        """The frame's `flagged` column marks the rows behind the notes."""
        return cls(frame.to_dict(as_series=False), notes)

    @property
    def frame(self) -> pl.DataFrame:
        return pl.DataFrame(self.columns)

    @property
    def warnings(self) -> tuple[Note, ...]:
        return tuple(note for note in self.notes if note.level == "warning")


def warning(code: str, wording: str, **fields: object) -> Note:
    return Note(code, wording, "warning", fields=fields.items())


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

"""How one variable becomes columns of the model."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from supercohort.core.arrays import Floats


@dataclass(frozen=True)
class Basis:
    """A fixed function of one variable: the log if asked, then a shape, then a rescaling.

    `points` holds the exponents of a `power`, the level codes that `levels` indicates, the cut
    points of `groups` or the knots of a `spline`.
    """

    variable: str
    labels: tuple[str, ...]  # one for each column, such as "stage[2]"
    shape: Literal["linear", "power", "levels", "groups", "spline"] = "linear"
    points: tuple[float, ...] = ()
    log: bool = False
    centre: float = 0.0
    spread: float = 1.0

    def evaluate(self, values: Floats) -> Floats:
        """The columns at known values of any shape, stacked on a new first axis."""
        if self.log:
            values = np.log(values)
        if self.shape == "linear":
            columns = values[None]
        else:
            points = np.reshape(self.points, (-1,) + (1,) * values.ndim)
            if self.shape == "power":
                columns = values**points
            elif self.shape == "levels":
                columns = (values == points).astype(float)
            else:
                raise NotImplementedError(self.shape)
        if (self.centre, self.spread) == (0.0, 1.0):
            return columns
        return (columns - self.centre) / self.spread

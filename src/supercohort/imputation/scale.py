"""The scale on which a variable is imputed, and on which it predicts the others."""

from dataclasses import dataclass

import numpy as np

from supercohort.core.arrays import Floats, Rows


@dataclass(frozen=True)
class Scale:
    log: bool = False
    # The log is that of the measurement, so it must undo any standardisation, person by person.
    means: Floats | None = None
    sds: Floats | None = None

    def take(self, rows: Rows) -> "Scale":
        if self.means is None or self.sds is None:
            return self
        return Scale(self.log, self.means[rows], self.sds[rows])

    def forward(self, values: Floats) -> Floats:
        """From the units of the Cox model."""
        if not self.log:
            return values
        if self.means is None or self.sds is None:
            return np.log(values)
        return np.log(self.means + self.sds * values)

    def backward(self, values: Floats) -> Floats:
        if not self.log:
            return values
        if self.means is None or self.sds is None:
            return np.exp(values)
        return (np.exp(values) - self.means) / self.sds

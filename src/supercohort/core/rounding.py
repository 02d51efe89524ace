"""Coarse rounding, so that one seed gives one draw on every processor.

Matrix products, `exp` and `log` differ between processors in their last digits, and a draw can turn
any difference into other people. So what guides a draw is rounded first, and the draw then uses
only arithmetic that is the same everywhere: the four operations, square roots and NumPy's sums.
The coarser the grid, the less likely it is that any value lies at the edge of its cell.
"""

import numpy as np

from supercohort.core.arrays import Floats

STEPS = 256
# Near a half, but irrational, so that zero and simple fractions never lie at the edge of a cell.
_OFFSET = 0.4472135954999579


def to_grid(values: Floats, steps: int = STEPS) -> Floats:
    """Round to multiples of 1 / `steps`. The values should be in units of their typical size."""
    return np.floor(values * steps + _OFFSET) / steps


def to_leading_digits(values: Floats) -> Floats:
    """Round positive values by less than 0.5% of themselves."""
    fractions, exponents = np.frexp(values)
    return np.ldexp(to_grid(fractions), exponents)

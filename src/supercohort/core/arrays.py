"""Array types. A matrix of data has one row per column of the model and one column per person."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]
Rows = Ints | slice

"""The test of the imputed estimates against the efficient ones."""

import numpy as np
import polars as pl

from supercohort.core.results import Sensitivity
from supercohort.derived.table import DerivedTable, frame


def sensitivity_table(sensitivity: Sensitivity | None) -> pl.DataFrame:
    """Without an imputed analysis to test, it has no rows."""
    sensitivity = sensitivity or Sensitivity((), np.empty(0), np.empty(0), np.empty(0), np.empty(0))
    return frame(
        term=pl.Series(sensitivity.terms, dtype=pl.String),
        difference=sensitivity.difference,
        expected=sensitivity.expected,
        std_error=sensitivity.std_errors,
        p_value=sensitivity.p_values,
    )


SENSITIVITY = DerivedTable(
    "sensitivity",
    "Tests of the first imputed analysis against the efficient estimate, term by term.",
    of_cell=lambda checked: sensitivity_table(checked.sensitivity),
)

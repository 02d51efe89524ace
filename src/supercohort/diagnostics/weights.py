"""Whether a few heavily weighted people decide the result.

An influence supersample has very unequal weights by design: the heaviest people matter least.
So the check is on weight times influence, never on the weights alone.
"""

import numpy as np
import polars as pl

from supercohort.core.arrays import Floats
from supercohort.core.phrases import quoted
from supercohort.core.results import Analysis
from supercohort.diagnostics.disclosure import FEWEST
from supercohort.diagnostics.verdict import Verdict, warning, worst_first

TOLERATED = 0.5  # share of an estimate's variance that may come from `FEWEST` people


def effective_size(weights: Floats) -> float:
    """Kish's: the number of equally weighted people who would be as precise."""
    return float(weights.sum() ** 2 / (weights @ weights)) if weights.any() else np.nan


def check_weights(influence: Floats, weights: Floats, analysis: Analysis) -> Verdict:
    """`influence` is weighted, terms by people. The factor leaves what is due to the weight."""
    parts = influence**2 * np.clip(1 - 1 / weights, 0, None)
    most = min(FEWEST, len(weights))
    shares = np.partition(parts, -most, axis=1)[:, -most:].sum(axis=1) / analysis.std_errors**2
    shares = np.minimum(shares, 1)
    frame = pl.DataFrame(
        {"term": analysis.terms, "variance_share": shares, "flagged": shares > TOLERATED}
    )
    frame = worst_first(frame, "variance_share", descending=True)
    terms = frame.filter("flagged")["term"].to_list()
    if not terms:
        return Verdict.of(frame)
    message = (
        "The weights are extreme: {fewest} people account for over {tolerated:.0%} of the variance "
        "of {terms}. Raise supersample.size, or set supersample.weights to inverse_probability. If "
        "a variable has outliers, give it a range or take its log."
    )
    return Verdict.of(
        frame,
        (
            warning(
                "extreme_weights", message, fewest=FEWEST, tolerated=TOLERATED, terms=quoted(terms)
            ),
        ),
    )

"""Whether the assayed cases are a random sample of the cases, within the sampling strata."""

import numpy as np
import polars as pl
from scipy.special import chdtrc

from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.core.cleaned import Auxiliary
from supercohort.core.cohort import Cohort
from supercohort.core.linear import independent_columns
from supercohort.core.phrases import quoted
from supercohort.core.ranks import as_columns, midranks
from supercohort.diagnostics.advice import Adviser
from supercohort.diagnostics.disclosure import FEWEST
from supercohort.diagnostics.verdict import LEVEL, Verdict, holm, warning, worst_first


def check_assayed_cases(cohort: Cohort, auxiliary: Auxiliary, adviser: Adviser) -> Verdict:
    rows = np.flatnonzero(cohort.event & cohort.drawn)
    cases = cohort.take(rows)
    assayed = ~cases.any_missing(cases.expensive)
    if min(assayed.sum(), (~assayed).sum()) < FEWEST:
        return Verdict()
    columns = cases.columns | {name: c.take(rows) for name, c in auxiliary.columns.items()}
    suspects = {name: as_columns(c) for name, c in columns.items() if name not in cases.expensive}
    if cases.entry is not None:
        suspects["the entry time"] = midranks(cases.entry)[None]
    if not suspects:
        return Verdict()
    p_values = np.array([_p_value(assayed, x, cases.stratum) for x in suspects.values()])
    adjusted = holm(p_values)
    frame = pl.DataFrame(
        {"variable": list(suspects), "p_value": p_values, "p_holm": adjusted}
    ).with_columns(flagged=adjusted < LEVEL)
    frame = worst_first(frame, "p_value")
    names = frame.filter("flagged")["variable"].to_list()
    if not names:
        return Verdict.of(frame)
    message = "Which cases were assayed depends on {names}. The weights take them to be a "
    if cohort.sets:
        message += "random sample, so the weighted estimates may be biased."
        message += adviser.report("conditional")
    else:
        message += (
            "random sample within design.strata, so the weighted estimates may be biased. Add that "
            "variable, or groups of it, to design.strata."
        )
    return Verdict.of(frame, (warning("selective_assays", message, names=quoted(names)),))


def _p_value(assayed: Flags, x: Floats, stratum: Ints) -> float:
    """The Cochran-Mantel-Haenszel test, whose variance is that of shuffling within strata."""
    counts = np.bincount(stratum)
    sizes = counts[stratum]
    share = np.bincount(stratum, assayed)[stratum] / sizes
    scale = (x**2).sum(axis=1)
    x = x - np.array([np.bincount(stratum, row)[stratum] / sizes for row in x]).reshape(x.shape)
    variance = (x * (share * (1 - share) * sizes / np.maximum(sizes - 1, 1))) @ x.T
    kept = independent_columns(variance, scale)
    if not len(kept):
        return np.nan
    score = x[kept] @ assayed
    return float(chdtrc(len(kept), score @ np.linalg.solve(variance[np.ix_(kept, kept)], score)))

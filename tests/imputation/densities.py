"""Each family's density, written with SciPy and not with the code under test."""

import numpy as np
from scipy import stats
from scipy.special import expit, softmax

from supercohort.imputation.families.count import Count
from supercohort.imputation.families.logistic import Logistic
from supercohort.imputation.families.multinomial import Multinomial
from supercohort.imputation.families.normal import Normal
from supercohort.imputation.families.ordinal import Ordinal

GRID = np.linspace(-9, 9, 18_001)
# By kind: the family, and plausible extras.
FAMILIES = {
    "continuous": (Normal(), np.log([0.8])),
    "binary": (Logistic(), np.empty(0)),
    "categorical": (Multinomial(3), np.empty(0)),
    "ordinal": (Ordinal(4), np.log([1.2, 0.7])),
    "count": (Count(3), np.log([2.5])),
}
DISCRETE = list(FAMILIES)[1:]


def support(kind):
    return GRID if kind == "continuous" else FAMILIES[kind][0].support[:, 0]


def masses(kind, linear, extras):
    """The probability of each value of the support, values by people."""
    values, first, extras = support(kind)[:, None], linear[0], np.exp(extras)
    if kind == "continuous":
        mass = stats.norm.pdf(values, first, extras[0])
    elif kind == "binary":
        mass = stats.bernoulli.pmf(values, expit(first))
    elif kind == "categorical":
        mass = softmax(np.vstack([0 * first, linear]), axis=0)
    elif kind == "ordinal":
        thresholds = np.array([-np.inf, 0, *extras.cumsum(), np.inf])
        mass = np.diff(stats.logistic.cdf(thresholds[:, None] - first), axis=0)
    else:
        mass = stats.nbinom.pmf(values, extras[0], extras[0] / (extras[0] + np.exp(first)))
    return mass / mass.sum(axis=0)


def cox_likelihood(log_hazard, event):
    """Of one person, up to a constant, given the log of their cumulative hazard."""
    return np.exp(event * log_hazard - np.exp(np.minimum(log_hazard, 50)))

"""The tests that journals ask for: of trend, of nonlinearity and of heterogeneity.

Each is a Wald test with the analysis's own variance, and for an imputed analysis the pooled D1.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from supercohort.cells.subsets import group_codes
from supercohort.config.settings import Settings
from supercohort.core.arrays import Floats
from supercohort.core.bases import Basis
from supercohort.core.cohort import Cohort
from supercohort.core.model import Model, Term
from supercohort.core.results import Analysis, JointTest
from supercohort.core.variables import Column, Variable
from supercohort.cox.fit import fit_cox
from supercohort.estimators.plan import imputed_analyses
from supercohort.estimators.run import Run
from supercohort.inference.joint_tests import d1, wald
from supercohort.inference.pooling import Pooled
from supercohort.pipeline.completed import completed_values
from supercohort.pipeline.likelihood import likelihood_of
from supercohort.pipeline.pool import Estimate, pool_coefficients, pool_estimates

TREND, NONLINEARITY, HETEROGENEITY = "trend: ", "nonlinearity: ", "heterogeneity: "


@dataclass(frozen=True)
class Coefficients:
    """Log hazard ratios with their covariance within and between the imputations, if any."""

    names: tuple[str, ...]
    pooled: Pooled

    def test(self, label: str, contrasts: Floats) -> JointTest | None:
        """Test that these combinations are all zero. None if one has no estimate."""
        used, pooled = contrasts.any(axis=0), self.pooled
        contrasts, block = contrasts[:, used], np.ix_(used, used)
        estimates = contrasts @ pooled.estimates[used]
        within, between = (
            contrasts @ v[block] @ contrasts.T for v in (pooled.within, pooled.between)
        )
        if not np.isfinite(estimates).all():
            return None
        if pooled.chains:
            statistic, df, p = d1(estimates, within, between, pooled.chains, pooled.complete_df)
        else:
            statistic, df, p = wald(estimates, within)
        return JointTest(label, statistic, len(contrasts), df, p)


def coefficients_of(run: Run, settings: Settings, analysis: Analysis) -> Coefficients:
    covariance = analysis.covariance
    pooled = Pooled(analysis.estimates, covariance, np.zeros_like(covariance), 0, np.inf)
    if imputation := imputed_analyses(settings).get(analysis.name):
        sample, chains = (
            run.sample(settings, imputation.sampler),
            run.chains(settings, analysis.name),
        )
        parts = pool_coefficients(sample, chains, settings.model.ties, settings.pooling.variance)
        # The analysis may be corrected for bias, which adds to the part within.
        within = covariance - (1 + 1 / parts.chains) * parts.between
        pooled = replace(parts, estimates=analysis.estimates, within=within)
    return Coefficients(analysis.terms, pooled)


def spline_terms(model: Model) -> list[Term]:
    """Return the main effects that are splines with more than one coefficient."""
    alone = (term for term in model.terms if len(term.bases) == 1)
    return [t for t in alone if t.bases[0].shape == "spline" and len(t.bases[0].labels) > 1]


def nonlinearity_tests(model: Model, coefficients: Coefficients) -> Iterator[JointTest]:
    """Test that each spline is a straight line, on the scale that it is drawn on."""
    from scipy.linalg import null_space  # slow to import, and most studies need none

    for term in spline_terms(model):
        (basis,) = term.bases
        knots = np.array(basis.points)
        at_knots = replace(basis, log=False, transform=None).evaluate(knots)
        line = np.linalg.solve((at_knots[:, 1:] - at_knots[:, :1]).T, knots[1:] - knots[0])
        contrasts = np.zeros((len(line) - 1, len(model.names)))
        contrasts[:, model.positions[term.label]] = null_space(line[None]).T
        if test := coefficients.test(NONLINEARITY + term.label, contrasts):
            yield test


def ordered_terms(cohort: Cohort) -> list[Term]:
    """Return the terms of three or more ordered groups, whose variable is in no other term."""
    model = cohort.model
    return [
        term
        for term in model.terms
        for basis in term.bases[:1]
        if len(term.bases) == 1 and len(basis.labels) > 1
        if basis.shape == "groups" or cohort.columns[basis.variable].variable.kind == "ordinal"
        if sum(basis.variable in other.variables for other in model.terms) == 1
    ]


def trend_test(run: Run, settings: Settings, name: str, term: Term) -> JointTest | None:
    """Test for trend, by the model in which the group's number takes the place of the groups."""
    scored = _scored(run.cohort, term)
    model = scored.model
    if imputation := imputed_analyses(settings).get(name):
        # The data sets were imputed under the groups, a model that holds this one.
        sample, (basis,) = run.sample(settings, imputation.sampler), term.bases
        likelihood = likelihood_of(sample.people, settings.model.ties, sample.weights)
        variable = sample.people.columns[basis.variable].variable

        def estimate(values: dict[str, Floats]) -> Estimate:
            values[variable.name] = group_codes(basis, Column(variable, values[variable.name]))
            fit = fit_cox(likelihood, model.matrix(values), model.names)
            return Estimate(fit.coefficients, fit.covariance, fit.influence())

        sets = (completed_values(sample, chain) for chain in run.chains(settings, name))
        pooled = pool_estimates(sample, map(estimate, sets), settings.pooling.variance)
        coefficients = Coefficients(model.names, pooled)
    else:
        again = Run(scored, run.auxiliary, run.seed)
        coefficients = coefficients_of(again, settings, again.analysis(settings, name))
    contrast = np.eye(len(model.names))[model.positions[term.label]]
    return coefficients.test(TREND + term.label, contrast)


def _scored(cohort: Cohort, term: Term) -> Cohort:
    (basis,), label = term.bases, term.label
    name, straight = basis.variable, Term(label, (Basis(basis.variable, (label,)),))

    def scored(columns: dict[str, Column]) -> dict[str, Column]:
        if name not in columns:
            return columns
        score = Column(Variable(name, "continuous"), group_codes(basis, columns[name]))
        return columns | {name: score}

    terms = tuple(straight if other == term else other for other in cohort.model.terms)
    return replace(
        cohort,
        columns=scored(cohort.columns),
        unmasked=scored(cohort.unmasked),
        sets=cohort.sets and replace(cohort.sets, columns=scored(cohort.sets.columns)),
        model=Model(terms, cohort.model.strata),
    )


def heterogeneity_test(
    label: str, names: Sequence[str], subgroups: Sequence[Coefficients]
) -> JointTest | None:
    """Test that these coefficients are the same in all subgroups, which share no people."""
    from scipy.linalg import block_diag

    places = [[group.names.index(name) for name in names] for group in subgroups]
    parts = [(group.pooled, own) for group, own in zip(subgroups, places, strict=True)]
    stacked = Pooled(
        estimates=np.concatenate([pooled.estimates[own] for pooled, own in parts]),
        within=block_diag(*(pooled.within[np.ix_(own, own)] for pooled, own in parts)),
        between=block_diag(*(pooled.between[np.ix_(own, own)] for pooled, own in parts)),
        chains=subgroups[0].pooled.chains,
        complete_df=sum(pooled.complete_df for pooled, _ in parts),
    )
    differences = np.kron(np.diff(np.eye(len(subgroups)), axis=0), np.eye(len(names))).astype(float)
    return Coefficients((), stacked).test(HETEROGENEITY + label, differences)

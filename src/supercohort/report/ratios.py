"""The hazard ratios that a reader compares: by term, and along the curve of a nonlinear one."""

import numpy as np
import polars as pl
from scipy.special import stdtrit

from supercohort.core.arrays import Floats
from supercohort.core.bases import Basis
from supercohort.core.cohort import Cohort
from supercohort.core.phrases import listed
from supercohort.core.results import Analysis
from supercohort.core.variables import Variable
from supercohort.derived.estimates import estimates_table
from supercohort.estimators.registry import ESTIMATORS
from supercohort.report.labels import level_words, variable_words
from supercohort.report.population import coarse, distribution, quantiles

_COMPARED = ("hazard_ratio", "ci_low", "ci_high", "std_error")
_CURVE_POINTS = 61
_TRANSFORMS = {"shifted_log": "log", "sqrt": "square root", "normal_score": "normal score"}


def curved_variables(cohort: Cohort) -> list[str]:
    bases = (basis for term in cohort.model.terms for basis in term.bases)
    return list(dict.fromkeys(b.variable for b in bases if b.shape in ("spline", "power")))


def column_prefix(analysis: str) -> str:
    """Of the columns of an analysis that stands beside the lead, whose own have none."""
    return "imputed_" if ESTIMATORS[analysis].imputes else f"{analysis}_"


def ratio_table(
    cohort: Cohort, lead: Analysis, classical: Analysis, *further: Analysis
) -> pl.DataFrame:
    """`part_of_curve` marks coefficients that mean nothing alone."""
    curved = set(curved_variables(cohort))
    columns = [[basis for basis, _ in factors] for factors in cohort.model.columns]
    partners = [_partners(bases, cohort) for bases in columns]
    in_curve = [
        bool(curved & {*(basis.variable for basis in bases), *(other.variable for other in others)})
        for bases, others in zip(columns, partners, strict=True)
    ]
    units = [
        "part of a curve"
        if part
        else ", at ".join(filter(None, [_unit(bases, cohort), held_at(bases, cohort)]))
        for bases, part in zip(columns, in_curve, strict=True)
    ]
    return (
        estimates_table([lead])
        .select("term", pl.Series("unit", units), *_COMPARED, "p_value")
        .hstack(_beside(classical))
        .with_columns(
            precision_gained=(pl.col(f"{classical.name}_std_error") / pl.col("std_error")) ** 2 - 1,
            part_of_curve=pl.Series(in_curve),
        )
        .hstack([column for analysis in further for column in _beside(analysis)])
    )


def _beside(analysis: Analysis) -> pl.DataFrame:
    prefix = column_prefix(analysis.name)
    return estimates_table([analysis]).select(pl.col(_COMPARED).name.prefix(prefix))


def _partners(bases: list[Basis], cohort: Cohort) -> list[Basis]:
    """The other bases of the interactions that contain this column's. It holds where they are 0."""
    larger = (term.bases for term in cohort.model.terms if set(bases) < set(term.bases))
    return list(dict.fromkeys(basis for term in larger for basis in term if basis not in bases))


def held_at(bases: list[Basis], cohort: Cohort) -> str:
    """Say at which values of the variables that it interacts with a hazard ratio holds."""

    def origin(basis: Basis) -> str:
        variable = cohort.columns[basis.variable].variable
        if basis.shape == "groups":
            return f"the lowest group of {variable_words(variable)}"
        if variable.levels:
            return f"{variable_words(variable)} = {level_words(variable)[variable.reference]}"
        if variable.scaling or basis.per_sd:
            return f"mean {basis.labels[0]}"
        return f"{basis.labels[0]} = 0"

    return listed([origin(basis) for basis in _partners(bases, cohort)])


def _unit(bases: list[Basis], cohort: Cohort) -> str:
    if len(bases) > 1:
        return "interaction"
    basis, variable = bases[0], cohort.columns[bases[0].variable].variable
    if basis.shape == "groups":
        return "against the lowest group"
    if variable.levels:
        return f"against {level_words(variable)[variable.reference]}"
    if basis.transform:
        step = (
            "SD" if basis.per_sd else "unit" if basis.spread == 1 else f"{basis.spread:.3g} units"
        )
        return f"per {step} of the {_TRANSFORMS[basis.transform.kind]}"
    if variable.scaling is not None or basis.per_sd:
        return "per SD of the log" if basis.log else _sd_unit("per SD", variable)
    if basis.spread == 1:
        return "per unit of the log" if basis.log else "per unit"
    return f"per {np.exp(basis.spread):g}-fold rise" if basis.log else f"per {basis.spread:g} units"


def _sd_unit(words: str, variable: Variable) -> str:
    within = variable.scaling.within if variable.scaling else ()
    return f"{words} within {listed(within)}" if within else words


def curve_table(cohort: Cohort, lead: Analysis, *others: Analysis) -> pl.DataFrame:
    """From each curved variable's 5th to its 95th percentile, against its median."""
    curved = curved_variables(cohort)
    if not curved:
        return pl.DataFrame()
    model = cohort.model
    involved = {n for t in model.terms if set(t.variables) & set(curved) for n in t.variables}
    # The other variables' columns cancel, so any value will do for them.
    typical = dict.fromkeys(model.variables, 1.0) | {n: _typical(cohort, n) for n in involved}
    parts = []
    for name in curved:
        variable = cohort.columns[name].variable
        centre, spread, unit = _axis(variable)
        low, middle, high = _span(cohort, name, centre, spread)
        shown = np.append(np.linspace(low, high, _CURVE_POINTS), middle)
        values = {other: np.full(len(shown), value) for other, value in typical.items()}
        matrix = model.matrix(values | {name: (shown - centre) / spread})
        contrasts = matrix[:, :-1] - matrix[:, -1:]
        curve = {"variable": name, "unit": unit, "reference": middle, "value": shown[:-1]}
        curve |= _band(contrasts, lead, "")
        for other in others:
            curve |= _band(contrasts, other, column_prefix(other.name))
        parts.append(pl.DataFrame(curve))
    return pl.concat(parts)


def _axis(variable: Variable) -> tuple[float, float, str]:
    """What turns the model's values into those shown: the file's, where one scale serves all."""
    scaling = variable.scaling
    if scaling is None:
        return 0.0, 1.0, variable.name
    if scaling.within:
        return 0.0, 1.0, _sd_unit("SDs from the mean", variable)
    return scaling.means[0], scaling.sds[0], variable.name


def _span(cohort: Cohort, name: str, centre: float, spread: float) -> list[float]:
    known = distribution(cohort, cohort.columns[name])
    points = quantiles(known.values, known.weights, [0.05, 0.5, 0.95]) * spread + centre
    return [coarse(point, points[2] - points[0]) for point in points]


def _typical(cohort: Cohort, name: str) -> float:
    variable = cohort.columns[name].variable
    return variable.reference if variable.levels else _span(cohort, name, 0.0, 1.0)[1]


def _band(contrasts: Floats, analysis: Analysis, prefix: str) -> dict[str, Floats]:
    used = contrasts.any(axis=1)  # another term may have no estimate
    contrasts, covariance = contrasts[used], analysis.covariance[np.ix_(used, used)]
    estimates = analysis.estimates[used] @ contrasts
    errors = np.sqrt(np.einsum("jn,jn->n", contrasts, covariance @ contrasts))
    df = analysis.df[used].min(initial=np.inf)
    margins = stdtrit(df, 0.975) * errors
    ends = {"hazard_ratio": 0, "ci_low": -1, "ci_high": 1}
    with np.errstate(over="ignore"):
        return {prefix + end: np.exp(estimates + sign * margins) for end, sign in ends.items()}

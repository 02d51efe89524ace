"""Whether the normal models that impute continuous variables fit the subcohort.

A large subcohort shows harmless faults to be significant, so each must also be large. The flexible
covariate model assumes none of this, and is not checked here.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from supercohort.core.arrays import Floats
from supercohort.core.linear import independent_columns
from supercohort.core.notes import Note
from supercohort.core.phrases import quoted
from supercohort.core.variables import as_predictors
from supercohort.diagnostics.imputed import Imputed
from supercohort.diagnostics.verdict import LEVEL, Verdict, holm, warning, worst_first
from supercohort.imputation.predictors import build_predictors

SKEWNESS = 1.0
SD_RATIO = 1.5  # between the thirds of people with the highest and the lowest predicted variance
CURVATURE = 0.05  # share of the residual variance that squared terms explain
_FEWEST_DF = 20


class Misfit(NamedTuple):
    skewness: float = np.nan
    skewness_p: float = np.nan
    sd_ratio: float = np.nan
    variance_p: float = np.nan
    curvature: float = np.nan
    curvature_p: float = np.nan


def measure_misfit(values: Floats, low_cost: Floats, others: Floats) -> Misfit:
    """Of the regression on both sets of predictors, given without an intercept.

    The variance and the curvature are tested along the prediction and each low-cost predictor.
    """
    # SciPy's statistics and statsmodels are slow to import, and discrete variables need neither.
    from scipy.stats import skew, skewtest

    design = _design(low_cost, others)
    if len(values) - len(design) < _FEWEST_DF + len(low_cost):
        return Misfit()
    residuals = _left_by(design, values - values.mean())
    if residuals.var() <= 1e-12 * values.var():
        return Misfit()
    fitted = _standardised((values - residuals)[None])
    return Misfit(
        skew(residuals),
        skewtest(residuals).pvalue,
        *_unequal_variance(residuals, _design(low_cost, fitted)),
        *_curvature(residuals, design, np.vstack([_standardised(low_cost), fitted]) ** 2),
    )


def _unequal_variance(residuals: Floats, design: Floats) -> tuple[float, float]:
    """The ratio of SDs, and Koenker's form of the Breusch-Pagan test."""
    from statsmodels.stats.diagnostic import het_breuschpagan

    if len(design) == 1:
        return np.nan, np.nan
    predicted = residuals**2 - _left_by(design, residuals**2)
    predicted = np.round(predicted / residuals.var(), 9)  # so that people alike stay tied
    low, high = np.quantile(predicted, [1 / 3, 2 / 3])
    if low == high:  # a rare group differs from all the others
        low = high = predicted.mean()
    ratio = residuals[predicted >= high].std() / residuals[predicted <= low].std()
    return ratio, het_breuschpagan(residuals, design.T)[1]


def _curvature(residuals: Floats, design: Floats, squares: Floats) -> tuple[float, float]:
    """The adjusted share of variance that the squares explain, and their F test."""
    from statsmodels.regression.linear_model import OLS

    bends = _left_by(design, squares)
    bends = bends[independent_columns(bends @ bends.T, (squares**2).sum(axis=1))]
    if not len(bends):
        return np.nan, np.nan
    # Both sides are already free of the design, which spares refitting a hundred biomarkers.
    df = len(residuals) - len(design)
    model = OLS(residuals, bends.T, hasconst=False)
    model.df_resid = df - len(bends)
    fit = model.fit()
    return max(0, 1 - fit.mse_resid * df / (residuals @ residuals)), fit.f_pvalue


def _left_by(design: Floats, outcomes: Floats) -> Floats:
    return outcomes - np.linalg.solve(design @ design.T, design @ outcomes.T).T @ design


def _standardised(rows: Floats) -> Floats:
    rows = rows[rows.std(axis=1) > 1e-10 * np.abs(rows).max(axis=1, initial=0)]
    return (rows - rows.mean(axis=1, keepdims=True)) / rows.std(axis=1, keepdims=True)


def _design(*parts: Floats) -> Floats:
    rows = np.vstack([np.ones(parts[0].shape[1]), _standardised(np.vstack(parts))])
    return rows[independent_columns(rows @ rows.T)]


def _misfits(imputed: Imputed) -> dict[str, Misfit]:
    people = imputed.people
    names = [
        name
        for name in imputed.variables
        if people.columns[name].variable.kind == "continuous"
        and name not in imputed.options.matched
    ]
    if not names or imputed.options.covariate_model != "normal":
        return {}
    predictors = build_predictors(people, imputed.scales, {})
    matrix = predictors.matrix
    # Imputed predictors and censored values come from the model, so can only hide a fault.
    for name, block in predictors.blocks.items():
        values = imputed.scales[name].forward(imputed.values[0][name])
        matrix[block] = as_predictors(people.columns[name].variable, values)
    complete = min(block.start for block in predictors.blocks.values())
    misfits = {}
    for name in names:
        column, own = people.columns[name], predictors.blocks[name].start
        subcohort = people.own_subcohorts.get(name, people.subcohort)
        rows = matrix[:, subcohort & ~column.missing]
        others = np.delete(rows[complete:], own - complete, axis=0)
        misfits[name] = measure_misfit(rows[own], rows[1:complete], others)
    return misfits


def check_covariate_models(imputed: Imputed) -> Verdict:
    misfits = _misfits(imputed)
    if not misfits:
        return Verdict()
    frame = pl.DataFrame(np.array(list(misfits.values())), Misfit._fields, orient="row")
    p_values = frame["skewness_p", "variance_p", "curvature_p"].to_numpy()
    sizes = np.abs(frame["skewness", "sd_ratio", "curvature"].to_numpy())
    adjusted = holm(p_values.ravel()).reshape(p_values.shape)
    faults = (adjusted < LEVEL) & (sizes > [SKEWNESS, SD_RATIO, CURVATURE])
    frame = frame.select(
        pl.Series("variable", list(misfits)),
        pl.Series("scale", ["log" if imputed.scales[n].log else "linear" for n in misfits]),
        pl.all(),
        smallest_p=np.fmin.reduce(p_values, axis=1),
        flagged=faults.any(axis=1),
    )
    warnings = [
        _warning(code, frame.filter(fault))
        for code, fault in zip(_FAULTS, faults.T, strict=True)
        if fault.any()
    ]
    return Verdict.of(worst_first(frame, "smallest_p").drop("smallest_p"), tuple(warnings))


_FAULTS = {
    "skewed_residuals": "the residuals are skewed",
    "unequal_variance": "the spread of the residuals changes with the predictors",
    "nonlinear_covariate": "the relation with the predictors is not linear",
}


def _warning(code: str, faulty: pl.DataFrame) -> Note:
    names = faulty["variable"].to_list()
    key = f"variables.{names[0] if len(names) == 1 else 'NAME'}"
    remedy = f"Or set imputation.method: mice, with {key}.impute_with: pmm, which assumes less."
    if code == "nonlinear_covariate":
        remedy = "Or add a column with the predictor's square or log to imputation.auxiliary."
    elif ((faulty["scale"] == "linear") & (faulty["skewness"] > 0)).any():
        remedy = f"Or, if the values are positive, set {key}.impute_scale: log. {remedy}"
    message = (
        "The normal model that imputes {names} fits badly: {fault}. Set "
        "imputation.covariate_model: flexible. {remedy}"
    )
    return warning(code, message, names=quoted(names), fault=_FAULTS[code], remedy=remedy)

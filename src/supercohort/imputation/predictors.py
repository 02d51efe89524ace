"""The matrix of everything that may predict an imputed variable."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from supercohort.core.arrays import Floats
from supercohort.core.cohort import Cohort
from supercohort.core.linear import independent_columns
from supercohort.core.options import ChainOptions
from supercohort.core.variables import Variable, as_predictors
from supercohort.errors import InputError
from supercohort.imputation.gaussian import is_long_tailed, normal_scores
from supercohort.imputation.scale import Scale


@dataclass(frozen=True)
class Predictors:
    matrix: Floats  # the intercept, the complete predictors, then the incomplete variables
    labels: tuple[str, ...]
    blocks: dict[str, slice]  # of the incomplete variables, with the mean or the limit in each gap

    @property
    def complete(self) -> Floats:
        return self.matrix[: min((block.start for block in self.blocks.values()), default=None)]


def is_logged(people: Cohort, name: str) -> bool:
    return any(b.log for term in people.model.terms for b in term.bases if b.variable == name)


def imputation_scale(people: Cohort, name: str, setting: str | None) -> Scale:
    """Log if `impute_scale` says so, or if the formula takes the variable's log."""
    column = people.columns[name]
    variable = column.variable
    logged = is_logged(people, name)
    if logged and column.unknown.any() and (setting == "linear" or variable.kind != "continuous"):
        raise InputError(
            f"variables.{name}: the formula takes its log, so it must be imputed as a positive "
            "number. Give it type: continuous, and remove impute_scale: linear."
        )
    if setting == "log" and variable.kind != "continuous":
        raise InputError(
            f"variables.{name}.impute_scale: only a continuous variable has a log scale."
        )
    if (setting or ("log" if logged else "linear")) == "linear" or variable.kind != "continuous":
        return Scale()
    scale = _of_measurements(people, name, log=True)
    known = column.at_limits
    with np.errstate(invalid="ignore", divide="ignore"):
        wrong = int((~np.isnan(known) & ~np.isfinite(scale.forward(known))).sum())
    if wrong:
        raise InputError(
            f"variables.{name}.impute_scale: log needs positive values, and {wrong} are not. Give "
            "it a detection_limit or a range, or remove impute_scale."
        )
    return scale


def _of_measurements(people: Cohort, name: str, log: bool) -> Scale:
    if scaling := people.columns[name].variable.scaling:
        return Scale(log, *scaling.by_row(people.values, len(people)), scaling.decimals)
    return Scale(log)


def imputation_scales(
    people: Cohort, auxiliary: tuple[str, ...], options: ChainOptions
) -> dict[str, Scale]:
    """Of every variable that is imputed or predicts."""
    names = dict.fromkeys((*people.model.variables, *people.expensive, *auxiliary))
    scales = {name: imputation_scale(people, name, options.scales.get(name)) for name in names}
    if options.covariate_model != "flexible":
        return scales
    for name in names:
        column = people.columns[name]
        if column.variable.kind == "continuous" and name not in options.matched:
            if column.unknown.any():
                scales[name] = _flexible_scale(people, name, scales[name], name in options.scales)
            for group in column.variable.scaling.within if column.variable.scaling else ():
                scales.setdefault(group, Scale())
    return scales


def _flexible_scale(people: Cohort, name: str, scale: Scale, asked: bool) -> Scale:
    """From the file's units. A variable with a long tail predicts by its normal scores."""
    column, scale = people.columns[name], _of_measurements(people, name, scale.log)
    known = replace(scale, log=False).forward(column.at_limits)[~column.missing]
    if asked or len(known) < 2 or not np.ptp(known):
        return scale
    if not is_long_tailed(scale.of_measured(known)):
        return scale
    return replace(scale, log=False, scores=normal_scores(known))


def outcome_predictors(
    people: Cohort, hazard: Floats, competing_hazard: Floats | None, options: ChainOptions
) -> dict[str, Floats]:
    """What MICE knows of follow-up (White and Royston, 2009). SMC-FCS has its Cox models."""
    if options.is_compatible:
        return {}
    outcome = {"the event": people.event.astype(float), "the cumulative hazard": hazard}
    if people.competing is not None and competing_hazard is not None:
        outcome["the competing event"] = people.competing.astype(float)
        outcome["the competing event's cumulative hazard"] = competing_hazard
    return outcome


def build_predictors(
    people: Cohort, scales: Mapping[str, Scale], outcome: Mapping[str, Floats]
) -> Predictors:
    """`scales` names the variables. Entry, the sampling strata and `strata()` are always added."""
    incomplete = [name for name in scales if people.columns[name].unknown.any()]
    complete = {"intercept": np.ones(len(people))}
    for name in dict.fromkeys((*scales, *people.model.strata)):
        if name not in incomplete:
            column = people.columns[name]
            complete |= _encode(column.variable, scales.get(name, Scale()).forward(column.values))
    # Splines and interactions of complete variables predict too, as they do in the Cox model.
    terms = [term for term in people.model.terms if not set(term.variables) & set(incomplete)]
    if terms:
        known = replace(people.model, terms=tuple(terms))
        complete = (
            complete | dict(zip(known.names, known.matrix(people.values), strict=True)) | complete
        )
    strata = Variable("stratum", "categorical", people.stratum_names)
    complete |= _encode(strata, people.stratum.astype(float))
    if people.entry is not None:  # on the age scale, it is the only age that the model has
        complete["the entry time"] = people.entry
    complete |= outcome
    labels, rows = _without_repeats(complete)
    blocks = {}
    for name in incomplete:
        column = people.columns[name]
        unknown = column.missing
        encoded = _encode(column.variable, scales[name].forward(column.at_limits))
        blocks[name] = slice(len(labels), len(labels) + len(encoded))
        for label, row in encoded.items():
            labels.append(label)
            rows.append(np.where(unknown, 0 if unknown.all() else row[~unknown].mean(), row))
    return Predictors(np.array(rows), tuple(labels), blocks)


def _encode(variable: Variable, values: Floats) -> dict[str, Floats]:
    if len(variable.levels) == 1:
        return {}
    labels = [f"{variable.name}[{level}]" for level in variable.levels[1:]] or [variable.name]
    return dict(zip(labels, as_predictors(variable, values), strict=True))


def _without_repeats(predictors: Mapping[str, Floats]) -> tuple[list[str], list[Floats]]:
    """Sampling strata, for one, often repeat variables of the model. The intercept stays."""
    labels, rows = list(predictors), list(predictors.values())
    shifted = np.array(rows)
    shifted[1:] -= shifted[1:, :1]  # exact zeros for a constant, and no loss of digits
    kept = independent_columns(shifted @ shifted.T)
    return [labels[j] for j in kept], [rows[j] for j in kept]

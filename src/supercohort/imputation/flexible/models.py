"""The flexible models of all the variables, chosen once from the measured people."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from supercohort.core.arrays import Floats, Ints
from supercohort.core.cohort import Cohort
from supercohort.core.model import Model
from supercohort.core.notes import Note
from supercohort.core.options import ChainOptions
from supercohort.imputation.chances import of_measured
from supercohort.imputation.covariate_model import standardise
from supercohort.imputation.flexible.choice import FlexibleModel, choose_model, describe_model
from supercohort.imputation.flexible.selection import (
    CaseModel,
    build_case_model,
    follow_up_weights,
    inverse_chances,
    sampled_shares,
)
from supercohort.imputation.predictors import Predictors
from supercohort.imputation.scale import Scale
from supercohort.imputation.target import Target, assayed, fitting_weights

# The form is chosen before anything is imputed, and placeholders would look like a curve.
_FEWEST_COMPLETE, _PLACEHOLDER_WEIGHT = 50, 1e-3
_FEW_PLACEHOLDERS = 0.1


@dataclass(frozen=True)
class Weighting:
    """Of the people who fit one variable's model."""

    places: Ints  # among the assayed
    shares: Floats  # as in `sampled_shares`
    expected: Floats  # times the design, gives the log odds that the predictors alone suggest

    def weights(self, log_odds: Floats, design: Floats) -> Floats:
        """A function of the predictors may scale them. This one evens them out, and so makes the
        fit best where the cases are, which is where it matters."""
        own = inverse_chances(log_odds[self.places], self.shares)
        return own / inverse_chances(self.expected @ design, self.shares)


@dataclass(frozen=True)
class Selection:
    """Who was assayed, and what tells the cases among them from the others."""

    rows: Ints
    people: Cohort  # those rows
    moving: Model  # the terms of the Cox model with an imputed variable
    predictors: Ints  # rows of the matrix: all but the variables of those terms
    long_tailed: dict[str, Scale]  # a straight line would decide the weights of their extremes
    refit: bool

    def columns(self, predictors: Floats, imputed: Mapping[str, Floats | float]) -> Floats:
        """A censored value stands at its limit, with an indicator, and so never feeds back."""
        parts, values = [predictors[self.predictors][:, self.rows]], {}
        for name in self.moving.variables:
            column = self.people.columns[name]
            values[name] = np.where(column.missing, imputed.get(name, 0), column.at_limits)
            if scale := self.long_tailed.get(name):
                parts.append(scale.forward(values[name])[None])
            for limits in (column.limits, column.upper_limits):
                if limits is not None:
                    parts.append(~np.isnan(limits[None]))
        return np.vstack([*parts, self.moving.matrix(values)] if values else parts)


@dataclass(frozen=True)
class FlexibleModels:
    models: dict[int, FlexibleModel]  # by the target's position
    weightings: dict[int, Weighting]  # empty unless SMC-FCS fits on cases too
    follow_up: Floats  # a further weight, by person; it makes up for unequal chances too
    selection: Selection | None
    case_model: CaseModel | None
    notes: tuple[Note, ...]


def build_flexible_models(
    people: Cohort,
    noncases: Ints,
    predictors: Predictors,
    targets: Sequence[Target],
    options: ChainOptions,
) -> FlexibleModels:
    selection = case_model = None
    follow_up = np.ones(len(people))
    if options.is_compatible and people.competing is None:  # else exit is modelled
        follow_up = follow_up_weights(people)
    evened = of_measured(people, predictors.complete)
    if (own := fitting_weights(people, predictors, options)) is not None:
        follow_up = follow_up * own
    if options.is_compatible and options.fit_on == "measured":
        selection = _selection(people, predictors, targets)
        shares = sampled_shares(people, noncases, assayed(people), evened)[:, selection.rows]
        case_model, log_odds = _case_model(predictors, selection, follow_up, shares)
    models: dict[int, FlexibleModel] = {}
    weightings, notes = {}, []
    for k, target in enumerate(targets):
        if not target.flexible:
            continue
        design = target.model.selection @ predictors.matrix[:, target.fitted]
        weights = for_margin = follow_up[target.fitted]
        if selection:
            members = np.zeros(len(people), dtype=bool)
            members[target.fitted] = True
            places = np.flatnonzero(members[selection.rows])
            shares = sampled_shares(people, noncases, members, evened)[:, members]
            expected = np.linalg.lstsq(design.T, log_odds[places])[0].astype(float)
            weightings[k] = Weighting(places, shares, expected)
            weights = weights * weightings[k].weights(log_odds, design)
            for_margin = for_margin * inverse_chances(log_odds[places], shares)
        others = (name for name in predictors.blocks if name != target.variable.name)
        complete = ~people.any_missing(others)[target.fitted]
        if complete.sum() >= max(_FEWEST_COMPLETE, 5 * len(design)):
            weights = weights * np.where(complete, 1, _PLACEHOLDER_WEIGHT)
        models[k] = choose_model(
            people, target, options, design, weights / weights.mean(), for_margin
        )
        notes.append(describe_model(target.variable.name, models[k], predictors.labels))
    return FlexibleModels(models, weightings, follow_up, selection, case_model, tuple(notes))


def _selection(people: Cohort, predictors: Predictors, targets: Sequence[Target]) -> Selection:
    rows, incomplete = np.flatnonzero(assayed(people)), set(predictors.blocks)
    moving = Model(tuple(term for term in people.model.terms if incomplete & set(term.variables)))
    used = np.ones(len(predictors.matrix), dtype=bool)
    for name in incomplete & set(moving.variables):
        used[predictors.blocks[name]] = False
    sample = people.take(rows)
    refit = sample.any_missing(incomplete) | sample.any_unknown(incomplete - {*moving.variables})
    scales = {target.variable.name: target.as_predictor for target in targets}
    tailed = {name: scale.take(rows) for name, scale in scales.items() if scale and scale.scores}
    return Selection(rows, sample, moving, np.flatnonzero(used), tailed, bool(refit.any()))


def _case_model(
    predictors: Predictors, selection: Selection, weights: Floats, shares: Floats
) -> tuple[CaseModel, Floats]:
    typical = {
        name: np.nanquantile(selection.people.columns[name].values, 0.5, method="lower")
        for name in selection.moving.variables
    }
    columns = selection.columns(predictors.matrix, typical)
    matrix, _ = standardise(columns, np.arange(len(columns)), keep_collinear=False)
    curved = bool(selection.people.any_missing(typical).mean() <= _FEW_PLACEHOLDERS)
    model = build_case_model(
        columns, matrix, selection.people.event, weights[selection.rows], shares, curved
    )
    return model, model.log_odds(model.design(columns), model.first_fit, 1.0)

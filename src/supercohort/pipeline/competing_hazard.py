"""The hazard of the competing event, which a sample may hold too few of to fit plainly."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from supercohort.core.arrays import Flags, Floats
from supercohort.core.cohort import Cohort
from supercohort.core.notes import Note
from supercohort.cox.fit import fit_cox
from supercohort.cox.hazard import CoxHazard, Hazard
from supercohort.cox.newton import FitError
from supercohort.inference.efficient.fit import fit_weighted
from supercohort.inference.efficient.hazard import WeightedHazard
from supercohort.inference.efficient.study import TwoPhase
from supercohort.pipeline.likelihood import competing_cause, likelihood_of


class Causes(NamedTuple):
    hazards: list[Hazard]
    notes: tuple[Note, ...] = ()


def with_cox_competitor(
    own: Hazard, people: Cohort, x: Floats, ties: str, weights: Floats | None
) -> Causes:
    """`x` is the model matrix of these people."""
    assert people.competing is not None
    if not people.competing.any():
        return _without(own, "The sample holds no such event.")
    likelihood = likelihood_of(competing_cause(people), ties, weights)

    def plain() -> Hazard:
        return CoxHazard(fit_cox(likelihood, x, people.model.names))

    def with_prior() -> Hazard:
        precision = _precision(x, likelihood.event_weights[likelihood.sets.cases])
        return CoxHazard(fit_cox(likelihood.penalised(precision), x, people.model.names))

    return _first_that_fits(own, [plain, with_prior])


def with_weighted_competitor(own: Hazard, study: TwoPhase, event: Flags, augment: bool) -> Causes:
    study = replace(study, event=event)
    seen = event[study.measured] & study.known
    if not seen.any():
        return _without(own, "Nobody with that event was measured.")
    weights = study.weights * study.records[study.measured]
    precision = _precision(study.x[:, study.known], weights[seen])

    def fit(augment: bool, precision: Floats | None) -> Hazard:
        # Its events are sampled like other non-cases, so nobody's weight needs shrinking.
        return WeightedHazard(fit_weighted(study, augment, 0.0, precision))

    fits = [partial(fit, augment, None), partial(fit, augment, precision)]
    if augment:  # those equations may have no root, whereas a penalised likelihood has a maximum
        fits.append(partial(fit, False, precision))
    return _first_that_fits(own, fits)


def _precision(x: Floats, event_weights: Floats) -> Floats:
    """Of a standard normal prior for each level or SD, against events that each count once."""
    two_valued = [((row == row.min()) | (row == row.max())).all() for row in x]
    return np.where(two_valued, np.ptp(x, axis=1), x.std(axis=1)) ** 2 * event_weights.mean()


def _first_that_fits(own: Hazard, fits: Sequence[Callable[[], Hazard]]) -> Causes:
    """The first is the plain fit, and the others have priors."""
    failures: list[str] = []
    for fit in fits:
        try:
            hazard = fit()
        except FitError as error:
            failures.append(str(error))
            continue
        if not failures:
            return Causes([own, hazard])
        message = (
            "For risk, the Cox model of the competing event needed weak priors. The reported "
            "hazard ratios do not use that model. Without the priors it fails: {failure}"
        )
        return Causes(
            [own, hazard], (Note("competing_prior", message, "warning", failure=failures[0]),)
        )
    return _without(own, failures[-1])


def _without(own: Hazard, reason: str) -> Causes:
    message = (
        "The hazard of cohort.competing_event could not be estimated, so risk is that in the "
        "absence of competing events, which overstates the cumulative incidence. {reason}"
    )
    return Causes([own], (Note("competing_ignored", message, "warning", reason=reason),))

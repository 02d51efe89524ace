"""The weight h = 1 / (1 + load x r), which keeps one high-risk non-case from owning a risk set."""

import numpy as np

from supercohort.core.arrays import Floats
from supercohort.inference.efficient.regression import regress
from supercohort.inference.efficient.study import TwoPhase

_MAX_STEPS = 100
_TOLERANCE = 1e-7


class Shrinkage:
    """A person's load is k L. Like h, it may depend on their covariates, Cox stratum and entry.

    Their own exit time, an auxiliary or a sampling stratum would bias the score.
    """

    def __init__(self, study: TwoPhase, temper: float) -> None:
        self.rows = rows = study.measured[study.known]
        self.sets = self._hazard_sets = study.risk_sets(rows)
        strata = study.baseline_strata
        if strata is not None and study.sparse.any():
            # A small stratum's hazard is noisy, and a case's own event is a large part of it.
            self._hazard_sets, strata = study.risk_sets(rows, stratified=False), None
        self.weights = study.weights[study.known] * study.records[rows]
        self._k = temper * odds_against_sampling(study) if temper else np.zeros(len(study))
        self._first, self._after = self._hazard_sets.spans(study.entry, typical_exit(study), strata)
        self._running = np.zeros(len(self._hazard_sets.times) + 1)

    def update(self, risk: Floats) -> Floats:
        """The h of `rows`, given their relative risks. It and the hazard need each other."""
        sets, rows = self._hazard_sets, self.rows
        first, after, scaled = self._first[rows], self._after[rows], self._k[rows] * risk
        h = np.zeros(len(rows))
        for _ in range(_MAX_STEPS):
            former, h = h, 1 / (1 + scaled * (self._running[after] - self._running[first]))
            if np.abs(h / np.maximum(former, 1e-300) - 1).max() < _TOLERANCE:
                break
            weights = self.weights * h
            events = weights[sets.cases]
            # A risk set holds its cases, whatever digits a difference of sums has lost.
            least = sets.total_of_cases(events * risk[sets.cases])
            jumps = sets.total_of_cases(events) / np.maximum(sets.total(weights * risk), least)
            jumps.cumsum(out=self._running[1:])
        return h

    def loads(self) -> Floats:
        """Everyone's, at the last `update`."""
        return self._k * (self._running[self._after] - self._running[self._first])


def typical_exit(study: TwoPhase) -> Floats:
    entry = np.zeros(len(study)) if study.entry is None else study.entry
    follow_up = (study.time - entry)[~study.event]
    years = follow_up * study.people[~study.event]
    # Weighted by length, since that is how people enter risk sets.
    return entry + years @ follow_up / max(years.sum(), 1e-300)


def odds_against_sampling(study: TwoPhase) -> Floats:
    """k. Where chances differ between people, they are predicted from the covariates."""
    rows, sampling = study.measured, study.sampling
    if not sampling.counted.all():
        return _from_own_chances(study)
    cells, size = sampling.cells, 2 * (study.stratum.max() + 1)
    people, measured = np.bincount(cells, study.people, size), np.bincount(cells[rows], None, size)
    people, measured = people.reshape(-1, 2), measured.reshape(-1, 2)
    overall = measured.sum(axis=0) / people.sum(axis=0)
    chances = np.where(measured > 0, measured / np.maximum(people, 1), overall)
    if len(chances) == 1:
        return np.full(len(study), (1 / overall[0] - 1) * overall[1])
    logs = np.log(chances).T
    predicted = regress(study, rows, logs[:, study.stratum[rows]], on_event=False).predictions
    ends = logs.min(axis=1, keepdims=True), logs.max(axis=1, keepdims=True)
    noncase, case = np.exp(predicted.clip(*ends))
    return (1 / noncase - 1) * case


def _from_own_chances(study: TwoPhase) -> Floats:
    """The non-cases count by the follow-up that they stand for, as they do in the risk sets.

    A second fit favours the kinds of people that the design did, among whom k matters most.
    """
    case, weights = study.case[study.measured], study.weights
    rows, logs = study.measured[~case], np.log(weights[~case])
    follow_up = study.time[rows] - (0 if study.entry is None else study.entry[rows])
    years = weights[~case] * (follow_up + 1e-6 * follow_up.mean() + 1e-300)
    predicted = np.zeros(len(study))
    for _ in range(2):
        shares = years * np.exp(-predicted[rows])
        fit = regress(study, rows, logs[None], on_event=False, weights=shares / shares.mean())
        predicted = fit.predictions[0].clip(logs.min(), logs.max())
    return np.expm1(predicted) / weights[case].mean()

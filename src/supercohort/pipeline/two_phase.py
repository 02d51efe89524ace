"""From a cohort to the arrays of the stabilised and the efficient estimator."""

from typing import NamedTuple

import numpy as np

from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.core.cleaned import Auxiliary
from supercohort.core.cohort import Cohort
from supercohort.core.model import Factor
from supercohort.core.notes import Note
from supercohort.core.variables import as_predictors
from supercohort.cox.newton import FitError
from supercohort.inference.efficient.study import TwoPhase
from supercohort.pipeline.case_cohort_sample import require_weights
from supercohort.pipeline.complete_records import CompleteRecords
from supercohort.pipeline.known_rows import rows_known, standing_values


class Prepared(NamedTuple):
    study: TwoPhase
    rows: Ints  # in the cohort
    notes: tuple[Note, ...]
    records: CompleteRecords

    def of_cohort(self, influence: Floats) -> Floats:
        """From the study's people to the cohort's."""
        return self.records.of_cohort(influence, self.rows)


def two_phase(cohort: Cohort, auxiliary: Auxiliary, ties: str) -> Prepared:
    """People who lack a low-cost value are left out, and others like them stand for them."""
    require_weights(cohort)
    low_cost = [name for name in cohort.model.variables if name not in cohort.expensive]
    records = CompleteRecords(cohort, auxiliary)
    present = records.present
    # Nobody stands in for the censored: leaving people out by a covariate biases no Cox model.
    readable = rows_known(cohort, low_cost)
    weighting = cohort.weighting(_measured(cohort) & readable, records.weights * readable)
    used = readable & weighting.covered
    if not (used & cohort.event).any() or not (used & ~cohort.event).any():
        raise FitError("No stratum has both a case and a non-case with every variable measured.")
    rows = np.flatnonzero(used)
    people = cohort if used.all() else cohort.take(rows)
    weighting = weighting.among(used)
    sample = people.take(weighting.rows)
    known = rows_known(sample, cohort.expensive)
    low, feature, features = _factorised(people, sample)
    features[1:, ~known] = 0
    centre = low.mean(axis=1) * (feature == 0)
    low -= centre[:, None]
    study = TwoPhase(
        names=cohort.model.names,
        ties=ties,
        time=people.time,
        entry=people.entry,
        event=people.event,
        baseline_strata=people.baseline_strata(cohort.model),
        low=low,
        centre=centre,
        feature=feature,
        auxiliary=_auxiliary(auxiliary, rows),
        stratum=people.stratum,
        case=people.event,
        records=records.weights[rows],
        people=people.people,
        sampling=weighting,
        features=features,
        known=known,
    )
    left_out = {
        "with a missing low-cost value": np.count_nonzero(~present),
        "whose terms an assay's limit leaves unknown": (present & ~readable).sum() + (~known).sum(),
        "in strata where no case, or no non-case, was fully measured": (readable & ~used).sum(),
    }
    notes = tuple(
        Note("left_out", "The weighted estimates leave out people {why}.", count=n, why=why)
        for why, number in left_out.items()
        if (n := int(number))
    )
    return Prepared(study, rows, (*notes, *records.doubts()), records)


def _measured(cohort: Cohort) -> Flags:
    assayed = ~cohort.any_missing(cohort.expensive)
    return assayed & cohort.counted_assays(assayed)


def _factorised(people: Cohort, sample: Cohort) -> tuple[Floats, Ints, Floats]:
    """Each column's low-cost factor, the number of its expensive feature, and those features."""
    model = people.model
    low = np.ones((len(model.columns), len(people)))
    features: dict[tuple[Factor, ...], Floats] = {(): np.ones(len(sample))}
    numbers: list[int] = []
    for term in model.terms:
        evaluated = {
            basis: basis.evaluate(standing_values(source.columns[basis.variable]))
            for basis in term.bases
            for source in [sample if basis.variable in people.expensive else people]
        }
        for factors in term.columns():
            costly = tuple(f for f in factors if f[0].variable in people.expensive)
            for basis, k in factors:
                if (basis, k) not in costly:
                    low[len(numbers)] *= evaluated[basis][k]
            if costly not in features:
                features[costly] = np.prod([evaluated[basis][k] for basis, k in costly], axis=0)
            numbers.append(list(features).index(costly))
    return low, np.array(numbers), np.array(list(features.values()))


def _auxiliary(auxiliary: Auxiliary, rows: Ints) -> Floats:
    """Any function of what is known of everyone will do, so a gap just gets an indicator."""
    parts = [np.empty((0, len(rows)))]
    for column in auxiliary.columns.values():
        values = column.at_limits[rows]
        parts.append(np.nan_to_num(as_predictors(column.variable, values)))
        if (gaps := np.isnan(values)).any():
            parts.append(gaps[None])
    return np.vstack(parts)

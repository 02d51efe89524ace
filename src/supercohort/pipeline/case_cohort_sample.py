"""The people whom an analysis without imputation can use."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from supercohort.core.arrays import Floats, Ints
from supercohort.core.cohort import Cohort
from supercohort.core.design import Weighting
from supercohort.core.notes import Note
from supercohort.cox.newton import FitError
from supercohort.inference.case_cohort import CaseCohort
from supercohort.pipeline.known_rows import known_matrix, rows_known


class Usable(NamedTuple):
    data: CaseCohort
    rows: Ints  # in the cohort
    everyone: Weighting  # of the cohort
    notes: tuple[Note, ...]


def usable_sample(cohort: Cohort, ties: str) -> Usable:
    """The case-cohort sample's complete records.

    People like them stand in for those with a missing value. Nobody stands in for those whose
    row a limit hides: leaving people out by a covariate's value does not bias a Cox model.
    """
    model, sampled = cohort.model, np.flatnonzero(cohort.drawn)
    people, weighting = cohort.take(sampled), measured_weighting(cohort)
    measured = ~people.any_missing(model.variables)
    complete = rows_known(people, model.variables)
    used = complete & weighting.covered[sampled]
    if not (used & ~people.event).any():
        raise FitError("No stratum has both a case and a non-case with every variable measured.")
    in_use = np.zeros(len(cohort), dtype=bool)
    in_use[sampled[used]] = True
    sampling = weighting.among(in_use)
    data = case_cohort_of(people.take(np.flatnonzero(used)), sampling, ties)
    has_upper = any(people.columns[name].upper_limits is not None for name in model.variables)
    beyond = "beyond an assay's limit" if has_upper else "below a detection limit"
    left_out = {
        "with a missing value": ~measured,
        f"with a value {beyond}": measured & ~complete,
        "in strata where no case, or no non-case, was fully measured": complete & ~used,
    }
    notes = tuple(
        Note(
            "left_out",
            "An analysis without imputation leaves out people {why}.",
            count=int(who.sum()),
            why=why,
        )
        for why, who in left_out.items()
        if who.any()
    )
    return Usable(data, sampled[used], weighting, notes)


def case_cohort_of(kept: Cohort, sampling: Weighting, ties: str) -> CaseCohort:
    model = kept.model
    member_weights, members = subcohort_of_everyone(kept, sampling)
    return CaseCohort(
        x=known_matrix(kept),
        names=model.names,
        time=kept.time,
        entry=kept.entry,
        event=kept.event,
        baseline_strata=kept.baseline_strata(model),
        ties=ties,
        subcohort=kept.subcohort,
        sampling=sampling,
        member_weights=member_weights,
        members=members,
        case_weights=np.nan_to_num(kept.design.known_weights(len(kept)), nan=1),
    )


def measured_weighting(cohort: Cohort) -> Weighting:
    """Of the sampled people with every variable of the model."""
    return cohort.weighting(cohort.drawn & ~cohort.any_missing(cohort.model.variables))


def require_weights(cohort: Cohort) -> None:
    if cohort.design.extent == "unweighted":
        raise FitError("It needs sampling weights: set cohort.size or design.probability.")


def subcohort_of_everyone(people: Cohort, sampling: Weighting) -> tuple[Floats, Weighting | None]:
    design, member = people.design, people.subcohort
    if design.extent == "unweighted":
        return np.ones(len(people)), None
    if design.membership is not None:
        # Without a chance of their own, a case stands for one, as in Barlow's method.
        return 1 / np.where(design.membership > 0, design.membership, 1), None
    sizes = np.bincount(people.stratum, sampling.weights, len(people.stratum_names))
    weights = (sizes / np.maximum(people.count_by_stratum(member), 1))[people.stratum]
    members = sampling.among(member)
    return weights, replace(members, cells=2 * people.stratum[member], weights=weights[member])

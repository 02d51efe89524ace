"""Choosing whom to assay: everyone's risk by the low-cost model, the draw, and its precision."""

from collections.abc import Iterator, Mapping

import numpy as np

from supercohort.core.arrays import Flags, Floats
from supercohort.core.cohort import Cohort
from supercohort.core.notes import Note, merge_notes
from supercohort.core.selection import (
    AssayList,
    Budget,
    BudgetLine,
    Candidates,
    OutcomeRisk,
    Roster,
)
from supercohort.core.streams import stream
from supercohort.cox.fit import fit_cox
from supercohort.cox.likelihood import PartialLikelihood
from supercohort.errors import InputError
from supercohort.inference.precision import Precision
from supercohort.pipeline.likelihood import risk_sets
from supercohort.sampling import assays as sampling

_MOST_BALANCED = 30  # columns; the cube's cost grows with their square
_FEWEST, _FEWEST_EACH = 25, 5  # in all, and for each coefficient, as the analysis will ask
_PER_CASE = (0.5, 1, 1.5, 2, 3, 4, 6, 10)  # the budgets shown


def find_candidates(rosters: Mapping[str, Roster]) -> Candidates:
    """`rosters` are by outcome, and list the same people."""
    first = next(iter(rosters.values()))
    if not all(np.array_equal(roster.ids, first.ids) for roster in rosters.values()):
        raise InputError("Some rows hold one outcome and nothing of another. Set cohort.id.")
    matrices = [_matrix(roster.cohort) for roster in rosters.values()]
    outcomes = tuple(map(_outcome_risk, rosters, rosters.values(), matrices))
    case = np.any([outcome.event for outcome in outcomes], axis=0)
    terms = np.zeros((min(len(matrices[0]), _MOST_BALANCED), len(case)))
    terms[:, first.kept] = matrices[0][:_MOST_BALANCED]
    members, chances = _earlier(first, first.eligible & ~case)
    if members[first.eligible & ~case].all():
        raise InputError("Every eligible person is a case or in the subcohort: nobody is left.")
    notes = tuple(dict.fromkeys(n for r in rosters.values() for n in merge_notes(r.notes)))
    return Candidates(first.ids, first.eligible, case, outcomes, terms, members, chances, notes)


def _matrix(cohort: Cohort) -> Floats:
    """Centred. A gap gets the median: a poor guess costs precision, never validity."""
    if not cohort.model.terms:
        return np.empty((0, len(cohort)))
    values = {}
    for name in cohort.model.variables:
        known = values[name] = cohort.columns[name].at_limits
        if (gaps := np.isnan(known)).any():
            values[name] = np.where(gaps, np.quantile(known[~gaps], 0.5, method="lower"), known)
    x = cohort.model.matrix(values)
    return x - x.mean(axis=1, keepdims=True)


def _outcome_risk(name: str, roster: Roster, x: Floats) -> OutcomeRisk:
    cohort = roster.cohort
    sets, risk = risk_sets(cohort, cohort.model), np.ones(len(cohort))
    if len(x):
        # A weak prior, with an SD of 1 per SD, keeps a level without cases from stopping the draw.
        likelihood = PartialLikelihood(sets, risk, "breslow").penalised(x.var(axis=1))
        risk = np.exp(fit_cox(likelihood, x, cohort.model.names).coefficients @ x)
    jumps = sets.total_of_cases(np.ones(len(sets.cases))) / sets.total(risk)
    expected, complete = np.full(len(roster.ids), np.nan), np.zeros(len(roster.ids), dtype=bool)
    expected[roster.kept] = risk * sets.accumulate(jumps)
    complete[roster.kept] = ~cohort.any_missing(cohort.model.variables)
    return OutcomeRisk(name, roster.event, expected, complete)


def _earlier(roster: Roster, noncase: Flags) -> sampling.Earlier:
    size = len(noncase)
    if roster.members is None:
        return sampling.Earlier(np.zeros(size, dtype=bool), np.zeros(size))
    if roster.chances is not None:
        return sampling.Earlier(roster.members, roster.chances)
    assert roster.stratum is not None
    # Given how many of a group were drawn, they are a simple random sample of it. Those whom
    # cleaning excludes are a group apart, as the first draw may have passed them over.
    cells = 2 * roster.stratum
    cells[roster.kept] += 1
    drawn, people = np.bincount(cells, roster.members & noncase), np.bincount(cells, noncase)
    return sampling.Earlier(roster.members, (drawn / np.maximum(people, 1))[cells])


def draw_assays(candidates: Candidates, assays: int, seed: int) -> AssayList:
    """Every eligible case, any earlier subcohort, and exactly `assays` further non-cases."""
    check_assays(candidates, assays)
    rows, earlier = candidates.open, _of_the_open(candidates)
    size = _size(candidates)
    chances = sampling.chances(size, assays, earlier)
    expected = [np.nan_to_num(outcome.expected[rows]) for outcome in candidates.outcomes]
    balancing = np.vstack([*expected, candidates.terms[:, rows] * size])
    selected = candidates.eligible & candidates.case
    probability = selected.astype(float)
    probability[rows] = chances
    new = sampling.draw(chances, earlier, balancing, stream(seed, "assays", earlier.members.sum()))
    selected[rows] = earlier.members | new
    before = candidates.members & selected if candidates.members.any() else None
    return AssayList(candidates.ids, candidates.case, selected, probability, before)


def check_assays(candidates: Candidates, assays: int) -> None:
    left = _left(candidates)
    if not 1 <= assays <= left:
        raise InputError(
            f"assays should be between 1 and {left:,}, the number of eligible non-cases left to "
            f"choose from, not {assays:,}. The cases are assayed as well, and do not count."
        )


def describe(candidates: Candidates, assays: int | None) -> Iterator[Note]:
    yield from candidates.notes
    if (outside := ~candidates.eligible).any():
        message = (
            "cohort.restrict leaves out {number:,} people, of whom {cases:,} are cases. Their "
            "chance is 0, so no analysis of this sample can include them."
        )
        yield Note(
            "not_eligible", message, number=outside.sum(), cases=candidates.case[outside].sum()
        )
    fewest = max(_FEWEST, _FEWEST_EACH * (len(candidates.terms) + 1))
    counts = {f"cases of '{o.name}'": o.event[o.complete].sum() for o in candidates.outcomes}
    if assays is not None:
        counts["non-cases"] = assays + _of_the_open(candidates).members.sum()
    for who, count in counts.items():
        if count < fewest:
            message = (
                "{number:,} {who} are few for this model: below {fewest}, its estimates can be "
                "biased, and less precise than the budget says. Shorten the formula."
            )
            yield Note("small_sample", message, "warning", number=count, who=who, fewest=fewest)


def plan_budget(candidates: Candidates, assays: int | None = None) -> Budget:
    """For a range of budgets, and for `assays`."""
    rows, earlier, size = candidates.open, _of_the_open(candidates), _size(candidates)
    cases, left = int((candidates.case & candidates.eligible).sum()), _left(candidates)
    budgets = {min(int(float(f"{max(share * cases, 1):.2g}")), left) for share in _PER_CASE}
    if assays is not None:
        check_assays(candidates, assays)
        budgets.add(assays)

    def predicted(of_the_open: Floats | float) -> list[tuple[float, float]]:
        chances = np.ones(len(rows))
        chances[rows] = of_the_open
        return [_precision(outcome, chances) for outcome in candidates.outcomes]

    full, lines = predicted(1.0), []
    for count in sorted(budgets):
        total = count + cases + int(earlier.members.sum())
        aimed = predicted(sampling.chances(size, count, earlier))
        random = predicted(earlier.chances + (1 - earlier.chances) * count / left)
        for k, outcome in enumerate(candidates.outcomes):
            lines.append(
                (k, BudgetLine(outcome.name, count, total, *aimed[k], *random[k], *full[k]))
            )
    ordered = tuple(line for _, line in sorted(lines, key=lambda pair: pair[0]))
    return Budget(ordered, cases, tuple(describe(candidates, assays)))


def _precision(outcome: OutcomeRisk, chances: Floats) -> tuple[float, float]:
    used = outcome.complete
    precision = Precision(outcome.event[used], outcome.expected[used], chances[used])
    return precision.std_error(), float(np.exp(precision.detectable()))


def _size(candidates: Candidates) -> Floats:
    return sampling.size_measure([o.expected[candidates.open] for o in candidates.outcomes])


def _of_the_open(candidates: Candidates) -> sampling.Earlier:
    rows = candidates.open
    return sampling.Earlier(candidates.members[rows], candidates.chances[rows])


def _left(candidates: Candidates) -> int:
    return int(np.count_nonzero(candidates.open & ~candidates.members))

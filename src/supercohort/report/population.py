"""Summaries that stand for the cohort, from values that only a sample may have."""

from dataclasses import replace

import numpy as np

from supercohort.cleaning.distribution import Distribution, cohort_distribution
from supercohort.core.arrays import Floats, Ints
from supercohort.core.cleaned import Cleaned
from supercohort.core.cohort import Cohort
from supercohort.core.results import Sample
from supercohort.core.variables import Column
from supercohort.designs.design import Design
from supercohort.diagnostics.disclosure import FEWEST
from supercohort.report.design_words import design_words

FEWEST_FOR_QUANTILES = 4 * FEWEST


def distribution(cohort: Cohort, column: Column) -> Distribution:
    """A variable's measured values, each weighted by the people whom it stands for."""
    subcohorts = dict.fromkeys(cohort.expensive, cohort.subcohort) | cohort.own_subcohorts
    strata = cohort.stratum, cohort.stratum_names
    return cohort_distribution(
        column, Design(cohort.event, *strata, cohort.subcohort, subcohorts, (), cohort.design)
    )


def whole_sizes(cohort: Cohort) -> dict[str, int]:
    """By what to call them: the people analysed, and the cohort that a sample stands for."""
    if cohort.is_whole:
        return {"Cohort": len(cohort)}
    weighted = {"Cohort, by the weights": round(cohort.people.sum())}
    return {"Sample": len(cohort)} | ({} if cohort.design.extent == "unweighted" else weighted)


def flow_to_cohort(cleaned: Cleaned) -> list[tuple[str, int, int]]:
    """Return the people and the cases who were read, who were excluded, and who remain."""
    cohort, excluded = cleaned.cohort, cleaned.exclusions
    cases = int(cohort.event.sum()), round(cohort.people[cohort.event].sum())
    read = design_words(cohort).read, cleaned.rows_read, cases[0] + sum(e.cases for e in excluded)
    left = [(*size, count) for size, count in zip(whole_sizes(cohort).items(), cases, strict=False)]
    return [read, *((f"Excluded: {e.reason}", e.people, e.cases) for e in excluded), *left]


def people_by_stratum(cohort: Cohort) -> Ints:
    counts = np.bincount(cohort.stratum, cohort.people, len(cohort.stratum_names))
    return counts.round().astype(np.intp)


def design_weights(sample: Sample) -> Floats:
    """Weights by which the subcohort's non-cases, or the supersample, stand for the non-cases."""
    people = sample.people
    controls = people.subcohort & ~people.event
    by_stratum = sample.noncases / np.maximum(people.count_by_stratum(controls), 1)
    known = people.design.known_weights(len(people))
    weights = np.where(np.isnan(known), by_stratum[people.stratum], known)
    return np.where(controls, weights, 1 / sample.probabilities)


def in_file_units(people: Cohort, column: Column) -> Column:
    """Undo the standardisation of one of these people's variables."""
    scaling = column.variable.scaling
    if scaling is None:
        return column
    means, sds = scaling.by_row(people.values, len(people))
    unscaled = column.mapped(lambda values: values * sds + means)
    return replace(unscaled, variable=replace(column.variable, scaling=None))


def beyond(limits: Floats | None) -> int:
    """How many people lie beyond a column's lower limits, or its upper ones."""
    return 0 if limits is None else int(np.count_nonzero(~np.isnan(limits)))


def quantiles(values: Floats, weights: Floats, shares: list[float]) -> Floats:
    return np.quantile(values, shares, weights=weights, method="inverted_cdf")


def coarse(value: float, span: float) -> float:
    """Rounded to about a tenth of the span, so that a quantile is not someone's own value."""
    step = 10 ** np.floor(np.log10(span / 5)) if span > 0 else 1.0
    # A small positive value must stay positive, for its log may be taken.
    return float(f"{round(value / step) * step or float(f'{value:.1g}'):.12g}")

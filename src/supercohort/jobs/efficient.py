"""Rule `efficient`: fit the three weighted estimates against which the lead is checked."""

from supercohort.cells.cohorts import CellSource
from supercohort.core.results import Reference
from supercohort.estimators.reference import reference_recipes
from supercohort.pipeline.efficient import fit_weighted_analysis
from supercohort.pipeline.reference import compare_weighted


def run(people: CellSource, ties: str) -> Reference:
    own = people.checked_cohort()
    cohort, recipes = own.cohort.with_other_cases(), reference_recipes(own.cohort)
    fits = (fit_weighted_analysis(recipe, cohort, own.auxiliary, ties) for recipe in recipes)
    return compare_weighted(cohort, *fits)

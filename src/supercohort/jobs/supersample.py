"""Rule `supersample`: draw the people to impute, in all strata."""

from typing import Any

from supercohort.cells.cohorts import CellSource
from supercohort.core.results import Submodel, Supersample
from supercohort.pipeline.supersample import draw_supersample


def run(
    people: CellSource, submodel: Submodel | None, method: str, size: Any, seed: int
) -> Supersample:
    own = people.checked_cohort()
    return draw_supersample(own.cohort, submodel, method, own.own_strata(size), seed)

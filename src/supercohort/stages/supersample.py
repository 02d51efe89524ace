"""Rule `supersample`: draw the people to impute, in all strata."""

from supercohort.core.results import Submodel, Supersample
from supercohort.stages.records import Stored
from supercohort.steps.supersample import draw_supersample


def run(
    cleaned: Stored,
    method: str,
    size: int | dict[str, int] | None,
    seed: int,
    submodel: Stored | None = None,
) -> Supersample:
    fit = submodel.load(Submodel) if submodel else None
    return draw_supersample(cleaned.cohort(), fit, method, size, seed)

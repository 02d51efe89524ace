"""Rule `draw`: the non-cases to assay."""

from supercohort.core.selection import AssayList, Candidates
from supercohort.pipeline.selection import draw_assays


def run(candidates: Candidates, assays: int, seed: int) -> AssayList:
    return draw_assays(candidates, assays, seed)

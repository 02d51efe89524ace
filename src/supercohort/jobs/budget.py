"""Rule `budget`: the precision that each number of assays buys."""

from supercohort.core.selection import Budget, Candidates
from supercohort.pipeline.selection import plan_budget


def run(candidates: Candidates, assays: int | None) -> Budget:
    return plan_budget(candidates, assays)

"""Rule `impute`: one chain and its Cox fit. It must import nothing heavier than scipy.linalg."""

from typing import Any

from supercohort.core.options import ChainOptions
from supercohort.core.results import Chain, Sample
from supercohort.stages.records import Stored
from supercohort.steps.impute import run_chain


def run(sample: Stored, options: dict[str, Any], seed: int, number: int) -> Chain:
    options["matched"] = tuple(options["matched"])  # JSON has only lists
    return run_chain(sample.load(Sample), ChainOptions(**options), seed, number)

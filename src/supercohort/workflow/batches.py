"""Which chains share a job. A chain's numbers do not depend on it.

Starting a job and choosing the covariate models take longer than a short chain does.
"""

import math
import os
import re
from pathlib import Path
from zipfile import is_zipfile

from supercohort.config.settings import Settings
from supercohort.workflow.config import CORES
from supercohort.workflow.resources import need
from supercohort.workflow.workload import workload

_BATCH_SECONDS = 60  # as estimated, which is several times what a laptop takes
_FEWEST_CHAINS = 8
_USUAL_CORES = 4
_MOST_JOBS = 100  # Snakemake spends some milliseconds on each, even in a dry run


def batch_files(folder: Path, settings: Settings, analysis: str, cells: int = 1) -> list[Path]:
    """The stored batches that hold chains in use, and new ones for the chains that are missing.

    The `cells` of a study keep the cores busy between them, so each needs fewer batches.
    """
    named = (path for path in folder.glob("*.npz") if re.fullmatch(r"\d+-\d+", path.stem))
    missing = set(range(1, settings.imputation.chains + 1))
    batches = []
    for batch in sorted(map(numbers, filter(is_zipfile, named)), key=lambda b: (b.start, -b.stop)):
        if not missing.isdisjoint(batch):
            batches.append(batch)
            missing.difference_update(batch)
    size = _batch_size(len(missing), settings, analysis, cells)
    new: list[range] = []
    for number in sorted(missing):
        joins = new and new[-1].stop == number and len(new[-1]) < size
        new.append(range(new.pop().start if joins else number, number + 1))
    return [folder / f"{b.start}-{b[-1]}.npz" for b in sorted(batches + new, key=min)]


def numbers(batch: Path) -> range:
    first, last = map(int, batch.stem.split("-"))
    return range(first, last + 1)


def _batch_size(count: int, settings: Settings, analysis: str, cells: int) -> int:
    if not count or count * cells < _FEWEST_CHAINS:
        return 1
    cores = math.ceil(int(os.environ.get(CORES, _USUAL_CORES)) / cells)
    fitting = max(1, int(_BATCH_SECONDS / need("chain", workload(settings, analysis)).seconds))
    jobs = cores * math.ceil(count / (fitting * cores))
    return math.ceil(count / min(jobs, _MOST_JOBS))

"""Rule `example`: write the synthetic cohort."""

from pathlib import Path

from supercohort.examples.aarp import write_cohort
from supercohort.stages.atomic import replacing
from supercohort.stages.checksums import checksum
from supercohort.stages.records import Generated


def run(file: str) -> Generated:
    path = Path(file)
    with replacing(path) as temporary:
        write_cohort(temporary)
    return Generated(checksum(path))

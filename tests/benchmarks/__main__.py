"""`python -m tests.benchmarks [PART ...]`: measure, and write the figures of docs/performance.md.

`speed`, `hundred` and `scan` need R with survival, mice, smcfcs, sampling and jsonlite. `scale`
and `efficient` need 8 GB of memory, and `scan_memory` 5 GB of disk. `advice` needs R with survival.
"""

import argparse
import os
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

PARTS = ("speed", "hundred", "workflow", "scale", "efficient", "scan", "scan_alarms", "scan_memory")
PARTS += ("studies", "budget", "advice")
THREADS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "POLARS_MAX_THREADS")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=PARTS)
    parser.add_argument("--output", type=Path, default=Path("docs/results/benchmarks"))
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no benchmark {unknown.pop()}; choose from {', '.join(PARTS)}")
    os.environ.update(dict.fromkeys(THREADS, "1"))  # before NumPy loads, and for R
    arguments.output.mkdir(parents=True, exist_ok=True)
    for part in arguments.parts:
        with TemporaryDirectory() as scratch:
            import_module(f"tests.benchmarks.{part}").run(Path(scratch), arguments.output)


if __name__ == "__main__":
    main()

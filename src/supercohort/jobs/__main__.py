"""One job of the workflow: `python -m supercohort.jobs THREADS RULE --NAME VALUE... --output FILE`.

`tasks.py` says how the arguments are read.
"""

import errno
import gc
import os
import sys
import time

from supercohort.errors import InputError
from supercohort.storage.full_disk import no_room

_BLAS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def main(threads: str, rule: str, *arguments: str) -> int:
    """Its log tells the run whether the job began, and how it ended."""
    started = time.perf_counter()
    print("Started.", file=sys.stderr, flush=True)
    # Set before NumPy loads. A second BLAS thread would change the order of sums, so the last bits.
    os.environ.update(dict.fromkeys(_BLAS, "1"), POLARS_MAX_THREADS=threads)
    try:
        from supercohort.jobs.tasks import run_job

        run_job(rule, *arguments)
    except Exception as error:
        if (message := _explain(error)) is None:
            raise
        print(f"Error: {message}", file=sys.stderr)
        return 2
    print(f"Done in {time.perf_counter() - started:.2f} s.", file=sys.stderr)
    return 0


def _explain(error: Exception) -> str | None:
    """What to tell the user, when the cause is theirs to remove."""
    from supercohort.storage.records import DamagedFileError

    if isinstance(error, DamagedFileError):
        error.path.unlink(missing_ok=True)
        return f"{error.path} was damaged and has been removed. Run again to rebuild it."
    if isinstance(error, InputError):
        return str(error)
    if getattr(error, "errno", None) == errno.ENOENT:
        return f"{getattr(error, 'filename', 'A file')} is missing. Run again to rebuild it."
    if isinstance(error, PermissionError):
        return f"Permission denied: {error.filename}. Change its permissions, then run again."
    return no_room(str(error))  # Polars reports the system's error only as text


if __name__ == "__main__":
    sys.stderr.reconfigure(encoding="utf-8", errors="backslashreplace")  # type: ignore[union-attr]
    # Most of a short job is imports. They leave nothing to collect, and take long to unload.
    gc.set_threshold(200_000)
    status = main(*sys.argv[1:])
    sys.stderr.flush()
    os._exit(status)

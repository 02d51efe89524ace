"""One job of the workflow: `python -m supercohort.stages STAGE JSON`.

The JSON gives the job's name, key and output folder, and the arguments of the stage's `run`.
"""

import errno
import json
import os
import sys
import time
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from supercohort.errors import InputError
from supercohort.stages.atomic import write_text
from supercohort.stages.layout import Layout

_BLAS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def main(stage: str, description: str) -> int:
    job = json.loads(description)
    layout = Layout(Path(job["output"]))
    # Set before NumPy loads. A second BLAS thread would change the order of sums, so the last bits.
    os.environ.update(dict.fromkeys(_BLAS, "1"), POLARS_MAX_THREADS=str(job["threads"]))
    try:
        run_job(stage, job, layout)
    except Exception as error:
        message = _explain(error, layout)
        if message is None:
            cause = "ran out of memory" if isinstance(error, MemoryError) else "hit a bug"
            _leave(layout.crash, f"Job {job['name']} {cause}. See {layout.log(job['name'])}.")
            raise
        _leave(layout.error, message)
        print(f"Error: {message}", file=sys.stderr)
        return 2
    return 0


def run_job(stage: str, job: dict[str, Any], layout: Layout) -> None:
    from supercohort.stages.records import Stored
    from supercohort.stages.storage import save

    def located(value: Any) -> Any:
        if isinstance(value, dict):
            return {name: located(item) for name, item in value.items()}
        name, key = value
        return Stored(layout.stored(name), key)

    started = time.perf_counter()
    run = import_module(f"supercohort.stages.{stage}").run
    record = run(**located(job["inputs"]), **job["options"])
    save(layout.stored(job["name"]), record, job["key"])
    for note in getattr(record, "notes", ()):
        print(f"{note.level}: {note.message}", file=sys.stderr)
    print(f"{job['name']} took {time.perf_counter() - started:.2f} s.", file=sys.stderr)


def _explain(error: Exception, layout: Layout) -> str | None:
    """What to tell the user, when the cause is theirs to remove."""
    from supercohort.stages.storage import DamagedFileError

    if isinstance(error, DamagedFileError):
        error.path.unlink(missing_ok=True)
        return f"{error.path} was damaged and has been removed. Run again to rebuild it."
    if isinstance(error, InputError):
        return str(error)
    # Polars reports the system's error only as text.
    if getattr(error, "errno", None) in _NO_ROOM or any(
        os.strerror(number) in str(error) for number in _NO_ROOM
    ):
        return layout.no_room
    if isinstance(error, FileNotFoundError) and str(error.filename).startswith(str(layout.work)):
        return f"{error.filename} is missing. Run again to rebuild it."
    if isinstance(error, PermissionError):
        return f"Permission denied: {error.filename}. Change its permissions, then run again."
    return None


def _leave(path: Path, message: str) -> None:
    """The run prints this as its last line. A full disk may not allow even that."""
    with suppress(OSError):
        write_text(path, message)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

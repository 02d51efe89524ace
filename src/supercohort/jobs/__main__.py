"""One job of the workflow: `python -m supercohort.jobs THREADS RULE --NAME VALUE... --output FILE`.

The names are the parameters of `run` in the rule's script, and their types say how a value is read.
What `run` returns is stored in the output.
"""

import errno
import gc
import json
import os
import sys
import time
from dataclasses import is_dataclass
from importlib import import_module
from pathlib import Path
from types import UnionType
from typing import Any, get_args, get_origin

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
        run_job(rule, *arguments)
    except Exception as error:
        if (message := _explain(error)) is None:
            raise
        print(f"Error: {message}", file=sys.stderr)
        return 2
    print(f"Done in {time.perf_counter() - started:.2f} s.", file=sys.stderr)
    return 0


def run_job(rule: str, *arguments: str) -> None:
    from supercohort.storage.records import save

    run = import_module(f"supercohort.jobs.{rule}").run
    types = run.__annotations__
    given: dict[str, list[str]] = {}
    for argument in arguments:
        if argument.startswith("--") and argument[2:] in (*types, "output"):
            words = given[argument[2:]] = []
        else:
            words.append(argument)
    record = run(**{name: _read(given[name], types[name]) for name in given if name in types})
    save(Path(*given["output"]), record)
    for note in getattr(record, "notes", ()):
        print(f"{note.level}: {note.message}", file=sys.stderr)


def _read(words: list[str], kind: Any) -> Any:
    """A record comes from its file, a list from several words, and the rest as JSON or @FILE."""
    from supercohort.storage.records import load

    if get_origin(kind) is list:
        return [_read([word], *get_args(kind)) for word in words]
    if not words:
        return None
    kind = get_args(kind)[0] if isinstance(kind, UnionType) else kind
    if isinstance(kind, type) and is_dataclass(kind):
        return load(Path(*words), kind)
    if kind in (str, int, Path):
        return kind(*words)
    (text,) = words
    return json.loads(Path(text[1:]).read_bytes() if text.startswith("@") else text)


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
    # Most of a short job is imports, which leave nothing to collect, then or at exit.
    gc.set_threshold(200_000)
    status = main(*sys.argv[1:])
    gc.freeze()
    sys.exit(status)

"""One run at a time in an output folder. The system frees the lock however the run ends."""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from supercohort.errors import InputError

LOCK_FILE = ".lock"
_held: set[Path] = set()


@contextmanager
def locked(output: Path) -> Iterator[None]:
    """Hold the folder's lock, unless this process already does."""
    output = output.resolve()
    if output in _held:
        yield
        return
    try:
        output.mkdir(parents=True, exist_ok=True)
        file = (output / LOCK_FILE).open("a")
    except OSError as error:
        raise InputError(
            f"output: cannot write to {output}: {error.strerror}. Choose another folder."
        ) from None
    with file:
        # Some cluster file systems have no locks. Writes are still atomic there.
        with suppress(OSError):
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    f"Another run is writing to {output}. Wait for it to end, or set another "
                    "`output` in the config."
                ) from None
        _held.add(output)
        try:
            yield
        finally:
            _held.remove(output)

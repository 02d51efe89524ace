"""Room on disk in which to turn a file of rows into groups of columns."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from tempfile import SpooledTemporaryFile

_IN_MEMORY = 64 * 2**20


class Spool:
    """Pieces of bytes, by group. Its file has no name, so a killed job leaves nothing behind."""

    def __init__(self, folder: Path | None) -> None:
        directory = None if folder is None else str(folder)
        self._file = SpooledTemporaryFile(_IN_MEMORY, dir=directory)  # noqa: SIM115
        self._places: dict[int, list[tuple[int, int]]] = defaultdict(list)

    def add(self, group: int, piece: bytes) -> None:
        self._places[group].append((self._file.seek(0, 2), len(piece)))
        self._file.write(piece)

    def pieces(self, group: int) -> Iterator[bytes]:
        for start, size in self._places[group]:
            self._file.seek(start)
            yield self._file.read(size)

    def close(self) -> None:
        self._file.close()

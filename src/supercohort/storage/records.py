"""Frozen records on disk. A file is a zip that holds one record, or several under their keys.

Each record is a JSON header and its NumPy arrays. Nothing is pickled.
"""

import errno
import json
import os
import shutil
import zipfile
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, fields, is_dataclass
from functools import cache
from pathlib import Path
from typing import Any, Generic, TypeVar, get_args, get_type_hints

import numpy as np

from supercohort.errors import InputError
from supercohort.storage.atomic import replacing

FORMAT = 1
_HEADER = "header.json"

Record = TypeVar("Record")


class DamagedFileError(InputError):
    """A stored file was cut short or altered."""

    def __init__(self, path: Path) -> None:
        super().__init__(f"{path} is damaged. Delete it and run again: it will be rebuilt.")
        self.path = path


@dataclass(frozen=True)
class Deferred(Generic[Record]):
    """A record that is read only if it is asked for."""

    load: Callable[[], Record]


def save(path: Path, record: Any) -> None:
    """Store a dataclass of arrays, plain values, tuples, dicts and further dataclasses."""
    with writing(path) as store:
        store("", record)


def load(path: Path, cls: type[Record]) -> Record:
    """Read what `save` stored."""
    with Records([path]) as records:
        return records.load("", cls)


@contextmanager
def writing(path: Path) -> Iterator[Callable[[str, Any], None]]:
    """Yield a function that stores a record under a key. The file appears when all are written."""

    def store(key: str, record: Any) -> None:
        arrays: list[np.ndarray] = []
        header = json.dumps({"format": FORMAT, "record": _encode(record, arrays)})
        # A bare ZipInfo has a fixed date, so equal records give equal bytes.
        archive.writestr(zipfile.ZipInfo(_member(key, _HEADER)), header)
        for number, array in enumerate(arrays):
            info = zipfile.ZipInfo(_member(key, f"{number}.npy"))
            with archive.open(info, "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)

    with replacing(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        yield store


class Records(ExitStack):
    """Those of several files, by their keys."""

    def __init__(self, paths: Iterable[Path]) -> None:
        super().__init__()
        self._files: dict[str, tuple[Path, zipfile.ZipFile]] = {}
        self._recent: dict[str, Any] = {}
        self._earlier: dict[str, Any] = {}
        for path in paths:
            with _reading(path):
                archive = self.enter_context(zipfile.ZipFile(path))
                headers = (name for name in archive.namelist() if name.endswith(_HEADER))
                if not (keys := [name.rpartition("/")[0] for name in headers]):
                    raise DamagedFileError(path)
            self._files |= dict.fromkeys(keys, (path, archive))

    def load(self, key: str, kind: Any) -> Any:
        """Only `kind`, which may be a union, and the classes of its fields are ever built."""
        if key in self._earlier:
            self._recent[key] = self._earlier.pop(key)
        if key not in self._recent:
            if key not in self._files:
                raise FileNotFoundError(errno.ENOENT, "", f"The stored result {key}")
            self._recent[key] = _read(*self._files[key], key, kind)
        return self._recent[key]

    def forget_unused(self) -> None:
        """Keep in memory only the records that were used since the last call."""
        self._earlier, self._recent = self._recent, {}


def stored_keys(path: Path) -> Counter[str]:
    """Return the keys in a file, each with its bytes. A file that was cut short has none."""
    sizes = Counter[str]()
    with suppress(zipfile.BadZipFile, FileNotFoundError), zipfile.ZipFile(path) as archive:
        for info in archive.infolist():
            sizes[info.filename.partition("/")[0]] += info.file_size
    return sizes


def keep_only(path: Path, keys: Collection[str]) -> None:
    """Remove every other record from the file. It keeps its date, so that no job follows it."""
    status = path.stat()
    with replacing(path) as new, zipfile.ZipFile(path) as old, zipfile.ZipFile(new, "w") as archive:
        for name in (name for name in old.namelist() if name.partition("/")[0] in keys):
            with archive.open(zipfile.ZipInfo(name), "w", force_zip64=True) as member:
                shutil.copyfileobj(old.open(name), member)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def _member(key: str, name: str) -> str:
    return f"{key}/{name}" if key else name


def _read(path: Path, archive: zipfile.ZipFile, key: str, kind: Any) -> Any:
    def array(number: int) -> np.ndarray:
        with archive.open(_member(key, f"{number}.npy")) as member:
            values = np.lib.format.read_array(member, allow_pickle=False)
            member.read()  # the checksum is compared at the end
            return values

    with _reading(path):
        header = json.loads(archive.read(_member(key, _HEADER)))
        if header["format"] != FORMAT:
            raise InputError(
                f"{path} has format {header['format']}, and this version of supercohort "
                f"reads format {FORMAT}. Upgrade supercohort, or delete the file."
            )
        record = _decode(header["record"], array, _classes(kind))
    if not isinstance(record, kind):
        raise DamagedFileError(path)
    return record


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, FileNotFoundError, PermissionError, MemoryError):
        raise
    except Exception as error:  # each parser on the way has errors of its own
        raise DamagedFileError(path) from error


def _encode(value: Any, arrays: list[np.ndarray]) -> Any:
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return {"array": len(arrays) - 1}
    if isinstance(value, np.generic):
        return value.item()
    if is_dataclass(value):
        items = {field.name: _encode(getattr(value, field.name), arrays) for field in fields(value)}
        return {"class": type(value).__name__, "fields": items}
    if isinstance(value, dict):
        return {"dict": [_encode(pair, arrays) for pair in value.items()]}
    if isinstance(value, tuple):
        return [_encode(item, arrays) for item in value]
    if isinstance(value, list):
        return {"list": _encode(tuple(value), arrays)}
    return value


def _decode(value: Any, array: Callable[[int], np.ndarray], classes: dict[str, type]) -> Any:
    match value:
        case list():
            return tuple(_decode(item, array, classes) for item in value)
        case {"array": number}:
            return array(number)
        case {"class": "Note", "fields": {"message": text} as old}:  # before notes had fields
            wording = text.replace("{", "{{").replace("}", "}}")
            return classes["Note"](old["code"], wording, old["level"], old["count"])
        case {"class": name, "fields": items}:
            return classes[name](**{key: _decode(items[key], array, classes) for key in items})
        case {"dict": pairs}:
            return dict(_decode(pairs, array, classes))
        case {"list": items}:
            return list(_decode(items, array, classes))
    return value


@cache
def _classes(root: Any) -> dict[str, type]:
    """The dataclasses that a record can hold, by name."""
    found: dict[str, type] = {}
    waiting: list[Any] = [root]
    while waiting:
        hint = waiting.pop()
        if not (isinstance(hint, type) and is_dataclass(hint)):
            waiting.extend(get_args(hint))
        elif hint.__name__ not in found:
            found[hint.__name__] = hint
            waiting.extend(get_type_hints(hint).values())
    return found

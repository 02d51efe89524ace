"""Running a job's tasks: calling its rule's `run` for each, and storing what that returns.

The type of each parameter of `run` says how its argument is read. Where a record is expected, a
text is the key of a stored one, and a dict gives the fields of a new one.
"""

import json
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import is_dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

from supercohort.core.failure import UNFITTABLE, Failure
from supercohort.errors import InputError
from supercohort.jobs.records import Done
from supercohort.storage.records import DamagedFileError, Deferred, Records, writing

_hints = cache(get_type_hints)


def run_job(rule: str, *arguments: str) -> None:
    """`--tasks` lists each task's key and arguments, and `--inputs` the files of their records.

    Any other `--NAME` gives paths that all the tasks share. Without `--tasks` there is one.
    """
    run = import_module(f"supercohort.jobs.{rule}").run
    kinds, paths = _hints(run), dict[str, list[str]]()
    for argument in arguments:
        if argument[:2] == "--" and argument[2:] in (*kinds, "data", "inputs", "tasks", "output"):
            words = paths[argument[2:]] = []
        else:
            words.append(argument)
    job = _json(*paths.pop("tasks")) if "tasks" in paths else {"tasks": {"": {}}}
    shared: dict[str, Any] = {
        name: Path(*words) if kinds[name] is Path else list(map(Path, words))
        for name, words in paths.items()
        if name in kinds
    }
    if "study" in job:
        shared["study"] = kinds["study"].model_validate(job["study"])
    with (
        Records(map(Path, paths.get("inputs", ()))) as inputs,
        writing(Path(*paths["output"])) as store,
    ):
        for key, values in job["tasks"].items():
            inputs.forget_unused()
            record = _attempt(run, values, shared, inputs, job.get("may_fail", False))
            if isinstance(record, Iterator):
                for name, part in record:
                    store(f"{key}/{name}", part)
                record = Done()
            store(key, record)
            for note in getattr(record, "notes", ()):
                print(f"{note.level}: {note.message}", file=sys.stderr)


def _attempt(
    run: Callable[..., Any], values: Any, shared: Mapping[str, Any], inputs: Records, may_fail: bool
) -> Any:
    kinds = _hints(run)
    try:
        return run(**{name: _built(v, kinds[name], inputs) for name, v in values.items()}, **shared)
    except UNFITTABLE as error:
        if not may_fail or isinstance(error, DamagedFileError):
            raise
        return Failure(str(error))


def _built(value: Any, kind: Any, inputs: Records) -> Any:
    """A record that failed fails whatever is made from it, up to a type that admits `Failure`."""
    if value is None or kind is Any:
        return value
    if isinstance(kind, UnionType):
        try:
            return _built(value, get_args(kind)[0], inputs)
        except InputError as error:
            if Failure not in get_args(kind) or isinstance(error, DamagedFileError):
                raise
            return Failure(str(error))
    origin, inner = get_origin(kind), get_args(kind)
    if origin is Deferred:
        return Deferred(lambda: _built(value, inner[0], inputs))
    if origin in (list, tuple):
        return origin(_built(item, inner[0], inputs) for item in value)
    if origin in (dict, Mapping):
        return {name: _built(item, inner[1], inputs) for name, item in value.items()}
    if not (isinstance(kind, type) and is_dataclass(kind)):
        return value
    if isinstance(value, dict):
        return kind(**{name: _built(v, _hints(kind)[name], inputs) for name, v in value.items()})
    if isinstance(record := inputs.load(value, kind | Failure), Failure):
        raise InputError(record.reason)
    return record


def _json(text: str) -> Any:
    return json.loads(Path(text[1:]).read_bytes() if text.startswith("@") else text)

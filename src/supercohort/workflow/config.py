"""The config of a Snakemake run, as supercohort reads YAML: the level 010 is not the number 8."""

import hashlib
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import yaml

from supercohort.config.loading import load_overridden, load_settings
from supercohort.config.settings import Settings
from supercohort.config.yaml_file import read_yaml
from supercohort.locations import root_folder

# The commands name the config and their working folder here, URL-quoted. With --configfile,
# Snakemake would parse the file too, and refuse some that `supercohort check` accepts.
CONFIG, STARTED_IN = "SUPERCOHORT_CONFIG", "SUPERCOHORT_STARTED_IN"
# One group for every rule. Snakemake does not pass --groups on to the submitted job.
GROUP = "SUPERCOHORT_GROUP"
CORES = "SUPERCOHORT_CORES"  # among which each rule's short tasks are divided


def passed_variables() -> list[str]:
    """For a Snakefile's `envvars`."""
    return [name for name in (CONFIG, STARTED_IN, GROUP, CORES) if name in os.environ]


def passed_path(variable: str) -> Path | None:
    text = os.environ.get(variable)
    return Path(unquote(text, errors="surrogateescape")) if text else None


def own_file(subject: Path | bytes) -> Path:
    """Name a file about this subject, in the folder that Snakemake keeps where it runs."""
    folder = Path(".snakemake", "supercohort")
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder / hashlib.sha256(bytes(subject)).hexdigest()[:16]


def study_settings(config: Mapping[str, Any], files: Sequence[str | Path]) -> Settings:
    """From Snakemake's `config` and the files behind it. Paths are relative to the first."""
    path = passed_path(CONFIG)
    if not path and (files or _is_a_study(config)):
        return load_settings(as_typed(config, files), Path(files[0]).parent if files else None)
    # No `configfile:` directive: Snakemake would merge the example's keys into the user's config.
    return load_overridden(path or _default_file(), config)


def as_typed(config: Mapping[str, Any], files: Sequence[str | Path]) -> Mapping[str, Any]:
    """Each value that came unchanged from a file, as we read it. A module may get only a part."""
    for path in filter(Path.is_file, map(Path, files)):
        try:
            theirs = yaml.safe_load(path.read_bytes())
        except yaml.YAMLError:
            continue  # Snakemake read it as JSON, which has nothing to misread
        # A file of the user's other rules need not be one that we would accept.
        if any(_shared(config, part)[0] for part, _ in _parts(theirs, theirs)):
            parts = _parts(theirs, read_yaml(path))
            config = _restored(config, *max(parts, key=lambda part: _shared(config, part[0])))
    return config


def _shared(config: Mapping[str, Any], part: Mapping[str, Any]) -> tuple[int, int]:
    keys = config.keys() & part.keys()
    return len(keys), sum(config[key] == part[key] for key in keys)


def _parts(theirs: Any, ours: Any) -> Iterator[tuple[Any, Any]]:
    if isinstance(theirs, dict) and isinstance(ours, dict):
        yield theirs, ours
        for key in filter(theirs.__contains__, ours):
            yield from _parts(theirs[key], ours[key])


def _restored(value: Any, theirs: Any, ours: Any) -> Any:
    if value == theirs:
        return ours
    if not all(isinstance(item, Mapping) for item in (value, theirs, ours)):
        return value
    typed = {key if key in theirs else yaml.safe_load(key): key for key in ours}
    return {
        typed.get(key, key): _restored(item, theirs.get(key), ours[typed[key]])
        if key in typed
        else item
        for key, item in value.items()
    }


def _is_a_study(config: Mapping[str, Any]) -> bool:
    """As a module is handed, and not a few keys from --config that change the example."""
    cohort = config.get("cohort")
    keys = {*cohort, *config} if isinstance(cohort, Mapping) else ()
    return not {"time", "event", "outcomes"}.isdisjoint(keys)


def _default_file() -> Path:
    here, shipped = Path("config.yaml").absolute(), root_folder() / "config.yaml"
    return shipped if shipped.is_file() and not here.is_file() else here

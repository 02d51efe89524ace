"""From a YAML file or a dict to typed settings."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from supercohort.config.messages import validated
from supercohort.config.settings import Settings
from supercohort.config.study import NO_DRAW
from supercohort.config.yaml_file import read_yaml
from supercohort.errors import InputError

UNKNOWN = "CHANGE_ME"  # what a starter config holds where nothing could be guessed


def load_settings(source: Mapping[str, Any] | str | Path, folder: Path | None = None) -> Settings:
    """Paths are resolved against `folder`: by default the file's, or the working directory."""
    if isinstance(source, Mapping):
        settings = _filled_in(source, "In the config")
        folder = folder or Path.cwd()
    elif isinstance(source, str | Path):
        path = Path(source).expanduser()
        settings = _filled_in(read_yaml(path), f"In {path}")
        folder = folder or path.parent
    else:
        raise InputError("The config should be a dict or the path of a YAML file.")
    folder = folder.absolute()
    try:
        resolved = {
            "cohort": settings.cohort.relative_to(folder),
            "output": (folder / settings.output.expanduser()).resolve(),
        }
    except (RuntimeError, ValueError, OSError) as error:  # such as ~name for an unknown user
        raise InputError(
            f"A path in cohort.file, cohort.biomarker_file or output cannot be used: {error}"
        ) from None
    return settings.model_copy(update=resolved)


def load_overridden(path: Path, overrides: Mapping[str, Any]) -> Settings:
    return load_settings(merged(read_yaml(path), overrides) if overrides else path, path.parent)


def merged(config: Any, overrides: Any) -> Any:
    """Key by key at every depth. A list or a value replaces the old one."""
    if not (isinstance(config, Mapping) and isinstance(overrides, Mapping)):
        return overrides
    return {**config, **{key: merged(config.get(key), overrides[key]) for key in overrides}}


def _filled_in(given: Mapping[str, Any], where: str) -> Settings:
    settings = validated(Settings, given, where)
    if keys := list(_unfilled(settings.model_dump(include={"cohort", "design", "model"}))):
        hint = f" {NO_DRAW}." * ("design.subcohort" in keys)
        raise InputError(
            f"{where}: replace {UNKNOWN} with your columns' names in {', '.join(keys)}.{hint}"
        )
    return settings


def _unfilled(values: Mapping[str, Any], section: str = "") -> Iterator[str]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _unfilled(value, f"{section}{key}.")
        elif isinstance(value, str | tuple) and UNKNOWN in str(value):
            yield f"{section}{key}"

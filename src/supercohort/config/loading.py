"""From a YAML file or a dict to checked settings."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from supercohort.config.messages import validated
from supercohort.config.plan import check_plan
from supercohort.config.settings import Settings
from supercohort.config.yaml_file import read_yaml
from supercohort.errors import InputError


def load_settings(source: Mapping[str, Any] | str | Path, folder: Path | None = None) -> Settings:
    """Paths are resolved against `folder`: by default the file's, or the working directory."""
    if isinstance(source, Mapping):
        settings = validated(Settings, source, "In the config")
        folder = folder or Path.cwd()
    elif isinstance(source, str | Path):
        path = Path(source).expanduser()
        settings = validated(Settings, read_yaml(path), f"In {path}")
        folder = folder or path.parent
    else:
        raise InputError("The config should be a dict or the path of a YAML file.")
    check_plan(settings)
    folder = folder.absolute()
    resolved = {
        "cohort": settings.cohort.relative_to(folder),
        "output": (folder / settings.output.expanduser()).resolve(),
    }
    return settings.model_copy(update=resolved)

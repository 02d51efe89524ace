"""The settings of a Snakemake run."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from snakemake.utils import update_config

from supercohort.config.loading import load_settings
from supercohort.config.settings import Settings
from supercohort.config.yaml_file import read_yaml
from supercohort.locations import root_folder


def study_settings(workflow: Any, config: Mapping[str, Any]) -> Settings:
    """Paths are relative to the first config file."""
    if not workflow.modifier.is_main_snakefile():
        files = workflow.configfiles
        return load_settings(config, Path(files[0]).parent if files else None)
    # No `configfile:` directive: Snakemake would merge the example's keys into the user's config.
    files = list(workflow.overwrite_configfiles) or [_default_file()]
    overrides = workflow.config_settings.config
    if len(files) == 1 and not overrides:
        return load_settings(files[0])
    # Read anew, since Snakemake's YAML turns the level `no` into False.
    merged: dict[str, Any] = {}
    for layer in (*map(read_yaml, files), overrides or {}):
        update_config(merged, layer)
    return load_settings(merged, files[0].parent)


def _default_file() -> Path:
    here, shipped = Path("config.yaml").absolute(), root_folder() / "config.yaml"
    return shipped if shipped.is_file() and not here.is_file() else here

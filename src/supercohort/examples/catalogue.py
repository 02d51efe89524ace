"""The examples, by name."""

import shutil
from pathlib import Path
from typing import Any

import polars as pl

from supercohort.config.yaml_file import read_yaml
from supercohort.errors import InputError, suggestion
from supercohort.locations import resources_folder

SINGLE = ("aarp", "nwtco", "flchain")  # of one outcome and one model
EXAMPLES = (*SINGLE, "heart")


def example_frame(name: str) -> pl.DataFrame:
    """The raw data, as in the example's file."""
    if name == "aarp":
        from supercohort.examples.aarp import generate_cohort

        return generate_cohort()
    if name == "heart":
        from supercohort.examples.heart import generate

        cohort, assays = generate()
        return cohort.join(assays, "id", "left", maintain_order="left")
    return pl.read_csv(_folder(name) / f"{name}.csv", null_values="NA", infer_schema_length=None)


def example_config(name: str) -> dict[str, Any]:
    return read_yaml(_folder(name) / "config.yaml")


def write_example(name: str, folder: Path) -> None:
    """The configs, the data and its credit. Never overwrites a file that differs."""
    files = sorted(path for path in _folder(name).iterdir() if path.is_file())
    for path in files:
        target = folder / path.name
        if target.exists() and not (target.is_file() and target.read_bytes() == path.read_bytes()):
            raise InputError(f"{target} already exists. Choose another folder, or remove it.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path in files:
            shutil.copyfile(path, folder / path.name)
        if name == "heart":
            from supercohort.examples.heart import write_files

            write_files(folder)
        elif not (data := folder / example_config(name)["cohort"]["file"]).exists():
            from supercohort.examples.aarp import write_cohort

            write_cohort(data)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror or error}.") from None


def _folder(name: str) -> Path:
    if name not in EXAMPLES:
        raise InputError(
            f"There is no example '{name}'.{suggestion(name, EXAMPLES)} "
            f"Choose from {', '.join(EXAMPLES)}."
        )
    return resources_folder() / "examples" / name

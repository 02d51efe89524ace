"""What it takes to repeat the run, and what happened on the way."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import polars as pl
import yaml

from supercohort.core.notes import Note
from supercohort.report import wording
from supercohort.report.inputs import ReportInputs
from supercohort.report.page import Block, Cell, Code, Table, Text
from supercohort.tables import notes_table


def log(notes: Sequence[Note]) -> Iterator[Block]:
    if not notes:
        yield Text("No step had anything to add.")
        return
    cells: dict[str, Cell] = {
        "What happened": "message",
        "Count": lambda row: wording.count(row["count"]) * (row["count"] > 1),
    }
    yield Table("log", "Notes from the steps", notes_table(notes), cells)


def provenance(inputs: ReportInputs) -> Iterator[Block]:
    rows = [("Seed", str(inputs.settings.seed))]
    rows += [(f"SHA-256 of {Path(name).name}", value) for name, value in inputs.checksums.items()]
    rows += [(f"Version of {name}", version) for name, version in inputs.versions.items()]
    frame = pl.DataFrame(rows, ["item", "value"], orient="row")
    cells = {"Item": "item", "Value": "value"}
    yield Table("provenance", "Seed, input and software", frame, cells, limit=None, labels=2)
    config = inputs.settings.model_dump(exclude_none=True)
    if inputs.cleaned.time_unit is None:
        del config["cohort"]["time_unit"]  # it applies only to dates
    variables = inputs.settings.variables.items()
    config["variables"] = {name: own.model_dump(exclude_defaults=True) for name, own in variables}
    text = yaml.safe_dump(
        _shareable(config), sort_keys=False, allow_unicode=True, default_flow_style=None
    )
    yield Code("The resolved config", text)


def _shareable(value: Any) -> Any:
    """Plain values, and files without their folders, which may name a person or a study."""
    if isinstance(value, dict):
        return {key: _shareable(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [_shareable(item) for item in value]
    return value.name if isinstance(value, Path) else value

"""What it takes to repeat the run."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl
import yaml

from supercohort.report.page import Block, Code, Table
from supercohort.report.views import StudyView
from supercohort.study.provenance import versions


def provenance(view: StudyView) -> Iterator[Block]:
    rows = [("Seed", str(view.settings.seed))]
    rows += [(f"SHA-256 of {Path(name).name}", value) for name, value in view.checksums.items()]
    rows += [(f"Version of {name}", version) for name, version in versions().items()]
    frame = pl.DataFrame(rows, ["item", "value"], orient="row")
    cells = {"Item": "item", "Value": "value"}
    yield Table("provenance", "Seed, input and software", frame, cells, limit=None, labels=2)
    config = view.settings.model_dump(exclude_none=True)
    if view.detailed.cleaned.time_unit is None:
        del config["cohort"]["time_unit"]  # it applies only to dates
    variables = view.settings.variables.items()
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

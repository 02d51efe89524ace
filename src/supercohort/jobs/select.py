"""Rule `select`: write the list, unless another is there, and the budget's table and plot."""

from pathlib import Path

import polars as pl

from supercohort import tables
from supercohort.core.selection import AssayList, Budget
from supercohort.errors import InputError
from supercohort.jobs.records import Selected
from supercohort.report.figures.budget import budget_plot
from supercohort.storage.atomic import replacing
from supercohort.storage.layout import BUDGET_PLOT, BUDGET_TABLE


def run(budget: Budget, drawn: AssayList | None, assays: int | None, target: Path) -> Selected:
    existed = target.exists()
    if drawn is not None:
        text = _csv(tables.assay_list_table(drawn))
        if not existed:
            _write(target, text)
        elif not target.is_file() or target.read_bytes() != text:
            raise InputError(
                f"{target} holds another list, and was left as it is: the data, the config, the "
                "number of assays or the version of supercohort has changed. If nobody has used "
                "it, move it away and run again. If its people are being assayed, it stays valid: "
                "name it in cohort.assay_list to analyse them, or to add to them with --top-up."
            )
    _write(target.with_name(BUDGET_TABLE), _csv(tables.budget_table(budget)))
    _write(target.with_name(BUDGET_PLOT), budget_plot(budget, assays))
    return Selected(existed)


def _csv(frame: pl.DataFrame) -> bytes:
    return tables.spreadsheet_safe(frame).write_csv().encode()


def _write(path: Path, content: bytes) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(content)

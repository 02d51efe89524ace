"""What might be wrong with the answer, and what else happened on the way."""

from collections.abc import Iterator

import polars as pl

from supercohort.derived.registry import table
from supercohort.report import wording
from supercohort.report.page import Block, Cell, Table, Text, Warnings
from supercohort.report.sections.diagnostics import model_choices
from supercohort.report.views import StudyView


def warnings(view: StudyView) -> Iterator[Block]:
    of_cohort = () if view.settings.has_cells else view.detailed.found.diagnosis.hazards.notes
    if kinds := view.notes("warning"):
        yield Warnings([kind.note for kind in kinds], [kind.where for kind in kinds])
    elif of_cohort:
        yield Text("None about the run, but there is a finding about the cohort.")
    else:
        yield Text("None. No step needed a fallback that matters, and no check found a fault.")
    yield Table("warnings", "", table(view.findings, "notes").filter(level="warning"), {})
    yield from (Text(f"{note.message} The test is under Diagnostics.") for note in of_cohort)


def log(view: StudyView) -> Iterator[Block]:
    found, has_cells = view.detailed.found, view.settings.has_cells
    elsewhere = () if has_cells else (*found.diagnosis.hazards.notes, *model_choices(found.imputed))
    rows = [
        (kind.note.level, kind.note.code, kind.note.count, kind.note.message, kind.where)
        for kind in view.notes("info")
        if kind.note not in elsewhere
    ]
    if not rows:
        yield Text("No step had anything to add.")
        return
    frame = pl.DataFrame(rows, ["level", "code", "count", "message", "where"], orient="row")
    frame = frame.select("code", "message", "count", "where") if has_cells else frame.drop("where")
    cells: dict[str, Cell] = {
        "What happened": "message",
        **({"Where": "where"} if has_cells else {}),
    }
    cells["Count"] = lambda row: wording.count(row["count"]) * (row["count"] > 1)
    yield Table("log", "Notes from the steps", frame, cells, labels=len(cells) - 1)

"""Write the report."""

from html import escape
from pathlib import Path

from supercohort.core.notes import Note, merge_notes
from supercohort.report.inputs import ReportInputs


def write_report(inputs: ReportInputs, folder: Path) -> tuple[Note, ...]:
    """Write report.html, figures/ and tables/ into the folder, and return the warnings."""
    warnings = tuple(note for note in merge_notes(inputs.notes) if note.level == "warning")
    for name in ("figures", "tables"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    items = "".join(f"<li>{escape(note.message)}</li>" for note in warnings)
    (folder / "report.html").write_text(f"<!doctype html><ul>{items}</ul>", encoding="utf-8")
    return warnings

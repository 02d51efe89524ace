"""The tables as one Excel file, with a sheet for each."""

import math
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import Any

from xlsxwriter import Workbook

from supercohort.report.page import Table

_WIDEST = 60  # characters
_MOST_ROWS = 1_048_575  # below the header, in a sheet
_LONGEST_TEXT = 32_767  # in a cell. After a longer one the writer drops the rest of the row
_NO_DATE = datetime(2000, 1, 1)  # so that the same tables give the same file


def write_workbook(tables: Iterable[Table], path: Path) -> None:
    """Text stays text, whatever it starts with."""
    with path.open("wb") as file, Workbook(file, {"in_memory": True}) as book:
        book.set_properties({"created": _NO_DATE})
        bold, header = (book.add_format({"bold": True, "bottom": line}) for line in (0, 1))
        for table in tables:
            sheet, frame = book.add_worksheet(table.name[:31]), table.frame.head(_MOST_ROWS - 4)
            sheet.add_write_handler(str, _write_text)
            sheet.write_row(0, 0, frame.columns, header)
            for number, row in enumerate(frame.iter_rows()):
                look = bold if number in table.headings else None
                sheet.write_row(number + 1, 0, list(map(_storable, row)), look)
            sheet.freeze_panes(1, 0)
            sheet.autofit(_WIDEST * 7)
            cut = "The first rows only; the CSV file has all." * (len(frame) < len(table.frame))
            sheet.write_column(len(frame) + 2, 0, [*filter(None, (table.caption, table.note, cut))])


def _write_text(sheet: Any, row: int, column: int, text: str, *look: Any) -> int | None:
    """None leaves an empty text to the writer, which makes it a blank."""
    return sheet.write_string(row, column, text[:_LONGEST_TEXT], *look) if text else None


def _storable(value: object) -> object:
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value

"""The tables of `select`, and the writing of any table so that a spreadsheet opens it safely."""

from dataclasses import asdict
from pathlib import Path

import polars as pl

from supercohort.core.selection import AssayList, Budget

# Text that a spreadsheet would run. A plain signed number, such as the level "-1", is harmless.
_FORMULA = r"^[=@\t\r+-]"
_NUMBER = r"^[+-]\d*\.?\d+$"


def assay_list_table(drawn: AssayList) -> pl.DataFrame:
    frame = pl.DataFrame({"id": drawn.ids, "case": drawn.case, "selected": drawn.selected})
    frame = frame.with_columns(probability=drawn.probability)
    if drawn.earlier is not None:
        frame = frame.with_columns(earlier=drawn.earlier)
    return frame.cast({pl.Boolean: pl.Int64})


def budget_table(budget: Budget) -> pl.DataFrame:
    return pl.DataFrame([asdict(line) for line in budget.lines]).fill_nan(None)


def spreadsheet_safe(frame: pl.DataFrame) -> pl.DataFrame:
    """Put an apostrophe before each name or cell that a spreadsheet would take for a formula."""

    def guarded(text: pl.Expr) -> pl.Expr:
        risky = text.str.contains(_FORMULA) & ~text.str.contains(_NUMBER)
        return pl.when(risky).then(text.str.replace("^", "'")).otherwise(text)

    names = pl.DataFrame({"name": frame.columns}).select(guarded(pl.col("name"))).to_series()
    texts = (guarded(pl.nth(j)) for j, kind in enumerate(frame.dtypes) if kind == pl.String)
    return frame.with_columns(texts).rename(dict(zip(frame.columns, names, strict=True)))


def write_csv(frame: pl.DataFrame, path: Path) -> None:
    spreadsheet_safe(frame).write_csv(path)

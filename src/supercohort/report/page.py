"""What a page is made of. All text is plain, and the template escapes it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from supercohort.core.notes import Note

Row = dict[str, Any]
Cell = str | Callable[[Row], str]  # a column of text, or a function of a row


def shown(column: str, form: Callable[[Any], str]) -> Cell:
    return lambda row: form(row[column])


@dataclass(frozen=True)
class Text:
    text: str


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Numbered:
    items: Sequence[str]


@dataclass(frozen=True)
class Warnings:
    notes: Sequence[Note]
    where: Sequence[str]  # for each, the cells that it concerns, if there are several


@dataclass(frozen=True)
class Code:
    caption: str
    text: str


@dataclass(frozen=True)
class Table:
    """The frame is saved whole as tables/NAME.csv. The page shows any `cells` of its first rows."""

    name: str
    caption: str
    frame: pl.DataFrame
    cells: Mapping[str, Cell]  # by header
    note: str = ""
    limit: int | None = 30
    labels: int = 1  # how many of the first columns hold words, not numbers
    headings: frozenset[int] = frozenset()  # the rows that each open a block

    def rows(self) -> list[tuple[list[str], bool]]:
        """Each shown row's cells, and whether its `flagged` column is set."""
        head = self.frame if self.limit is None else self.frame.head(self.limit)
        return [
            (
                [cell(row) if callable(cell) else row[cell] or "" for cell in self.cells.values()],
                bool(row.get("flagged")),
            )
            for row in head.iter_rows(named=True)
        ]


@dataclass(frozen=True)
class Picture:
    """Saved as figures/NAME.svg. Without a caption it stays off the page."""

    name: str
    svg: bytes
    caption: str = ""
    png: bytes | None = None


Block = Text | Heading | Numbered | Warnings | Code | Table | Picture


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]

    @property
    def anchor(self) -> str:
        return self.title.lower().replace(" ", "-")

"""The notes of many cells, gathered by kind, with the cells that they concern."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from supercohort.cells.grid import Cell
from supercohort.core.notes import Note
from supercohort.diagnostics.phrases import listed

_NUMBER = re.compile(r"\d[\d,.]*(e[-+]?\d+)?")
_MOST_WORDINGS = 3
_MOST_CELLS = 8


@dataclass(frozen=True)
class Kind:
    note: Note  # as its first cell has it
    where: str

    @property
    def as_note(self) -> Note:
        return replace(self.note, message=f"{self.note.message} {self.where}".strip())


def gathered(notes: Mapping[Cell, Sequence[Note]], level: str) -> list[Kind]:
    """A kind is a code and a wording, whatever the numbers. A code with many wordings is one."""
    codes: dict[str, dict[str, dict[Cell, Note]]] = {}
    for cell, own in notes.items():
        for note in (note for note in own if note.level == level):
            wordings = codes.setdefault(note.code, {})
            wordings.setdefault(_NUMBER.sub("#", note.message), {}).setdefault(cell, note)
    kinds: list[Kind] = []
    for wordings in codes.values():
        groups = list(wordings.values())
        if len(groups) > _MOST_WORDINGS:
            found = {cell: note for group in reversed(groups) for cell, note in group.items()}
            groups = [{cell: found[cell] for cell in notes if cell in found}]
        kinds += (_kind(group, list(notes)) for group in groups)
    return kinds


def _kind(found: dict[Cell, Note], cells: list[Cell]) -> Kind:
    (first, note), where = next(iter(found.items())), f"In {_named(list(found), cells)}."
    if len(set(found.values())) > 1:
        where += f" The details are those of {first}; notes.csv has each cell's."
    return Kind(note, where)


def _named(found: list[Cell], cells: list[Cell]) -> str:
    if len(found) > 1 and found in (cells, [cell for cell in cells if cell == cell.whole]):
        return "every cell" if found == cells else "every outcome and model"
    by_parts: dict[str, list[str]] = {}  # outcomes that have it in the same cells go together
    for outcome in dict.fromkeys(cell.outcome for cell in found):
        own = [cell for cell in found if cell.outcome == outcome]
        whole = len(own) > 1 and own == [cell for cell in cells if cell.outcome == outcome]
        words = "every cell" if whole else listed([cell.part for cell in own], _MOST_CELLS)
        by_parts.setdefault(words, []).append(outcome)
    return "; ".join(f"{listed(names, len(names))} ({words})" for words, names in by_parts.items())

"""The notes of a whole study, each kind once, with the cells that it concerns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from supercohort.cells.grid import Cell
from supercohort.core.notes import Note
from supercohort.core.phrases import listed

_MOST_WORDINGS = 3  # of one code, so that a fault of a hundred biomarkers buries no other
_MOST_CELLS = 8


@dataclass(frozen=True)
class NoteKind:
    note: Note  # as its first cell has it
    where: str = ""  # a sentence that names the cells

    @property
    def as_note(self) -> Note:
        return self.note.followed_by("{in_cells}", in_cells=self.where)


def note_kinds(notes: Mapping[Cell, Sequence[Note]], level: str, abridged: bool) -> list[NoteKind]:
    """Gather the notes that say the same of the same variable, whatever their numbers.

    If `abridged`, a code with many such kinds is given only once.
    """
    codes: dict[str, dict[object, dict[Cell, Note]]] = {}
    for cell, own in notes.items():
        for note in (note for note in own if note.level == level):
            kind = (note.kind, note.variable) if len(notes) > 1 else note
            codes.setdefault(note.code, {}).setdefault(kind, {}).setdefault(cell, note)
    kinds: list[NoteKind] = []
    for wordings in codes.values():
        groups = list(wordings.values())
        if abridged and len(groups) > _MOST_WORDINGS:
            found = {cell: note for group in reversed(groups) for cell, note in group.items()}
            more = "" if len(notes) > 1 else "{more} more like this are in notes.csv."
            ordered = (cell for cell in notes if cell in found)
            groups = [{c: found[c].followed_by(more, more=len(groups) - 1) for c in ordered}]
        kinds += (_with_its_cells(group, list(notes)) for group in groups)
    return kinds


def _with_its_cells(found: dict[Cell, Note], cells: list[Cell]) -> NoteKind:
    first, note = next(iter(found.items()))
    if len(cells) == 1:
        return NoteKind(note)
    where = f"In {_name_cells(list(found), cells)}."
    if len(set(found.values())) > 1:
        where += f" The details are those of {first}; notes.csv has each cell's."
    return NoteKind(note, where)


def _name_cells(found: list[Cell], cells: list[Cell]) -> str:
    if len(found) > 1 and found in (cells, [cell for cell in cells if cell == cell.whole]):
        return "every cell" if found == cells else "every outcome and model"
    by_parts: dict[str, list[str]] = {}  # outcomes that have it in the same cells go together
    for outcome in dict.fromkeys(cell.outcome for cell in found):
        own = [cell for cell in found if cell.outcome == outcome]
        whole = len(own) > 1 and own == [cell for cell in cells if cell.outcome == outcome]
        words = "every cell" if whole else listed([cell.part for cell in own], _MOST_CELLS)
        by_parts.setdefault(words, []).append(outcome)
    return "; ".join(f"{listed(names, len(names))} ({words})" for words, names in by_parts.items())

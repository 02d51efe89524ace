"""The log of exclusions, fallbacks and penalties that travels with each result."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal


@dataclass(frozen=True)
class Note:
    """Something the user should know. It never quotes a participant's record."""

    code: str
    message: str  # plain words; a warning also names the setting to change
    level: Literal["info", "warning"] = "info"
    count: int = 1


def merge_notes(notes: Iterable[Note]) -> tuple[Note, ...]:
    """Add up the counts of notes that say the same thing."""
    counts: dict[Note, int] = {}
    for note in notes:
        key = replace(note, count=1)
        counts[key] = counts.get(key, 0) + note.count
    return tuple(replace(note, count=count) for note, count in counts.items())

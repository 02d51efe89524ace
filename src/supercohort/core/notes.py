"""The log of exclusions, fallbacks and doubts that travels with each result.

A note is data: a code, a wording with named gaps, and the fields that fill them. Notes are compared
and merged by those parts, and only `Note.message` turns one into English.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Integral, Real
from string import Formatter
from typing import Any, Literal

from supercohort.core.phrases import people

Level = Literal["info", "warning"]
Value = str | int | float
_VARIABLE = "variable"  # the field that names the variable or the marker that a note is about
_FEW = 3


class _English(Formatter):
    """Python's formats, and `{number:people}` for "1 person" or "2 people"."""

    def format_field(self, value: Any, format_spec: str) -> str:
        return people(value) if format_spec == "people" else format(value, format_spec)


@dataclass(frozen=True, init=False)
class Note:
    """Something that the user should know. It never quotes a participant's record.

    Write one as `Note("censored", "'{variable}' is censored.", variable=name)`. The wording is
    plain text of ours, and that of a warning names the setting to change. Anything that comes from
    the data or the config goes into a field.
    """

    code: str
    wording: str
    level: Level
    count: int
    fields: tuple[tuple[str, Value], ...]

    def __init__(
        self,
        code: str,
        wording: str,
        level: Level = "info",
        count: int = 1,
        fields: Iterable[tuple[str, object]] = (),
        **more_fields: object,
    ) -> None:
        plain = tuple((name, _plain(value)) for name, value in (dict(fields) | more_fields).items())
        vars(self).update(code=code, wording=wording, level=level, count=count, fields=plain)

    @property
    def message(self) -> str:
        return _English().vformat(self.wording, (), dict(self.fields)).strip()

    def field(self, name: str) -> Value | None:
        return dict(self.fields).get(name)

    @property
    def variable(self) -> Value | None:
        return self.field(_VARIABLE)

    @property
    def kind(self) -> tuple[object, ...]:
        """What the note says, whatever its numbers and whichever variable it is about."""
        words = (pair for pair in self.fields if pair[0] != _VARIABLE and isinstance(pair[1], str))
        return self.code, self.level, self.wording, *words

    def about(self, variable: str) -> "Note":
        """Return the same note about another variable."""
        return self.followed_by("", variable=variable) if self.variable else self

    def followed_by(self, wording: str, **fields: object) -> "Note":
        """Return the note with a further sentence."""
        merged = (dict(self.fields) | {name: _plain(v) for name, v in fields.items()}).items()
        return replace(self, wording=f"{self.wording} {wording}".strip(), fields=tuple(merged))

    def with_settings(self, names: Mapping[str, str]) -> "Note":
        """Return the note with other names for the settings that it tells the user to change."""
        fields = tuple((k, renamed(v, names) if isinstance(v, str) else v) for k, v in self.fields)
        escaped = {old: new.replace("{", "{{").replace("}", "}}") for old, new in names.items()}
        return replace(self, wording=renamed(self.wording, escaped), fields=fields)


def renamed(text: str, names: Mapping[str, str]) -> str:
    """Replace whole names of settings, so that `cohort.time` leaves `cohort.time_unit` alone."""
    whole_name = rf"(?:{'|'.join(map(re.escape, names))})\b"
    return re.sub(whole_name, lambda found: names[found[0]], text) if names else text


def _plain(value: object) -> Value:
    if isinstance(value, Integral):
        return int(value)
    return float(value) if isinstance(value, Real) else str(value)


def merge_notes(notes: Iterable[Note]) -> tuple[Note, ...]:
    """Add up the counts of notes that say the same thing."""
    counts: dict[Note, int] = {}
    for note in notes:
        key = replace(note, count=1)
        counts[key] = counts.get(key, 0) + note.count
    return tuple(replace(note, count=count) for note, count in counts.items())


def by_kind(notes: Iterable[Note]) -> list[list[Note]]:
    """Group the notes that say the same of different variables, in the order of their first."""
    groups: dict[object, dict[object, Note]] = {}
    for position, note in enumerate(notes):
        group = groups.setdefault(note.kind if note.variable else position, {})
        if group.setdefault(note.variable, note) is not note:  # a second finding about a variable
            groups[position] = {note.variable: note}
    return [list(group.values()) for group in groups.values()]


def merge_alike(notes: Iterable[Note], info_too: bool = False) -> tuple[Note, ...]:
    """Give one warning for all the variables that share it, in the place of the first."""
    notes = list(notes)
    merged: dict[int, Note | None] = {}
    for first, *others in by_kind(n for n in notes if info_too or n.level == "warning"):
        is_same = all(note.about("") == first.about("") for note in others)
        if not others or (not is_same and len(others) < _FEW):
            continue  # each one's numbers are worth the space
        names = ", ".join(
            f"{note.variable}" + f" ({note.count:,})" * (not is_same and note.count != 1)
            for note in others
        )
        holds = "The same holds" if is_same else "The same holds, with other numbers,"
        merged |= dict.fromkeys(map(id, others))
        merged[id(first)] = first.followed_by(holds + " for {others}.", others=names)
    return tuple(filter(None, (merged.get(id(note), note) for note in notes)))

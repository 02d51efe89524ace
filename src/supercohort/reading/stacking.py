"""Stack the tables of several studies."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from supercohort.core.notes import Note, merge_notes
from supercohort.errors import InputError
from supercohort.reading.columns.cells import Cells
from supercohort.reading.columns.levels import (
    NO_AND_YES,
    merge_spellings,
    sorted_levels,
    text_field,
)
from supercohort.reading.columns.numerals import number_text
from supercohort.reading.names import fold
from supercohort.reading.table import GAPS, Expect, Field, Table

STUDY = "study"


def stack_studies(tables: Mapping[str, Table], wanted: Mapping[str, Expect]) -> Table:
    """One table from all; their fields are used up on the way, to save memory."""
    sizes = {study: len(table.row_numbers) for study, table in tables.items()}
    notes = [note for table in tables.values() for note in table.notes]
    fields = {}
    for name, expect in wanted.items():
        parts = {}
        for study, table in tables.items():
            part = table.fields.pop(name, None)
            if fold(name) == STUDY:
                part = Field("text", np.zeros(sizes[study]), (study,))
            elif part is None:
                part = Field("number", np.full(sizes[study], np.nan))
                message = "Study '{study}' has no column '{variable}', so it is missing there."
                notes.append(
                    Note("column_absent", message, count=sizes[study], study=study, variable=name)
                )
            elif part.batches is not None:  # one study's plate 1 is not another's
                named = np.where(part.batches == "", "", f"{study}/" + part.batches)
                part = replace(part, batches=named)
            parts[f"study '{study}'"] = part
        fields[name] = stack_fields(parts, name, expect)
    ids = [np.strings.add(f"{study}/", _ids_as_text(table)) for study, table in tables.items()]
    return Table(
        fields,
        np.concatenate(ids),
        np.concatenate([table.row_numbers for table in tables.values()]),
        merge_notes(notes),
        tuple(sizes.items()),
        any(table.repeats_ids for table in tables.values()),
    )


def _ids_as_text(table: Table) -> NDArray[Any]:
    """The row numbers, if the file has no ids."""
    ids = table.row_numbers if table.ids is None else table.ids
    if ids.dtype.kind == "U":
        return ids
    return ids.astype(f"U{max(len(str(ids.min(initial=0))), len(str(ids.max(initial=0))))}")


def stack_fields(parts: Mapping[str, Field], name: str, expect: Expect) -> Field:
    """One column from its parts, which are keyed by where they came from."""
    arrays: dict[str, Any] = {
        array: np.concatenate(
            [
                np.full(len(part.values), gap) if (own := getattr(part, array)) is None else own
                for part in parts.values()
            ]
        )
        for array, gap in GAPS.items()
        if array != "values" and any(getattr(part, array) is not None for part in parts.values())
    }
    label = next((part.label for part in parts.values() if part.label), "")
    truths = next((part.truths for part in parts.values() if part.truths), ())
    return replace(_stack_values(parts, name, expect), label=label, truths=truths, **arrays)


def _stack_values(parts: Mapping[str, Field], name: str, expect: Expect) -> Field:
    filled = {origin: part for origin, part in parts.items() if part.filled.any()}
    kinds = {part.kind: origin for origin, part in filled.items()}
    if "text" in kinds and "date" not in kinds:
        words = {fold(level) for part in filled.values() for level in part.levels}
        texts = [_as_text(part, words, expect) for part in parts.values()]
        if all(text is not None for text in texts):
            return _stack_text([text for text in texts if text is not None])
    if len(kinds) > 1:
        plural = {"number": "numbers", "text": "text", "date": "dates"}
        found = " but ".join(f"{plural[kind]} in {origin}" for kind, origin in kinds.items())
        raise InputError(f"Column '{name}' holds {found}. Code it the same way in each.")
    values = np.concatenate([part.values for part in parts.values()])
    return Field(next(iter(kinds), "number"), values, (), _labels(filled, name))


def _labels(parts: Mapping[str, Field], name: str) -> dict[float, str]:
    labels: dict[float, str] = {}
    for origin, part in parts.items():
        for value, label in part.labels.items():
            if fold(labels.setdefault(value, label)) != fold(label):
                raise InputError(
                    f"Code {number_text(value)} of '{name}' is labelled '{label}' in {origin} but "
                    f"'{labels[value]}' elsewhere. Code it the same way in each."
                )
    return labels


def _as_text(part: Field, words: set[str], expect: Expect) -> Field | None:
    """A part that stands beside text, as text; None if its numbers cannot be levels."""
    if part.kind == "text":
        return part
    if part.has_limits:
        return None
    codes = set(np.unique(part.values[part.filled]).tolist())
    labels = part.labels
    if not labels and codes <= {0, 1}:  # yes/no here, and yes/no/unknown elsewhere
        pairs = [pair for pair in NO_AND_YES if words.issuperset(pair)]
        labels = dict(zip((0.0, 1.0), pairs[0], strict=True)) if pairs else {}
    if expect != "levels" and not codes <= labels.keys():
        return None
    return text_field(Cells(part.values), labels)


def _stack_text(parts: list[Field]) -> Field:
    counts: dict[str, int] = {}
    for part in parts:
        found = np.bincount(part.values[part.filled].astype(np.intp), minlength=len(part.levels))
        for level, count in zip(part.levels, found.tolist(), strict=True):
            counts[level] = counts.get(level, 0) + count
    spellings = merge_spellings(counts)
    levels = sorted_levels(spellings.values())
    for part in parts:  # a declared order holds if it covers every level
        if len(part.levels) == len(levels) and list(part.levels) != sorted_levels(part.levels):
            levels = [spellings[fold(level)] for level in part.levels]
            break
    index = {fold(level): code for code, level in enumerate(levels)}
    values = [
        np.array([*(index[fold(level)] for level in part.levels), np.nan]).take(
            np.nan_to_num(part.values, nan=-1).astype(np.intp)
        )
        for part in parts
    ]
    return Field("text", np.concatenate(values), tuple(levels))

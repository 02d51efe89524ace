"""Which markers a scan has, and their values as the files hold them."""

from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from supercohort.cleaning.stray_codes import stray_codes
from supercohort.config.cells import with_outcomes
from supercohort.config.scan import MarkerSettings, is_listed, matcher
from supercohort.config.study import VariableSettings
from supercohort.core.notes import Note
from supercohort.core.scan import MarkerBlock
from supercohort.errors import InputError
from supercohort.reading.markers.names import controls_passed_over, find_markers
from supercohort.reading.markers.panels import read_blocks
from supercohort.reading.read import OpenStudy, open_studies
from supercohort.reading.table import Request

_UNDECLARED = VariableSettings()


def marker_names(source: Any, settings: MarkerSettings) -> dict[str, str]:
    """With their labels. It reads only headers, and a long file's column of assays."""
    return _names(_open(source, settings), settings)


def read_markers(
    source: Any, settings: MarkerSettings, folder: Path | None = None, first: int | None = None
) -> Generator[MarkerBlock, None, None]:
    """All, or the `first`. `source` is as for `clean`. A large text file is spooled in `folder`."""
    studies = _open(source, settings)
    every = _names(studies, settings)
    markers = dict(islice(every.items(), first))
    variables = {name: found for name in markers if (found := settings.declared(name))}
    hidden = (*_hidden(studies, settings), *_controls(studies, settings, every))
    files = with_outcomes(settings.cohort, settings.other_outcomes)
    request = Request({}, variables, sets=settings.sets)
    for block in read_blocks(studies, markers, request, files, folder):
        doubts = (
            note
            for panel in block.panels
            for name, values in zip(panel.names, panel.values, strict=True)
            if len(values)
            for note in stray_codes(name, values, variables.get(name, _UNDECLARED).range)
        )
        yield replace(block, notes=(*hidden, *block.notes, *doubts))


def _names(studies: list[OpenStudy], settings: MarkerSettings) -> dict[str, str]:
    markers = find_markers(studies, settings.markers, settings.reserved)
    for key, declared in settings.variables.items():
        if key not in markers and not any(map(matcher(key).fullmatch, markers)):
            raise InputError(
                f"variables.{key} is about no marker of the scan. Check its spelling. If it is "
                f'about another variable, add "!{key}" to scan.markers.'
            )
        if declared.within or declared.levels or declared.type not in (None, "continuous"):
            raise InputError(
                f"variables.{key}: a scan takes a marker as a number, in one unit for everyone. "
                "Remove type, levels or standardize.within. For plates, set batch."
            )
    return markers


def _open(source: Any, settings: MarkerSettings) -> list[OpenStudy]:
    return open_studies(source, settings.cohort, settings.markers)


def _controls(
    studies: list[OpenStudy], settings: MarkerSettings, markers: dict[str, str]
) -> Iterator[Note]:
    if names := controls_passed_over(studies, settings.markers, markers):
        message = (
            "Patterns in scan.markers passed over the vendor's controls and reagents for no human "
            "protein, such as {first}. To scan one, list it by name."
        )
        yield Note("control_assays", message, count=len(names), first=names[0])


def _hidden(studies: list[OpenStudy], settings: MarkerSettings) -> Iterator[Note]:
    for file in (file for study in studies for file in study.lab):
        if names := [name for name in file.hidden if is_listed(name, settings.markers)]:
            message = (
                "Assays of {origin} were not scanned, as the cohort's file has columns of the same "
                "names: {names}. Rename those columns."
            )
            yield Note(
                "markers_hidden",
                message,
                "warning",
                len(names),
                origin=file.header.origin,
                names=", ".join(names[:10]),
            )

"""What a plan must know of the data: which cells there are, who is in each, and how many markers.

A set of people is known by a digest, so the facts name nobody, and a later run can remember them.
"""

import hashlib
from dataclasses import astuple
from typing import Any, NamedTuple

import numpy as np

from supercohort.cells.data import StudyData
from supercohort.cells.grid import Cell, cell_settings, models, whole_cells
from supercohort.cells.reading import check_study_headers
from supercohort.cells.scan_settings import fit_settings, marker_settings
from supercohort.cleaning.markers import marker_names
from supercohort.config.cleaning import portable
from supercohort.config.settings import Settings
from supercohort.core.arrays import Flags, Floats
from supercohort.errors import InputError
from supercohort.estimators.plan import for_sample_alone, may_be_sample
from supercohort.study.opening import is_sample, open_study
from supercohort.workflow.data import Data
from supercohort.workflow.keys import key_of

_OF_PEOPLE = ("cohort", "variables", "design", "model", "outcomes", "models", "subgroups", "lags")


class CellFacts(NamedTuple):
    """What the rest of the study does to a cell. A single model has no such facts."""

    members: str = ""  # another model may exclude some people
    share: float = 1.0  # of the rows read
    sample: str = ""  # other outcomes may change who was sampled, and with what chance
    other_cases: str = ""  # and they add their cases to the weighted estimates
    outcomes: str = ""  # every outcome's definition


def membership_settings(settings: Settings) -> list[Any]:
    """Return the settings that decide which columns are read, and who is in each cell."""
    values = portable(settings)
    return [
        portable(settings.cleaning),
        may_be_sample(settings),
        bool(settings.scan),
        *map(values.get, _OF_PEOPLE),
    ]


def facts_of_cells(data: Data, settings: Settings) -> tuple[Settings, dict[Cell, CellFacts]]:
    """Also return the settings, which now know whether the file holds only the sample."""

    def find() -> dict[str, Any]:
        if not settings.has_cells:  # a large cohort is then not read where the run starts
            if not data.is_to_be_generated:
                check_study_headers(None, settings)
            alone = not data.is_to_be_generated and is_sample(None, settings)
            return {"alone": alone, "cells": [[astuple(whole_cells(settings)[0]), CellFacts()]]}
        study, designs = open_study(_source(data), settings), dict[Any, tuple[str, str]]()
        outcomes = key_of(list(portable(settings).get("outcomes", {}).values()))
        cells = [[astuple(cell), _of_cell(study, cell, outcomes, designs)] for cell in study.cells]
        return {"alone": study.settings.cohort.size != settings.cohort.size, "cells": cells}

    found = data.recall(membership_settings(settings), find)
    facts = {Cell(*cell): CellFacts(*own) for cell, own in found["cells"]}
    return for_sample_alone(settings) if found["alone"] else settings, facts


def _of_cell(
    study: StudyData, cell: Cell, outcomes: str, designs: dict[Any, tuple[str, str]]
) -> CellFacts:
    members = study.members(cell)
    facts = CellFacts(_digest(members), float(members.mean()), outcomes=outcomes)
    if cell != cell.whole or not study.settings.outcomes:
        return facts
    if study.settings.design.nested:  # every outcome's sets bear on a control's chance
        return facts._replace(sample=outcomes)
    # An outcome's models have one design, unless their people or their biomarkers differ.
    alike = cell.outcome, facts.members, cell_settings(study.settings, cell).design.expensive
    if alike not in designs:
        designs[alike] = _of_design(study, cell)
    return facts._replace(sample=designs[alike][0], other_cases=designs[alike][1])


def _of_design(study: StudyData, cell: Cell) -> tuple[str, str]:
    try:
        draw, design, assayed = study.sampling(cell)
    except InputError as error:  # the cell's own task reports it
        return str(error), ""
    sampling, codes = design.sampling, " ".join(note.code for note in design.notes)
    # Any outcome's case may have a scan's markers.
    cases = draw.cases if study.settings.scan else draw.any_case & assayed & ~draw.marked
    return (
        _digest(*design.subcohorts.values(), sampling.weights, sampling.membership),
        _digest(cases, sampling.other_cases, sampling.unlisted) + codes,
    )


def facts_of_scan(data: Data, settings: Settings) -> dict[str, Any]:
    """Return the number of markers, and the settings with which they are read and fitted."""

    def find() -> dict[str, Any]:
        markers = marker_settings(settings)
        fits = {name: fit_settings(settings, Cell("", name)) for name in models(settings)}
        return {
            "markers": portable(markers),
            "count": len(marker_names(_source(data), markers)),
            "fits": {n: f.model_dump(mode="json", exclude_defaults=True) for n, f in fits.items()},
        }

    return data.recall(portable(settings), find)


def _source(data: Data) -> Any:
    if not data.is_to_be_generated:
        return None
    from supercohort.examples.aarp import generate_cohort

    return generate_cohort()


def _digest(*arrays: Flags | Floats | None) -> str:
    """In single precision, so that the last digits of another processor change nothing."""
    digest = hashlib.sha256()
    for array in arrays:
        is_number = array is not None and array.dtype != bool
        digest.update(
            b"none" if array is None else array.astype(np.float32 if is_number else bool).tobytes()
        )
    return digest.hexdigest()[:16]

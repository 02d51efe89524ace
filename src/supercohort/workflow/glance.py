"""The facts of a study's data that its plan needs: which cells there are, and who is in each."""

import hashlib
from dataclasses import astuple
from typing import Any

import numpy as np

from supercohort.cells.data import StudyData
from supercohort.cells.grid import Cell, whole_cells
from supercohort.cells.scan_settings import fit_settings, marker_settings
from supercohort.cleaning.markers import marker_names
from supercohort.config.cleaning import portable
from supercohort.config.settings import Settings
from supercohort.core.arrays import Flags, Floats
from supercohort.errors import InputError


def glance(settings: Settings, to_be_generated: bool) -> dict[str, Any]:
    """In plain values, to be remembered. A set of people is a digest, and so names nobody."""
    data = StudyData.of(_source(to_be_generated), settings)
    cells = [
        {
            "cell": astuple(cell),
            "members": _digest(data.members(cell)),
            "share": float(data.members(cell).mean()),
            **(_of_design(data, cell) if cell == cell.whole else {}),
        }
        for cell in data.cells
    ]
    return {"sample_alone": data.settings.cohort.size != settings.cohort.size, "cells": cells}


def _of_design(data: StudyData, cell: Cell) -> dict[str, str]:
    """What the other outcomes change: the cell's own sample, and the cases that they add to it."""
    if not data.settings.outcomes or data.settings.design.nested:
        return {"sample": "", "other_cases": ""}
    try:
        draw, design = data.sampling(cell)
    except InputError as error:  # the cell's own job reports it
        return {"sample": str(error), "other_cases": ""}
    sampling = design.sampling
    with_markers = draw.any_case if data.settings.scan else None  # any case may have those
    return {
        "sample": _digest(*design.subcohorts.values(), sampling.weights, sampling.membership),
        "other_cases": _digest(with_markers, sampling.other_cases, sampling.unlisted)
        + " ".join(note.code for note in design.notes),
    }


def glance_at_scan(settings: Settings, to_be_generated: bool) -> dict[str, Any]:
    """The settings of the scan's jobs, and how many markers there are."""
    markers = marker_settings(settings)
    fits = {cell.model: fit_settings(settings, cell) for cell in whole_cells(settings)}
    return {
        "markers": portable(markers),
        "count": len(marker_names(_source(to_be_generated), markers)),
        "fits": {m: own.model_dump(mode="json", exclude_defaults=True) for m, own in fits.items()},
    }


def _source(to_be_generated: bool) -> Any:
    if not to_be_generated:
        return None
    from supercohort.examples.aarp import generate_cohort

    return generate_cohort()


def _digest(*arrays: Flags | Floats | None) -> str:
    """In single precision, so that the last digits of another processor change nothing."""
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(b"none" if array is None else array.astype(np.float32).tobytes())
    return digest.hexdigest()[:16]

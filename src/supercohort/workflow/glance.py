"""The facts of a study's data that its plan needs: which cells there are, and who is in each."""

import hashlib
from dataclasses import astuple
from typing import Any

import numpy as np

from supercohort.cells.data import StudyData
from supercohort.cells.grid import whole_cells
from supercohort.cells.scan_settings import fit_settings, marker_settings
from supercohort.cleaning.markers import marker_names
from supercohort.config.cleaning import portable
from supercohort.config.settings import Settings
from supercohort.core.arrays import Flags


def glance(settings: Settings, to_be_generated: bool) -> dict[str, Any]:
    """In plain values, to be remembered. A set of people is a digest, and so names nobody."""
    data = StudyData.of(_source(to_be_generated), settings)
    cells = [
        {
            "cell": astuple(cell),
            "members": _digest(data.members(cell)),
            "share": float(data.members(cell).mean()),
            "assayed_for_others": _digest(data.assayed_for_others(cell.whole)),
            "draw": [*map(_digest, data.draw(cell))] if cell == cell.whole else [],
            "lent": _digest(data.lent(cell)),
        }
        for cell in data.cells
    ]
    return {"sample_alone": data.settings.cohort.size != settings.cohort.size, "cells": cells}


def glance_at_scan(settings: Settings, to_be_generated: bool) -> dict[str, Any]:
    """The settings of the scan's jobs, and how many markers there are."""
    markers = marker_settings(settings)
    fits = (fit_settings(settings, cell) for cell in whole_cells(settings))
    return {
        "markers": portable(markers),
        "count": len(marker_names(_source(to_be_generated), markers)),
        "fits": [own.model_dump(mode="json", exclude_defaults=True) for own in fits],
    }


def _source(to_be_generated: bool) -> Any:
    if not to_be_generated:
        return None
    from supercohort.examples.aarp import generate_cohort

    return generate_cohort()


def _digest(flags: Flags) -> str:
    return hashlib.sha256(b"%d " % len(flags) + np.packbits(flags).tobytes()).hexdigest()[:16]

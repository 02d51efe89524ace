"""The facts of a study's data that its plan needs: which cells there are, and who is in each."""

import hashlib
from dataclasses import astuple
from typing import Any

import numpy as np

from supercohort.cells.data import StudyData
from supercohort.config.settings import Settings
from supercohort.core.arrays import Flags


def glance(settings: Settings, to_be_generated: bool) -> dict[str, Any]:
    """In plain values, to be remembered. A set of people is a digest, and so names nobody."""
    source = None
    if to_be_generated:
        from supercohort.examples.aarp import generate_cohort

        source = generate_cohort()
    data = StudyData.of(source, settings)
    cells = [
        {
            "cell": astuple(cell),
            "members": _digest(data.members(cell)),
            "share": float(data.members(cell).mean()),
            "assayed_for_others": _digest(data.assayed_for_others(cell.whole)),
            "lent": _digest(data.lent(cell)),
        }
        for cell in data.cells
    ]
    return {"sample_alone": data.settings.cohort.size != settings.cohort.size, "cells": cells}


def _digest(flags: Flags) -> str:
    return hashlib.sha256(b"%d " % len(flags) + np.packbits(flags).tobytes()).hexdigest()[:16]

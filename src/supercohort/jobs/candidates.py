"""Rule `candidates`: who could be assayed, and their risk by the low-cost model."""

from pathlib import Path
from typing import Any

from supercohort.cleaning.roster import read_roster
from supercohort.config.cleaning import CleaningSettings
from supercohort.core.selection import Candidates
from supercohort.pipeline.selection import find_candidates
from supercohort.storage.checksums import check_unchanged


def run(data: list[Path], checksums: Any, outcomes: dict[str, Any]) -> Candidates:
    rosters = {
        name: read_roster(None, CleaningSettings.located(settings, data))
        for name, settings in outcomes.items()
    }
    check_unchanged(data, checksums)
    return find_candidates(rosters)

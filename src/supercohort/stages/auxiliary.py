"""Rule `auxiliary`: read the auxiliary variables of the clean cohort."""

from typing import Any

from supercohort.cohort.auxiliary import read_auxiliary
from supercohort.config.settings import Settings
from supercohort.core.cleaned import Auxiliary, Cleaned
from supercohort.stages.checksums import check_unchanged
from supercohort.stages.records import Stored


def run(cleaned: Stored, settings: dict[str, Any], checksums: dict[str, str]) -> Auxiliary:
    auxiliary = read_auxiliary(None, Settings.model_validate(settings), cleaned.load(Cleaned))
    check_unchanged(checksums)
    return auxiliary

"""Rule `clean`: from the user's files to the cohort."""

from typing import Any

from supercohort.cohort.clean import clean
from supercohort.config.settings import Settings
from supercohort.core.cleaned import Cleaned
from supercohort.stages.checksums import check_unchanged


def run(settings: dict[str, Any], checksums: dict[str, str]) -> Cleaned:
    cleaned = clean(None, Settings.model_validate(settings))
    check_unchanged(checksums)
    return cleaned

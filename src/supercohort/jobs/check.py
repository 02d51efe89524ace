"""Rule `check`: refuse analyses and risk profiles that the data cannot support, before the fits."""

from typing import Any

from supercohort.core.cleaned import Cleaned
from supercohort.core.failure import Failure
from supercohort.estimators.registry import check_data
from supercohort.jobs.records import Done


def run(cleaned: Cleaned | Failure, analyses: list[str], risk: Any) -> Done:
    if isinstance(cleaned, Cleaned):  # or else the cell's findings give the reason
        check_data(analyses, cleaned.cohort)
        if risk:
            # Importing these takes longer than the rest of the job.
            from supercohort.config.method import RiskSettings
            from supercohort.pipeline.risk import check_risk

            check_risk(cleaned.cohort, RiskSettings.model_validate(risk))
    return Done()

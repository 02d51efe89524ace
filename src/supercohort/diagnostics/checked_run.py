"""The analyses of one config, with their checks and all their notes."""

from functools import cached_property

from supercohort.config.settings import Settings
from supercohort.core.notes import Note
from supercohort.core.results import Analysis, Risk, Sensitivity
from supercohort.diagnostics.diagnose import Diagnosis, diagnose
from supercohort.diagnostics.imputed import Imputed
from supercohort.errors import InputError
from supercohort.estimators.plan import first_imputed, imputed_analyses, samplers
from supercohort.estimators.run import Run


def why_no_estimate(analysis: Analysis) -> str:
    reasons = " ".join(note.message for note in analysis.notes if note.level == "warning")
    return reasons or f"The {analysis.name} analysis has no estimate."


def require_estimate(lead: Analysis) -> Analysis:
    """Refuse a main analysis that has no estimate."""
    if lead.failed:
        raise InputError(
            f"main: '{lead.name}' cannot lead. {why_no_estimate(lead)} Simplify model.formula, or "
            "set main to another analysis."
        )
    return lead


class CheckedRun:
    """The analyses are fitted at once, and each check is computed when it is first used."""

    def __init__(self, run: Run, settings: Settings, cleaning_notes: tuple[Note, ...]) -> None:
        self.run, self.settings, self._cleaning_notes = run, settings, cleaning_notes
        if settings.design.expensive:  # or else it is only of a scan's covariates
            require_estimate(run.analysis(settings, settings.lead))
        self.analyses = tuple(run.analysis(settings, name) for name in settings.analyses)

    @property
    def risk(self) -> Risk | None:
        return self.run.risk(self.settings, self.settings.lead) if self.settings.risk else None

    @cached_property
    def imputed(self) -> Imputed | None:
        """The first imputed analysis, which is the one that is checked."""
        run, settings, name = self.run, self.settings, first_imputed(self.settings)
        if name is None:
            return None
        sample = run.sample(settings, imputed_analyses(settings)[name].sampler)
        return Imputed.of(
            settings, run.analysis(settings, name), sample, run.chains(settings, name)
        )

    @property
    def sensitivity(self) -> Sensitivity | None:
        name = first_imputed(self.settings)
        return self.run.sensitivity(self.settings, name) if name else None

    @cached_property
    def diagnosis(self) -> Diagnosis:
        run, settings = self.run, self.settings
        return diagnose(
            settings,
            run.cohort,
            self._cleaning_notes,
            run.auxiliary,
            run.reference(settings),
            self.imputed,
            self.sensitivity,
        )

    @property
    def notes(self) -> tuple[Note, ...]:
        notes = [*self._cleaning_notes, *self.run.auxiliary.notes]
        for sampler in samplers(self.settings):
            notes += self.run.supersample(self.settings, sampler).notes
        notes += (note for analysis in self.analyses for note in analysis.notes)
        notes += self.risk.notes if self.risk else ()
        return tuple(dict.fromkeys((*notes, *self.diagnosis.notes)))

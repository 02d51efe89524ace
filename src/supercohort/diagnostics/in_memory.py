"""The checks and the notes of a run in memory, as the workflow's `pool` gathers them from files."""

from functools import cached_property

from supercohort.config.plan import first_imputed, imputed_parts
from supercohort.config.settings import Settings
from supercohort.core.notes import Note
from supercohort.core.results import Sensitivity
from supercohort.diagnostics.diagnose import Diagnosis, diagnose
from supercohort.diagnostics.imputed import Imputed
from supercohort.diagnostics.lead import require_estimate
from supercohort.pipeline.run import Run


class CheckedRun:
    """The analyses of one config. Each check is computed on first use."""

    def __init__(self, run: Run, settings: Settings, cleaning_notes: tuple[Note, ...]) -> None:
        self._run, self._settings, self._cleaning_notes = run, settings, cleaning_notes
        if settings.design.expensive:  # or else it is only of a scan's covariates
            require_estimate(run.analysis(settings, settings.lead))
        self.analyses = tuple(run.analysis(settings, name) for name in settings.analyses)

    @cached_property
    def imputed(self) -> Imputed | None:
        run, settings, name = self._run, self._settings, first_imputed(self._settings)
        if name is None:
            return None
        _, sampler = imputed_parts(name) or ("", "")
        sample, chains = run.sample(settings, sampler), run.chains(settings, name)
        return Imputed.of(settings, run.analysis(settings, name), sample, chains)

    @property
    def sensitivity(self) -> Sensitivity | None:
        name = first_imputed(self._settings)
        return self._run.sensitivity(self._settings, name) if name else None

    @cached_property
    def diagnosis(self) -> Diagnosis:
        run, settings = self._run, self._settings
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
        run, settings = self._run, self._settings
        notes = [*self._cleaning_notes, *run.auxiliary.notes]
        for _, sampler in filter(None, map(imputed_parts, settings.analyses)):
            if submodel := run.submodel(settings, sampler):
                notes += submodel.notes
            notes += run.supersample(settings, sampler).notes
        notes += (note for analysis in self.analyses for note in analysis.notes)
        if settings.risk:
            notes += run.risk(settings, settings.lead).notes
        return tuple(dict.fromkeys((*notes, *self.diagnosis.notes)))

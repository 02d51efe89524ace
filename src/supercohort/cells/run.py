"""The steps of each cell in memory. The API and the workflow's jobs both run these."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from zlib import crc32

import numpy as np

from supercohort.cells.cohorts import CellCohort
from supercohort.cells.grid import EVERYONE, Cell, cell_settings
from supercohort.config.plan import chain_options, imputed_analyses
from supercohort.config.settings import Settings
from supercohort.core.results import Chain, Submodel, Supersample
from supercohort.errors import InputError
from supercohort.pipeline.impute import run_batch
from supercohort.pipeline.run import Run

# What says that these people cannot support a fit. It empties a row, and stops no study.
UNFITTABLE = (InputError, np.linalg.LinAlgError)


@dataclass(frozen=True)
class Attempt:
    """A chain, or why there is none."""

    chain: Chain | None
    reason: str = ""


@dataclass(frozen=True)
class Drawn:
    """Empty if the draw failed. Whoever needs it then tries, and learns the reason."""

    submodel: Submodel | None = None
    supersample: Supersample | None = None


@dataclass(frozen=True)
class Stored:
    """What earlier jobs of the workflow did for a cell."""

    draws: Mapping[str, Drawn] = field(default_factory=dict)  # by supersampling method
    attempts: Mapping[str, list[Attempt]] = field(default_factory=dict)  # by imputed analysis


class CellRun(Run):
    def __init__(
        self,
        people: CellCohort,
        settings: Settings,
        seed: int,
        stored: Stored | None = None,
    ) -> None:
        super().__init__(people.cohort, people.auxiliary, seed)
        self.people, self.settings, self._stored = people, settings, stored or Stored()
        self.alike: CellRun | None = None  # has the same people and low-cost model

    def submodel(self, settings: Settings, sampler: str) -> Submodel | None:
        drawn = self._stored.draws.get(sampler, Drawn())
        return drawn.submodel or Run.submodel(self.alike or self, settings, sampler)

    def supersample(self, settings: Settings, sampler: str) -> Supersample:
        drawn = self._stored.draws.get(sampler, Drawn())
        return drawn.supersample or Run.supersample(self.alike or self, settings, sampler)

    def chains(self, settings: Settings, name: str) -> tuple[Chain, ...]:
        if name not in self._stored.attempts:
            return super().chains(settings, name)
        return self._step(self._stored_chains, name)

    def attempts(self, name: str, numbers: list[int]) -> list[Attempt]:
        """Some of an analysis's chains. One that fails does so whichever others run with it."""
        options = chain_options(self.settings, name.partition("_")[0])
        try:
            sample = self.sample(self.settings, imputed_analyses(self.settings)[name])
            return [Attempt(chain) for chain in run_batch(sample, options, self.seed, numbers)]
        except UNFITTABLE as error:
            if len(numbers) == 1:
                return [Attempt(None, str(error))]
        return [attempt for number in numbers for attempt in self.attempts(name, [number])]

    def _stored_chains(self, name: str) -> tuple[Chain, ...]:
        attempts = self._stored.attempts[name]
        if failed := [attempt for attempt in attempts if attempt.chain is None]:
            raise InputError(failed[0].reason)
        return tuple(attempt.chain for attempt in attempts if attempt.chain)


class Runs:
    """Makes each cell's run. Models that differ only in their expensive terms share one draw."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._draws: dict[tuple[object, ...], CellRun] = {}

    def of(self, cell: Cell, people: CellCohort, stored: Stored | None = None) -> CellRun:
        seed = self._settings.seed
        if cell.subgroup != EVERYONE:  # the test of heterogeneity takes them to be independent
            seed = seed << 32 | crc32(cell.subgroup.encode())
        run = CellRun(people, _own_settings(self._settings, cell, people), seed, stored)
        if cell == cell.whole:
            cohort = people.cohort
            people_of = cell.outcome if self._settings.cohort.same_people else cell
            draw = (people_of, cohort.submodel, cohort.expensive)
            run.alike = self._draws.get(draw)
            self._draws = {draw: run.alike or run}
        return run


def _own_settings(study: Settings, cell: Cell, people: CellCohort) -> Settings:
    """A subgroup may lack some of the strata that the supersample's sizes name."""
    settings = cell_settings(study, cell)
    if cell == cell.whole or not isinstance(size := settings.supersample.size, dict):
        return settings
    size = {name: count for name, count in size.items() if name in people.cohort.stratum_names}
    supersample = settings.supersample.model_copy(update={"size": size})
    return settings.model_copy(update={"supersample": supersample})

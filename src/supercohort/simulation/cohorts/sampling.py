"""Other ways to draw the sample of a complete cohort than a simple random subcohort."""

from typing import Any, Literal, Self

import numpy as np
import polars as pl
from pydantic import Field, model_validator

from supercohort.cleaning.roster import read_roster
from supercohort.config.base import Section
from supercohort.config.cells import OutcomeSettings
from supercohort.config.overrides import overridden
from supercohort.config.settings import Settings
from supercohort.config.study import DesignSettings, Draw
from supercohort.core.arrays import Flags, Floats
from supercohort.core.cohort import Cohort
from supercohort.core.ranks import midranks
from supercohort.errors import InputError, suggestion
from supercohort.pipeline.selection import draw_assays, find_candidates
from supercohort.sampling.allocation import inclusion_probabilities
from supercohort.simulation.cohorts.nested import Nested

_DRAWN, _CHANCE = "was_drawn", "chance_of_draw"


class Sampling(Section):
    chances: dict[str, float] = Field(default={})
    """By column, the log of how much likelier its highest value is to be drawn than its lowest."""
    cases: float = Field(default=1.0, gt=0, le=1)
    """The share of the cases who are drawn, by the same `chances`."""
    file: Literal["cohort", "sample", "unknown_size"] = "cohort"
    """Whom the analyses are given: everyone, or the sample with or without the cohort's size."""
    select: bool = False
    """Choose the non-cases as `supercohort select` does, as many as the subcohort would hold."""
    made_for: OutcomeSettings | None = None
    """Another outcome, for which the sample was drawn. Its cases are assayed too."""
    nested: Nested | None = None
    """Draw controls from each case's risk set, in place of a subcohort."""

    @model_validator(mode="after")
    def _is_one_design(self) -> Self:
        if self._is_listed and (self.chances or self.cases < 1):
            raise ValueError("select and made_for go with neither chances nor cases")
        if self.nested and self._has_chances:
            raise ValueError("nested goes with no other key but file")
        return self

    @property
    def _is_listed(self) -> bool:
        return self.select or self.made_for is not None

    @property
    def _has_chances(self) -> bool:
        return bool(self.chances) or self.cases < 1 or self._is_listed

    def settings(self, base: Settings, sizes: int | dict[str, int] = 1) -> Settings:
        if self.nested:
            return overridden(base, self.nested.changes(self.file == "cohort"))
        size = {"cohort": None, "sample": sizes, "unknown_size": "unknown"}[self.file]
        design = {"subcohort": _DRAWN, "probability": _CHANCE if self._has_chances else None}
        changes: dict[str, Any] = {"cohort": {"size": size}, "design": design | {"mask": False}}
        return overridden(base, changes)

    def draw(
        self, frame: pl.DataFrame, cohort: Cohort, base: Settings, rng: np.random.Generator
    ) -> tuple[pl.DataFrame, Settings]:
        """`frame` holds every value of the people of `cohort`, whose subcohort gives the size."""
        if self.nested:
            frame, listed = self.nested.draw(frame, cohort, rng)
            frame = _as_assayed(frame, base, listed.to_numpy())
            return frame if self.file == "cohort" else frame.filter(listed), self.settings(base)
        member, chances = cohort.subcohort, np.ones(len(cohort))
        if self._is_listed:
            member, chances = self._listed(frame, cohort, base)
        elif self._has_chances:
            chances = self._chances(frame, cohort)
            member = rng.random(len(cohort)) < chances
        measured = member | (cohort.event & (self.cases == 1))
        frame = _as_assayed(frame, base, measured).with_columns(
            pl.Series(_DRAWN, member), pl.Series(_CHANCE, chances)
        )
        sizes = dict(zip(cohort.stratum_names, cohort.count_by_stratum().tolist(), strict=True))
        return frame if self.file == "cohort" else frame.filter(measured), self.settings(
            base, sizes
        )

    def _listed(self, frame: pl.DataFrame, cohort: Cohort, base: Settings) -> tuple[Flags, Floats]:
        aim = (self.made_for or OutcomeSettings()).applied(base.cohort)
        undrawn = DesignSettings(expensive=base.design.expensive, subcohort=Draw(draw=1))
        settings = base.cleaning.model_copy(update={"cohort": aim, "design": undrawn})
        candidates = find_candidates({aim.event: read_roster(frame, settings)})
        case, count = candidates.case, cohort.count_by_stratum
        if not self.select:
            fractions = count(cohort.subcohort & ~case) / np.maximum(count(~case), 1)
            return cohort.subcohort | case, np.where(case, 1, fractions[cohort.stratum])
        drawn = draw_assays(candidates, int((cohort.subcohort & ~case).sum()), base.seed)
        return drawn.selected, drawn.probability

    def _chances(self, frame: pl.DataFrame, cohort: Cohort) -> Floats:
        score = np.zeros(len(cohort))
        for name, slope in self.chances.items():
            if name not in frame.columns:
                hint = suggestion(name, frame.columns)
                raise InputError(f"sampling.chances: there is no column '{name}'.{hint}")
            ranks = midranks(frame[name].cast(pl.Float64).to_numpy())
            score += slope * ranks / np.ptp(ranks)
        size, cases = np.exp(score), cohort.event
        chances = inclusion_probabilities(size, int(cohort.subcohort.sum()))
        if self.cases < 1:
            chances[cases] = inclusion_probabilities(size[cases], round(self.cases * cases.sum()))
        return chances


def _as_assayed(frame: pl.DataFrame, settings: Settings, measured: Flags) -> pl.DataFrame:
    known = pl.Series(measured)
    return frame.with_columns(pl.when(known).then(name) for name in settings.design.expensive)

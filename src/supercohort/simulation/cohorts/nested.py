"""A nested case-control sample of a complete cohort."""

from typing import Annotated, Any

import numpy as np
import polars as pl
from pydantic import Field

from supercohort.config.base import Section
from supercohort.config.study import Names
from supercohort.core.cohort import Cohort
from supercohort.errors import InputError, suggestion
from supercohort.sampling.nested import Calls, Candidates, MatchedRiskSets, draw_controls

_PERSON, _SET = "number_of_person", "number_of_set"


class Nested(Section):
    controls: int = Field(default=1, ge=1, le=100)
    """For each case."""
    matched_on: Names = ()
    within: dict[str, Annotated[float, Field(gt=0)]] = Field(default={})

    def changes(self, is_whole: bool) -> dict[str, Any]:
        """To the settings of a study with a subcohort."""
        nested = {"set": _SET, "matched_on": self.matched_on, "within": self.within}
        undrawn = dict.fromkeys(("subcohort", "subcohort_value", "strata", "probability", "mask"))
        cohort = {"id": _PERSON, "size": None if is_whole else "unknown"}
        return {"cohort": cohort, "design": undrawn | {"nested": nested}}

    def draw(
        self, frame: pl.DataFrame, cohort: Cohort, rng: np.random.Generator
    ) -> tuple[pl.DataFrame, pl.Series]:
        """A row for each place in a set and for everyone else, and which rows are the former."""
        cases = np.flatnonzero(cohort.event)
        number, person = draw_controls(self._risk_sets(frame, cohort), cases, self.controls, rng)
        places = {_PERSON: np.append(cases, person), _SET: np.append(np.arange(len(cases)), number)}
        rows = frame.with_columns(pl.Series(_PERSON, np.arange(len(frame)))).join(
            pl.DataFrame(places), on=_PERSON, how="left", maintain_order="left_right"
        )
        return rows, rows[_SET].is_not_null()

    def _risk_sets(self, frame: pl.DataFrame, cohort: Cohort) -> MatchedRiskSets:
        for name in {*self.matched_on, *self.within} - set(frame.columns):
            hint = suggestion(name, frame.columns)
            raise InputError(f"sampling.nested: there is no column '{name}'.{hint}")
        cell, case = np.zeros(len(frame), dtype=np.intp), cohort.event
        if self.matched_on:
            cell += frame.select(self.matched_on).to_struct().rank("dense").to_numpy()
        near = np.reshape([frame[name].to_numpy() for name in self.within], (-1, len(frame)))
        widths = np.reshape(list(self.within.values()), (-1, 1))
        entry = np.full(len(frame), -np.inf) if cohort.entry is None else cohort.entry
        return MatchedRiskSets(
            Candidates(entry, cohort.time, cell, near.astype(float)),
            Calls(cohort.time[case], cell[case], near[:, case] - widths, near[:, case] + widths),
        )

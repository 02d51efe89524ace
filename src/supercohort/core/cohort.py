"""The clean cohort that every analysis starts from."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.core.design import CENSUS, SamplingDesign, Weighting
from supercohort.core.matched_sets import MatchedSets
from supercohort.core.model import Model
from supercohort.core.variables import Column


@dataclass(frozen=True)
class Cohort:
    ids: NDArray[Any]  # integers or fixed-width text; row numbers when the file has no id
    time: Floats  # exit times; those that differ only by rounding are already equal
    entry: Floats | None
    event: Flags
    stratum: Ints  # the sampling stratum, as an index into `stratum_names`
    stratum_names: tuple[str, ...]  # ("all",) in an unstratified design
    subcohort: Flags  # with several subcohorts, their union
    # Every variable of the model, the submodel, `strata()` and the standardisation groups.
    # Those of `strata()` and the groups have levels and are never missing.
    columns: dict[str, Column]
    expensive: tuple[str, ...]
    model: Model
    submodel: Model  # has no terms when the model has no low-cost term
    own_subcohorts: dict[str, Flags] = field(default_factory=dict)  # by expensive variable
    unmasked: dict[str, Column] = field(default_factory=dict)  # with the values outside the sample
    competing: Flags | None = None  # the non-cases whose follow-up a competing event ended
    design: SamplingDesign = field(default_factory=SamplingDesign)
    sets: MatchedSets | None = None  # of a nested sample, whose `subcohort` is all who were drawn

    def __len__(self) -> int:
        return len(self.time)

    @property
    def pool(self) -> Flags:
        """People outside the case-cohort sample."""
        return ~(self.subcohort | self.event)

    @property
    def is_whole(self) -> bool:
        """False if the file holds only the sample."""
        return self.design.extent == "cohort"

    @property
    def people(self) -> Floats:
        """How many of the cohort's people each row counts for."""
        return self.design.people(len(self))

    @property
    def drawn(self) -> Flags:
        """Those whom the design meant to measure: not the pool, nor the cases that it left out."""
        return ~self.pool & (self.design.known_weights(len(self)) != 0)

    def weighting(self, measured: Flags, records: Floats | None = None) -> Weighting:
        """`measured` are some of `drawn`, or most of a stratum, which then counts as a census."""
        design = self.design
        if design.weights is not None and (beyond := measured & self.pool).any():
            design = design.with_weight((self.count_by_stratum(beyond) > 0)[self.stratum], np.nan)
        return design.weighting(self.stratum, self.event, measured, records)

    def counted_assays(self, assayed: Flags, name: str = "") -> Flags:
        """The people whose assay may be used, if they have one: of this variable, or of them all.

        Someone outside the sample may have been assayed for a reason, and so does not count unless
        nearly everyone in their stratum was.
        """
        outside = ~(self.own_subcohorts.get(name, self.subcohort) | self.event)
        people = self.count_by_stratum(outside)
        census = (self.count_by_stratum(assayed & outside) >= CENSUS * people) & (people > 0)
        return (self.drawn & ~outside) | (census & self.is_whole)[self.stratum]

    @property
    def is_all_assayed(self) -> bool:
        """Whether the study assayed its whole cohort, and so drew no sample."""
        return self.is_whole and not self.sets and bool(self.subcohort.all())

    @property
    def follow_up(self) -> Floats:
        """How long each person was at risk."""
        return self.time if self.entry is None else self.time - self.entry

    def with_other_cases(self) -> "Cohort":
        """With other outcomes' cases in the sample too, each with a chance of 1.

        This is for the weighted estimators. To Prentice's fits and to imputation, the subcohort
        must be a sample of everyone.
        """
        certain = self.design.other_cases
        if certain is None or not certain.any():
            return self
        shown = {
            name: whole.only(certain | ~self.columns[name].missing)
            for name, whole in self.unmasked.items()
        }
        return replace(
            self,
            columns=self.columns | shown,
            subcohort=self.subcohort | certain,
            own_subcohorts={name: own | certain for name, own in self.own_subcohorts.items()},
            design=self.design.with_weight(certain, 1.0),
        )

    @property
    def values(self) -> dict[str, Floats]:
        return {name: column.values for name, column in self.columns.items()}

    def count_by_stratum(self, members: Flags | None = None) -> Ints:
        strata = self.stratum if members is None else self.stratum[members]
        return np.bincount(strata, minlength=len(self.stratum_names))

    def baseline_strata(self, model: Model) -> Ints | None:
        """A code for each combination of the model's `strata()` levels."""
        if not model.strata:
            return None
        columns = [self.columns[name] for name in model.strata]
        codes = tuple(column.values.astype(np.intp) for column in columns)
        return np.ravel_multi_index(codes, [len(column.variable.levels) for column in columns])

    def any_unknown(self, names: Iterable[str]) -> Flags:
        """People for whom one of these variables is missing or censored."""
        return self._anyone([self.columns[name].unknown for name in names])

    def any_missing(self, names: Iterable[str]) -> Flags:
        return self._anyone([self.columns[name].missing for name in names])

    def _anyone(self, flags: list[Flags]) -> Flags:
        return np.logical_or.reduce(flags) if flags else np.zeros(len(self), dtype=bool)

    def take(self, rows: Ints) -> "Cohort":
        """Some of the people, without what the mask hid."""
        return replace(
            self,
            ids=self.ids[rows],
            time=self.time[rows],
            entry=None if self.entry is None else self.entry[rows],
            event=self.event[rows],
            stratum=self.stratum[rows],
            subcohort=self.subcohort[rows],
            columns={name: column.take(rows) for name, column in self.columns.items()},
            own_subcohorts={name: flags[rows] for name, flags in self.own_subcohorts.items()},
            unmasked={},
            competing=None if self.competing is None else self.competing[rows],
            design=self.design.take(rows),
            sets=self.sets and self.sets.take(rows, len(self)),
        )

"""The people who were analysed, with their weights and their imputed values."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import polars as pl

from supercohort.cells.findings import Findings
from supercohort.core.arrays import Floats
from supercohort.core.cohort import Cohort
from supercohort.core.results import Chain, Sample
from supercohort.core.variables import Variable
from supercohort.cox.newton import FitError
from supercohort.derived.table import DerivedTable, Rows, frame
from supercohort.diagnostics.checked_run import CheckedRun
from supercohort.pipeline.case_cohort_sample import usable_sample
from supercohort.pipeline.completed import completed_values


def sample_table(sample: Sample) -> pl.DataFrame:
    return _people(sample.people, sample.probabilities, sample.weights)[np.argsort(sample.rows)]


def case_cohort_sample_table(cohort: Cohort, ties: str) -> pl.DataFrame:
    """The sample of a run that imputes nothing. Someone whom `case_cohort` leaves out weighs 0."""
    weights, rows = np.zeros(len(cohort)), np.flatnonzero(~cohort.pool)
    with suppress(FitError):  # it then leaves out everyone, and its note says why
        usable = usable_sample(cohort, ties)
        weights[usable.rows] = usable.data.weights
    return _people(cohort.take(rows), np.ones(len(rows)), weights[rows])


def _people(people: Cohort, probabilities: Floats, weights: Floats) -> pl.DataFrame:
    return frame(
        id=people.ids,
        stratum=pl.Series(people.stratum_names)[people.stratum],
        case=people.event.astype(np.int8),
        subcohort=people.subcohort.astype(np.int8),
        supersample=people.pool.astype(np.int8),
        probability=probabilities,
        weight=weights,
    )


def imputations_table(sample: Sample, chains: Sequence[Chain]) -> pl.DataFrame:
    """Long form. `.imp` 0 is the data before imputation. Values are in the model's units."""
    people, order = sample.people, np.argsort(sample.rows)
    sets = {0: people.values} | {chain.number: completed_values(sample, chain) for chain in chains}
    return pl.concat(
        _data_set(number, people, sample.weights, values)[order] for number, values in sets.items()
    )


def _data_set(
    number: int, people: Cohort, weights: Floats, values: dict[str, Floats]
) -> pl.DataFrame:
    entry = {} if people.entry is None else {".entry": people.entry}
    return frame(
        **{".imp": np.full(len(people), number), ".id": people.ids, **entry, ".time": people.time},
        **{".event": people.event.astype(np.int8), ".weight": weights},
        **{
            name: _decoded(column.variable, values[name]) for name, column in people.columns.items()
        },
    )


def _decoded(variable: Variable, values: Floats) -> pl.Series:
    series = pl.Series(values, nan_to_null=True)
    if variable.levels:
        return pl.Series(variable.levels).gather(series.cast(pl.UInt32))
    return series.cast(pl.Int64) if variable.kind == "count" and not variable.scaling else series


def _sample(checked: CheckedRun) -> pl.DataFrame:
    if checked.imputed:
        return sample_table(checked.imputed.sample)
    return case_cohort_sample_table(checked.run.cohort, checked.settings.model.ties)


def _columns_of_imputations(checked: CheckedRun) -> pl.DataFrame:
    someone = checked.run.cohort.take(np.arange(1))
    return _data_set(0, someone, np.ones(1), someone.values).clear()


def _imputations(findings: Findings) -> Rows:
    """Only each outcome's last model is written, as those of every cell would fill a disk."""
    last = (models[-1] for models in findings.by_outcome.values())
    imputed = ((each.cell, each.imputed) for each in last if each.imputed)
    return ((cell, imputations_table(own.sample, own.chains)) for cell, own in imputed)


SAMPLE = DerivedTable(
    "sample",
    "The weighted people of the first imputed analysis, or else those of `case_cohort`.",
    of_cell=_sample,
)
IMPUTATIONS = DerivedTable(
    "imputations",
    "The completed data sets of the first imputed analysis, in long form.",
    of_cell=_columns_of_imputations,  # for a study that imputes nothing
    of_findings=_imputations,
)

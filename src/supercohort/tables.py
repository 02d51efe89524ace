"""Results as data frames: what `analyze` returns and the workflow writes."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import numpy as np
import polars as pl
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from supercohort.core.arrays import Floats
from supercohort.core.cleaned import Exclusion
from supercohort.core.cohort import Cohort
from supercohort.core.notes import Note
from supercohort.core.results import Analysis, Chain, Risk, Sample, Sensitivity
from supercohort.core.scan import DISCOVERY, Scan, named
from supercohort.core.selection import AssayList, Budget
from supercohort.core.variables import Variable
from supercohort.cox.newton import FitError
from supercohort.inference.multiplicity import q_values
from supercohort.pipeline.case_cohort_sample import usable_sample
from supercohort.pipeline.completed import completed_values

# Text that a spreadsheet would run. A plain signed number, such as the level "-1", is harmless.
_FORMULA = r"^[=@\t\r+-]"
_NUMBER = r"^[+-]\d*\.?\d+$"


def estimates_table(analyses: Sequence[Analysis]) -> pl.DataFrame:
    return pl.concat(_estimates(analysis) for analysis in analyses)


@np.errstate(over="ignore")
def _estimates(analysis: Analysis) -> pl.DataFrame:
    estimates, errors = analysis.estimates, analysis.std_errors
    margin = stdtrit(analysis.df, 0.975) * errors
    return _frame(
        analysis=[analysis.name] * len(estimates),
        term=analysis.terms,
        estimate=estimates,
        std_error=errors,
        hazard_ratio=np.exp(estimates),
        ci_low=np.exp(estimates - margin),
        ci_high=np.exp(estimates + margin),
        p_value=2 * stdtr(analysis.df, -np.abs(estimates / errors)),
        df=analysis.df,
        fmi=analysis.fmi,
        mc_error=analysis.mc_error,
    )


def covariance_table(analyses: Sequence[Analysis]) -> pl.DataFrame:
    return pl.concat(
        _frame(
            analysis=[analysis.name] * analysis.covariance.size,
            term=np.repeat(analysis.terms, len(analysis.terms)),
            other_term=np.tile(analysis.terms, len(analysis.terms)),
            covariance=analysis.covariance.ravel(),
        )
        for analysis in analyses
    )


def tests_table(analyses: Sequence[Analysis]) -> pl.DataFrame:
    schema = {
        "analysis": str,
        "term": str,
        "statistic": float,
        "df1": int,
        "df2": float,
        "p_value": float,
    }
    rows = [{"analysis": a.name, **asdict(test)} for a in analyses for test in a.tests]
    return pl.DataFrame(rows, schema)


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
    return _frame(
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


def no_imputations_table(cohort: Cohort) -> pl.DataFrame:
    """The columns of `imputations_table`, for a run that imputes nothing."""
    someone = cohort.take(np.arange(1))
    return _data_set(0, someone, np.ones(1), someone.values).clear()


def _data_set(
    number: int, people: Cohort, weights: Floats, values: dict[str, Floats]
) -> pl.DataFrame:
    entry = {} if people.entry is None else {".entry": people.entry}
    return _frame(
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


def risk_table(risk: Risk) -> pl.DataFrame:
    centre, errors = risk.log_hazard.ravel(), risk.std_errors.ravel()
    margin = stdtrit(risk.df.ravel(), 0.975) * errors
    return _frame(
        profile=np.repeat(risk.profiles, len(risk.times)),
        time=np.tile(risk.times, len(risk.profiles)),
        risk=-np.expm1(-np.exp(centre)),
        ci_low=-np.expm1(-np.exp(centre - margin)),
        ci_high=-np.expm1(-np.exp(centre + margin)),
        log_cumulative_hazard=centre,
        std_error=errors,
        df=risk.df.ravel(),
    )


def baseline_hazard_table(risk: Risk) -> pl.DataFrame:
    return _frame(
        stratum=risk.baseline_strata,
        time=risk.baseline_times,
        cumulative_hazard=risk.baseline_hazard,
    )


def sensitivity_table(sensitivity: Sensitivity | None) -> pl.DataFrame:
    """Without an imputed analysis to test, it has no rows."""
    sensitivity = sensitivity or Sensitivity((), np.empty(0), np.empty(0), np.empty(0), np.empty(0))
    return _frame(
        term=pl.Series(sensitivity.terms, dtype=pl.String),
        difference=sensitivity.difference,
        expected=sensitivity.expected,
        std_error=sensitivity.std_errors,
        p_value=sensitivity.p_values,
    )


@np.errstate(over="ignore")
def scan_table(scan: Scan) -> pl.DataFrame:
    """A row for each marker and coefficient, and one for the joint test of a term's several."""
    estimates, errors, rows = scan.estimates, scan.std_errors, list(scan.columns)
    p_values = 2 * ndtr(-np.abs(estimates / errors))
    joint = [at for at, (_, width) in enumerate(scan.terms) if width > 1]
    rows += (scan.terms[at][0] for at in joint)
    p_values = np.hstack([p_values, scan.p_values[:, joint]])
    blank = np.full((len(estimates), len(joint)), np.nan)
    estimates, errors, design_estimates, design_errors = (
        np.hstack([own, blank]).ravel()
        for own in (estimates, errors, scan.design_estimates, scan.design_std_errors)
    )
    return _frame(
        marker=pl.Series([name for name in scan.markers for _ in rows], dtype=pl.String),
        term=pl.Series(
            [named(row, name) for name in scan.markers for row in rows], dtype=pl.String
        ),
        estimate=estimates,
        std_error=errors,
        hazard_ratio=np.exp(estimates),
        ci_low=np.exp(estimates - ndtri(0.975) * errors),
        ci_high=np.exp(estimates + ndtri(0.975) * errors),
        p_value=p_values.ravel(),
        q_value=np.array([q_values(own) for own in p_values.T]).T.ravel(),
        people=scan.people.repeat(len(rows)),
        cases=scan.cases.repeat(len(rows)),
        design_estimate=design_estimates,
        design_std_error=design_errors,
    )


def ranked_markers(scan: Scan) -> pl.DataFrame:
    """By the p value of the scan's last term. The hazard ratio is of its last coefficient."""
    rows, p_values = scan_table(scan), scan.p_values[:, -1]
    rows = rows.gather_every(len(rows) // len(scan.markers), len(scan.columns) - 1)
    rows = rows.with_columns(p_value=p_values, q_value=q_values(p_values))
    rows = rows.with_columns(label=pl.Series(scan.labels), found=pl.col("q_value") < DISCOVERY)
    return rows.sort("p_value", maintain_order=True)


def notes_table(notes: Iterable[Note], exclusions: Iterable[Exclusion] = ()) -> pl.DataFrame:
    excluded = (Note("excluded", each.reason, count=each.people) for each in exclusions)
    schema = {"level": str, "code": str, "count": int, "message": str}
    return pl.DataFrame([asdict(note) for note in (*excluded, *notes)], schema)


def assay_list_table(drawn: AssayList) -> pl.DataFrame:
    frame = _frame(id=drawn.ids, case=drawn.case, selected=drawn.selected)
    frame = frame.with_columns(probability=drawn.probability)
    if drawn.earlier is not None:
        frame = frame.with_columns(earlier=drawn.earlier)
    return frame.cast({pl.Boolean: pl.Int64})


def budget_table(budget: Budget) -> pl.DataFrame:
    return pl.DataFrame([asdict(line) for line in budget.lines]).fill_nan(None)


def spreadsheet_safe(frame: pl.DataFrame) -> pl.DataFrame:
    """Put an apostrophe before each name or cell that a spreadsheet would take for a formula."""

    def guarded(text: pl.Expr) -> pl.Expr:
        risky = text.str.contains(_FORMULA) & ~text.str.contains(_NUMBER)
        return pl.when(risky).then(text.str.replace("^", "'")).otherwise(text)

    names = pl.DataFrame({"name": frame.columns}).select(guarded(pl.col("name"))).to_series()
    texts = (guarded(pl.nth(j)) for j, kind in enumerate(frame.dtypes) if kind == pl.String)
    return frame.with_columns(texts).rename(dict(zip(frame.columns, names, strict=True)))


def write_csv(frame: pl.DataFrame, path: Path) -> None:
    spreadsheet_safe(frame).write_csv(path)


def _frame(**columns: object) -> pl.DataFrame:
    return pl.DataFrame(columns, nan_to_null=True)

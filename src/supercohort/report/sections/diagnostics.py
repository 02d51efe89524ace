"""The evidence behind the warnings. Every table starts with its worst rows."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from supercohort.core.notes import Note
from supercohort.diagnostics import chains, covariates, weights
from supercohort.diagnostics.convergence import collect_traces
from supercohort.diagnostics.cox_model import MOST_SHARE, OWNING_SHARE, Levels
from supercohort.diagnostics.diagnose import Diagnosis
from supercohort.diagnostics.disclosure import FEWEST
from supercohort.diagnostics.imputed import Imputed
from supercohort.diagnostics.verdict import LEVEL
from supercohort.estimators.registry import ESTIMATORS
from supercohort.report import wording
from supercohort.report.design_words import design_words
from supercohort.report.figures.canvas import as_svg
from supercohort.report.figures.diagnostics import MOST_CHAINS, distribution_plot, trace_plot
from supercohort.report.histograms import histograms
from supercohort.report.labels import Labels
from supercohort.report.page import Block, Cell, Heading, Picture, Table, Text, shown
from supercohort.report.sections.overview import checks_by_model
from supercohort.report.views import ModelView, StudyView

_ROWS = 15
_PANELS = 6


def diagnostics(study: StudyView) -> Iterator[Block]:
    view, imputed = study.detailed, study.detailed.found.imputed
    if study.settings.has_cells:
        yield from checks_by_model(study)
        yield Heading(f"In detail, for {view.found.cell}")
    yield Text(
        "The worst rows come first. A marked row crosses its threshold; a test must also give a p "
        f"under {LEVEL} after Holm's adjustment, unless its table names another level."
    )
    if not imputed:
        yield Text("Nothing was imputed, so there are no chains or imputation models to check.")
    yield Heading("The Cox model")
    yield from _cox_model(view)
    yield _hazards(view)
    if imputed:
        yield from _imputation(view, imputed)


def _imputation(view: ModelView, imputed: Imputed) -> Iterator[Block]:
    diagnosis = view.found.diagnosis
    yield Heading("Convergence and the number of chains")
    yield Text(f"The checks from here on are of {wording.analysis_title(imputed.analysis.name)}.")
    yield from _convergence(diagnosis, imputed)
    yield _chains(diagnosis)
    yield Heading("The imputation model")
    yield _agreement(diagnosis)
    yield from _distributions(imputed, view.labels)
    if imputed.options.covariate_model == "normal":
        yield from _residuals(diagnosis)
    else:
        yield from _model_choices(imputed)
    yield Heading("Weights and balance")
    yield from _weights(diagnosis, imputed)
    yield from _balance(view)


def _convergence(diagnosis: Diagnosis, imputed: Imputed) -> Iterator[Block]:
    frame = diagnosis.convergence.frame
    if frame.is_empty():
        too_short = diagnosis.convergence.warnings
        yield Text(
            "The chains are too short to check." if too_short else "No iteration was needed."
        )
        return
    traces = collect_traces(imputed.chains, imputed.analysis.terms)
    by_label = {trace.label: trace for trace in traces}
    worst = frame.head(_PANELS if frame["flagged"].any() else 3)
    figure = trace_plot([by_label[label] for label in worst["trace"]], worst["rhat"].to_list())
    yield Picture(
        "traces",
        as_svg(figure),
        f"The {len(worst)} worst of {len(frame)} traces: up to {MOST_CHAINS} chains, and the mean "
        "of all in black. In the later half, the mean should be level and the chains mixed.",
    )
    cells = {
        "Trace": "trace",
        "R-hat": shown("rhat", wording.fixed),
        "Drift, in SDs": shown("drift", wording.fixed),
        "Drift, adjusted p": shown("drift_p_holm", wording.p_value),
    }
    note = (
        "R-hat is rank-normalised and split, on the later half. Short traces can put it above 1.1, "
        f"and only the last draw is used, so this run's limit is {frame['rhat_limit'][0]:.2f}. "
        "Drift is the change between the last two quarters."
    )
    yield Table("convergence", "Convergence", frame, cells, note, _PANELS)


def _chains(diagnosis: Diagnosis) -> Table:
    cells = {
        "Term": "term",
        "Fraction of missing information": shown("fmi", wording.fixed),
        "Monte Carlo error": shown("mc_error", wording.significant),
        "Variation of the SE": shown("std_error_cv", wording.percent),
        f"Chains for {chains.AIM:.0%}": shown("chains_needed", wording.count),
    }
    note = (
        "The variation is how much the standard error would change with other imputations, by von "
        f"Hippel's rule. Over {chains.TOLERATED:.0%} raises a warning. For a paper, aim at "
        f"{chains.AIM:.0%}: set imputation.chains to the largest number in the last column."
    )
    return Table("chains", "Number of chains", diagnosis.chains.frame, cells, note, _ROWS)


def _difference_cells(header: str) -> dict[str, Cell]:
    def like_the_error(column: str) -> Cell:
        return lambda row: wording.to_precision(row[column], row["std_error"])

    return {
        "Term": "term",
        header: like_the_error("difference"),
        "SE": like_the_error("std_error"),
        "p": shown("p_value", wording.p_value),
        "Adjusted p": shown("p_holm", wording.p_value),
    }


def _cox_model(view: ModelView) -> Iterator[Block]:
    diagnosis, shrunk = view.found.diagnosis, view.shrunk_fit.capitalize()
    if not diagnosis.cox_model.columns:
        yield Text("Its form was not tested: that compares weighted fits of a sample.")
    levels = Levels.of(ESTIMATORS[view.main.name].imputes)
    note = (
        "Differences in the log hazard ratio. The two estimates weight people of high risk "
        "differently, so they agree only if each effect is the same at every level of risk. A gap "
        "points to an interaction or a curve that model.formula lacks. It counts at an adjusted p "
        f"under {levels.difference:g}."
    )
    for name, verdict, first in (
        ("cox_model", diagnosis.cox_model, shrunk),
        ("tempering", diagnosis.tempering, "Tempered"),
    ):
        if verdict.columns:
            cells = _difference_cells(f"{first} minus {diagnosis.judge}")
            caption = f"{first} against {diagnosis.judge} estimates"
            yield Table(name, caption, verdict.frame, cells, note, _ROWS)
    if diagnosis.extremes.columns:
        cells = {
            "Term": "term",
            "Share of information": shown("share", wording.percent),
            "The line bends, p": shown("p_value", wording.p_value),
            "They outlive it, p": shown("p_outliving", wording.p_value),
            "Combined p": shown("p_combined", wording.p_value),
        }
        note = (
            "The share is that of the most extreme hundredth of the cases. Over "
            f"{MOST_SHARE:.0%} raises a warning, if they also lie off the others' line: the "
            f"combined p, which counts the test above too, is then under {levels.off_line}. Over "
            f"{OWNING_SHARE:.0%} always does, if the main estimate is of a sample and not imputed."
        )
        caption = "Extreme values of the terms that are straight lines"
        yield Table("extreme_values", caption, diagnosis.extremes.frame, cells, note, _ROWS)


def _agreement(diagnosis: Diagnosis) -> Table:
    note = (
        "Differences in the log hazard ratio. A wrong imputation model biases only the imputed "
        "estimate. A wrong Cox model can part the two as well."
    )
    other = diagnosis.agreement.columns["against"][0]
    frame, cells = (
        diagnosis.agreement.frame,
        _difference_cells(f"{other.capitalize()} minus imputed"),
    )
    return Table("agreement", f"Imputed against {other} estimates", frame, cells, note, _ROWS)


def _distributions(imputed: Imputed, labels: Labels) -> Iterator[Block]:
    bins = histograms(imputed)
    names = bins["variable"].unique(maintain_order=True).to_list()
    if not names:
        return
    caption = (
        "Observed and imputed values, in the file's units, each weighted by the design. They "
        "should be broadly alike, unless values are missing for a reason. The outer bins are open, "
        f"and a bin with fewer than {FEWEST} people is left out."
    )
    if any(imputed.people.columns[name].censored.any() for name in names):
        caption += (
            " Beyond an assay's limit only the number of people is observed, so they share the "
            "outer bin."
        )
    if len(names) > _PANELS:
        caption += f" These {_PANELS} differ most; tables/distributions.csv has all {len(names)}."
    figure = distribution_plot(bins.filter(pl.col("variable").is_in(names[:_PANELS])), labels)
    yield Picture("distributions", as_svg(figure), caption)
    yield Table("distributions", "", bins, {})


def model_choices(imputed: Imputed | None) -> list[Note]:
    notes = imputed.analysis.notes if imputed else ()
    return [note for note in notes if note.code == "covariate_model"]


def _model_choices(imputed: Imputed) -> Iterator[Block]:
    if choices := model_choices(imputed):
        frame = pl.DataFrame({"choice": [note.message for note in choices]})
        cells = {"Choice": "choice"}
        note = (
            "The flexible covariate model takes each variable's scale, shape and spread from the "
            "data, so it has no assumption of normal residuals to check."
        )
        yield Table(
            "covariate_choices", "What the covariate models chose", frame, cells, note, _ROWS
        )


def _residuals(diagnosis: Diagnosis) -> Iterator[Block]:
    frame = diagnosis.covariates.frame
    if frame.is_empty():
        yield Text("No variable was imputed by a normal model, so there are no residuals to check.")
        return

    def tested(size: str, p_value: str) -> Cell:
        return lambda row: f"{wording.fixed(row[size])} ({wording.p_value(row[p_value])})"

    cells: dict[str, Cell] = {
        "Variable": "variable",
        "Scale": "scale",
        "Skewness (p)": tested("skewness", "skewness_p"),
        "Ratio of SDs (p)": tested("sd_ratio", "variance_p"),
        "Curvature (p)": tested("curvature", "curvature_p"),
    }
    note = (
        "Residuals of the continuous variables among the sampled. The ratio compares the thirds "
        "with the most and least spread, and curvature is the share of variance that squared terms "
        f"explain. The thresholds are {covariates.SKEWNESS:g}, {covariates.SD_RATIO:g} and "
        f"{covariates.CURVATURE:g}. A dash is a test that these data cannot support."
    )
    yield Table("covariate_models", "Fit of the covariate models", frame, cells, note, _ROWS, 2)


def _weights(diagnosis: Diagnosis, imputed: Imputed) -> Iterator[Block]:
    sample = imputed.sample
    people, expected = sample.people, diagnosis.expected_events
    assert expected is not None
    if (sample.weights == 1).all():
        yield Text("Everyone was analysed, so every weight is 1.")
        return
    groups = {
        "Cases": people.event,
        design_words(people).noncases.capitalize(): people.subcohort & ~people.event,
        "Supersample": people.pool,
        "All non-cases": ~people.event,
    }
    rows = [
        {
            "group": group,
            "people": int(who.sum()),
            "total": sample.weights[who].sum(),
            **dict(
                zip(
                    ("p10", "median", "p90"),
                    np.quantile(sample.weights[who], [0.1, 0.5, 0.9]),
                    strict=True,
                )
            ),
            "effective_size": weights.effective_size(sample.weights[who]),
            "effective_size_at_risk": weights.effective_size(expected[who]),
        }
        for group, who in groups.items()
        if who.sum() >= FEWEST
    ]
    cells: dict[str, Cell] = {
        "Group": "group",
        "People": shown("people", wording.count),
        "Total weight": shown("total", wording.count),
        "Median (10th to 90th percentile)": lambda row: wording.with_interval(
            row["median"], row["p10"], row["p90"]
        ),
        "Effective size": shown("effective_size", wording.count),
        "Effective size in risk sets": shown("effective_size_at_risk", wording.count),
    }
    worst = diagnosis.weights.frame.row(0, named=True)
    note = (
        "Effective sizes are Kish's, of the weights and of weight times expected events. The "
        "second matters more: an influence supersample gives large weights to people of low risk. "
        f"The {FEWEST} weighted people with most influence account for at most "
        f"{worst['variance_share']:.0%} of an estimate's variance ('{worst['term']}'; all terms "
        f"are in tables/influence.csv). Over {weights.TOLERATED:.0%} raises a warning."
    )
    yield Table("weights", "Weights and effective sample size", pl.DataFrame(rows), cells, note)
    yield Table("influence", "", diagnosis.weights.frame, {})


def _balance(view: ModelView) -> Iterator[Block]:
    imbalance = view.found.imbalance
    if not imbalance:
        yield Text(
            "The supersample was not drawn by balanced sampling, so it has no balance table."
        )
        return
    frame = pl.DataFrame({"term": list(imbalance), "shift": list(imbalance.values())})
    yield Table(
        "balance",
        "Balance of the supersample",
        frame.sort(pl.col("shift").abs(), descending=True),
        {"Term": "term", "Shift, in SEs": shown("shift", lambda v: wording.fixed(v, 3))},
        "How far the draw moves each coefficient of the low-cost model from its value in the whole "
        "cohort. Perfect balance gives 0.",
        _ROWS,
    )


def _hazards(view: ModelView) -> Block:
    diagnosis, imputed = view.found.diagnosis, view.found.imputed
    if not diagnosis.hazards.columns:
        return Text("Proportional hazards were not tested: that needs a fit with sampling weights.")
    source = f"from the {view.shrunk_fit} fit"
    if imputed and imputed.analysis.name == view.main.name:
        source = f"over {len(imputed.first_chains)} imputations"
    cells = {
        "Term": "term",
        "Change in log HR": shown("log_hr_change", wording.significant),
        "Chi-square": shown("chi_square", wording.fixed),
        "df": shown("df", wording.count),
        "p": shown("p_value", wording.p_value),
        "Adjusted p": shown("p_holm", wording.p_value),
    }
    note = (
        "A score test on Schoenfeld residuals, with weighted risk sets and a variance that "
        f"includes the sampling, {source}. The change is "
        "from the first event to the last, for a term with one coefficient. To let a factor's "
        "effect vary over time, put it in strata() in model.formula."
    )
    caption = "Proportional hazards: a trend in each effect over follow-up"
    return Table("proportional_hazards", caption, diagnosis.hazards.frame, cells, note, _ROWS)

"""The answer."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from supercohort.cells.grid import drawn_for
from supercohort.core.results import Analysis
from supercohort.derived.estimates import estimates_table
from supercohort.derived.registry import TABLES, table, table_names
from supercohort.derived.tests import tests_table
from supercohort.estimators.plan import side_by_side
from supercohort.estimators.registry import ESTIMATORS
from supercohort.report import cell_numbers as numbers
from supercohort.report import wording
from supercohort.report.design_words import design_words
from supercohort.report.figures.canvas import as_png, as_svg
from supercohort.report.figures.estimates import curve_plot, forest_plot, risk_plot
from supercohort.report.omissions import left_out
from supercohort.report.page import Block, Cell, Heading, Picture, Row, Table, Text, shown
from supercohort.report.ratios import column_prefix, curve_table, ratio_table
from supercohort.report.sections.main_table import main_tables
from supercohort.report.views import ModelView, StudyView

MOST_TERMS = 30
_MOST_CURVES = 9
_COMPARED_AT_ONCE = 3
_ENDS = ("hazard_ratio", "ci_low", "ci_high")


def _interval(prefix: str = "") -> Cell:
    def cell(row: Row) -> str:
        ratio, low, high = (row[prefix + end] for end in _ENDS)
        return wording.ratio_with_interval(ratio, low, high, _narrowest(row))

    return cell


def _narrowest(row: Row) -> float:
    prefixes = [key.removesuffix("ci_low") for key in row if key.endswith("ci_low")]
    ends = [(row[prefix + "ci_low"], row[prefix + "ci_high"]) for prefix in prefixes]
    return min((high - low for low, high in ends if low and high and high > low), default=math.inf)


def _shown(view: ModelView) -> dict[str, str]:
    """The analyses that stand side by side, by the prefix of their columns."""
    lead, *others = (analysis.name for analysis in view.side_by_side)
    return {"": lead} | {column_prefix(name): name for name in others}


def _fits(view: ModelView) -> tuple[Analysis, ...]:
    """The lead, then those with prefixed columns: the same ones whichever leads."""
    further = [view.named(name) for name in view.settings.standard[1:]]
    if view.found.imputed and view.found.imputed.analysis.name != view.main.name:
        further.append(view.found.imputed.analysis)
    return view.main, view.classical, *further


def _ratio_cells(view: ModelView) -> dict[str, Cell]:
    analyses = _shown(view)
    cells: dict[str, Cell] = {"Term": "term", "Comparison": "unit"}
    for prefix, name in analyses.items():
        cells[f"{wording.short_title(name)} HR (95% CI)"] = _interval(prefix)
        cells.setdefault("p", shown("p_value", wording.p_value))
    if view.main is not view.classical:
        cells["Precision gained"] = lambda row: wording.percent(row["precision_gained"], sign="+")
    return cells


def _ratios(view: ModelView) -> pl.DataFrame:
    cohort, nested = view.cleaned.cohort, view.settings.design.nested
    # `conditional` has no hazard ratio for a caliper's variable, so there is nothing to gain on.
    calipers = set(nested.within if nested else ())
    fair = [not {basis.variable for basis, _ in own} <= calipers for own in cohort.model.columns]
    gained = pl.when(pl.Series(fair, dtype=pl.Boolean)).then("precision_gained")
    return ratio_table(cohort, *_fits(view)).with_columns(precision_gained=gained)


def _legend(view: ModelView) -> Iterator[str]:
    """What sets the estimates apart."""
    lead = wording.short_title(view.main.name).lower()
    for analysis in view.side_by_side:
        if analysis.failed:
            title = wording.short_title(analysis.name).lower()
            yield f"The {title} estimate could not be fitted; a warning says why."
        elif meaning := ESTIMATORS[analysis.name].meaning:
            yield meaning
            if np.isnan(analysis.estimates).any():
                yield "It has no value for a term that the matching accounts for."
    yield from (note.message for note in view.found.notes if note.code == "caliper_coefficient")
    if view.main is not view.classical:
        yield (
            f"The p value and the gain are the {lead} estimate's. Precision is one over the "
            f"variance, so +100% is like a {design_words(view.cleaned.cohort).study} study "
            "twice the size."
        )
    if omitted := left_out(view):
        yield omitted


def _leading(ratios: pl.DataFrame) -> pl.DataFrame:
    """The terms that open the report: not parts of curves, and not too many to read."""
    plain = ratios.filter(~pl.col("part_of_curve"))
    if len(plain) <= MOST_TERMS:
        return plain
    return plain.filter(pl.col("p_value").rank("ordinal") <= MOST_TERMS // 2)


def results(study: StudyView) -> Iterator[Block]:
    """Several models open with the paper's tables, and leave every term of one until later."""
    if not study.settings.has_cells:
        yield from _hazard_ratios(study.detailed)
    yield from main_tables(study)
    yield from _curves(study)
    if not study.settings.has_cells:
        yield from _joint_tests(study.detailed)
    yield from _risk(study)


def further_results(study: StudyView) -> Iterator[Block]:
    """Give what would push the warnings too far down the page."""
    view = study.detailed
    for name in table_names(study.settings):
        if caption := TABLES[name].caption:
            frame = table(study.findings, name)
            yield Table(name, caption, frame, {c: shown(c, _as_it_is) for c in frame.columns})
    if not view.main.terms:
        return
    if study.settings.has_cells:
        yield from _by_analysis(study)
        yield Heading(f"Every term, for {view.found.cell}")
        yield from (*_hazard_ratios(view), *_joint_tests(view))
    ratios, cells = _ratios(view), _ratio_cells(view)
    if len(_leading(ratios)) < len(ratios):
        yield Table("hazard_ratios", "Every term", ratios, cells, limit=None, labels=2)
    others = [fit for fit in view.found.analyses if fit.name not in _shown(view).values()]
    for number, start in enumerate(range(0, len(others), _COMPARED_AT_ONCE), 1):
        yield _comparison(number, (view.main, *others[start : start + _COMPARED_AT_ONCE]))


def _as_it_is(value: object) -> str:
    return wording.significant(value) if isinstance(value, float | None) else str(value)


def _by_analysis(study: StudyView) -> Iterator[Block]:
    """Set the estimates of each model's exposures side by side."""
    names, rows = side_by_side(study.settings), []
    for each in study.findings.models:
        fits = {analysis.name: analysis for analysis in each.analyses}
        for exposure in study.exposures:
            if exposure.label in each.exposures and not exposure.is_curve:
                *_, (term, words) = exposure.coefficients.items()
                ratios = [numbers.ratio(fits[name], term) for name in names]
                rows.append((each.cell.outcome, each.cell.model, words, *ratios))
    titles = list(map(wording.analysis_title, names))
    frame = pl.DataFrame(rows, ["Outcome", "Model", "Comparison", *titles], orient="row")
    if rows and len(names) > 1:
        caption, cells = "Hazard ratios (95% CI), by analysis", {n: n for n in frame.columns}
        note = "estimates.csv has every term of every analysis and cell."
        yield Table("analyses", caption, frame, cells, note, labels=3)


def _comparison(number: int, analyses: Sequence[Analysis]) -> Table:
    frame, cells = pl.DataFrame({"term": analyses[0].terms}), dict[str, Cell](Term="term")
    for analysis in analyses:
        prefix = f"{analysis.name}_"
        frame = frame.hstack(estimates_table([analysis]).select(pl.col(_ENDS).name.prefix(prefix)))
        cells[wording.analysis_title(analysis.name)] = _interval(prefix)
    caption = "Hazard ratios (95% CI) of the further analyses"
    return Table(f"comparison_{number}", caption, frame, cells)


def _hazard_ratios(view: ModelView) -> Iterator[Block]:
    if not view.main.terms:  # a scan without covariates
        return
    ratios, analyses = _ratios(view), _shown(view)
    leading, plain = _leading(ratios), ratios.filter(~pl.col("part_of_curve"))
    if leading.is_empty():
        # The workflow counts on this file, even when all terms are curves.
        yield Picture("forest", as_svg(forest_plot(ratios, analyses, view.labels)))
        if omitted := left_out(view):
            yield Text(omitted)
        return
    name = "hazard_ratios" if len(leading) == len(ratios) else "leading_hazard_ratios"
    caption, note = "Hazard ratios", " ".join(_legend(view))
    if len(leading) < len(plain):
        caption += f": the {len(leading)} smallest p values of {len(plain)}"
        note += " The p values are not adjusted for this choice. Further results has every term."
        yield Picture("forest_all_terms", as_svg(forest_plot(plain, analyses, view.labels)))
    yield Table(name, caption, leading, _ratio_cells(view), note, labels=2)
    figure = forest_plot(leading, analyses, view.labels)
    yield Picture("forest", as_svg(figure), "The hazard ratios, on a log scale.", as_png(figure))


def _curves(study: StudyView) -> Iterator[Block]:
    view = study.detailed
    parts = [curve_table(view.cleaned.cohort, *_fits(view))]
    if study.settings.has_cells:
        parts = list(_exposures_curves(study))
    if not any(map(len, parts)):
        return
    curves = panels = pl.concat(parts, how="diagonal_relaxed")
    medians = dict.fromkeys(
        f"{view.labels.variable(name)} {value:g}"
        for name, value in curves["variable", "reference"].rows()
    )
    if study.settings.has_cells:
        titles = ["outcome", "model", "variable"][: 2 + (curves["variable"].n_unique() > 1)]
        panels = curves.with_columns(variable=pl.concat_str(titles, separator=", "))
    names = panels["variable"].unique(maintain_order=True).to_list()
    caption = (
        f"Hazard ratios against the rounded median ({', '.join([*medians][:_MOST_CURVES])}), with "
        "pointwise 95% bands, from about the 5th to the 95th percentile. A variable that interacts "
        "with a curve is held at its reference level or its median."
    )
    if len(names) > _MOST_CURVES:
        caption += f" All {len(names)} curves are in tables/curves.csv."
    chosen = panels.filter(pl.col("variable").is_in(names[:_MOST_CURVES]))
    yield Heading("Nonlinear terms")
    yield Picture("curves", as_svg(curve_plot(chosen, _shown(view), view.labels)), caption)
    yield Table("curves", "", curves, {})


def _exposures_curves(study: StudyView) -> Iterator[pl.DataFrame]:
    """Those of each outcome's last model that has one."""
    curved = {exposure.label for exposure in study.exposures if exposure.is_curve}
    for models in study.findings.by_outcome.values():
        for found in [f for f in models if not f.reason and curved & f.exposures.keys()][-1:]:
            view = study.model(found)
            curves = curve_table(view.cleaned.cohort, *_fits(view))
            curves = curves.filter(pl.col("variable").is_in(view.cleaned.cohort.expensive))
            of_lead = curves.columns[: curves.columns.index("ci_high") + 1]
            cell = {"outcome": pl.lit(found.cell.outcome), "model": pl.lit(found.cell.model)}
            yield curves.select(of_lead, **cell).hstack(curves.drop(of_lead))


def _joint_tests(view: ModelView) -> Iterator[Block]:
    joint = [test for test in view.main.tests if test.df1 > 1]
    tests = tests_table(
        {view.main.name: (*joint, *view.found.further_tests.get(view.main.name, ()))}
    )
    cells: dict[str, Cell] = {
        "Term": "term",
        "F": shown("statistic", wording.fixed),
        "Degrees of freedom": _degrees_of_freedom,
        "p": shown("p_value", wording.p_value),
    }
    if len(tests):
        caption = "Tests that all the coefficients of a term are zero"
        caption += ", and of trend or nonlinearity" * (len(tests) > len(joint))
        yield Table("joint_tests", caption, tests, cells, limit=MOST_TERMS // 2)


def _degrees_of_freedom(row: Row) -> str:
    second = "\N{INFINITY}" if row["df2"] == math.inf else wording.count(row["df2"])
    return f"{row['df1']} and {second}"


def _risk(study: StudyView) -> Iterator[Block]:
    settings, fitted = study.settings, [f for f in study.findings.models if "risk" in f.tables]
    if not settings.risk:
        return
    if not fitted:
        yield Text("There are no absolute risks, since the last model could not be fitted.")
        return
    view, risks = study.model(fitted[0]), table(study.findings, "risk")
    start, profiles, unit = settings.risk.start, settings.risk.profiles, view.cleaned.time_unit

    def values(row: Row) -> str:
        """Once for each profile."""
        given = profiles[row["profile"]] if row["time"] == risks["time"][0] else {}
        return "; ".join(view.labels.value(name, value) for name, value in given.items())

    yield Heading("Absolute risk")
    competing = {bool(own.competing_event) for own in drawn_for(settings) or [settings.cohort]}
    if len(competing) > 1:
        spared = "every event"
        meaning = (
            "For an outcome with a competing event this is the cumulative incidence, "
            "and otherwise the risk in the absence of competing events."
        )
    elif any(competing):
        spared = "both events"
        meaning = (
            "This is the cumulative incidence: the chance of having the event, when the competing "
            "event may come first."
        )
    else:
        spared = "the event"
        meaning = (
            "This is the risk in the absence of competing events: where people can die of "
            "something else first, fewer will have the event. To allow for that, set "
            "cohort.competing_event."
        )
    if len(settings.models) > 1:
        meaning += " It comes from the last model."
    if start is not None:
        meaning += f" It is for someone free of {spared} at {wording.moment(start, unit)}."
    yield Text(meaning)
    cells: dict[str, Cell] = {
        **({"Outcome": "outcome"} if settings.outcomes else {}),
        "Profile": "profile",
        "Values": values,
        "By": lambda row: wording.moment(row["time"], unit),
        "Risk, % (95% CI)": _risk_cell,
    }
    yield Table("risk", "Risk by profile", risks, cells, labels=len(cells) - 2)
    if settings.outcomes:
        risks = risks.with_columns(profile=pl.concat_str("outcome", "profile", separator=", "))
    figure = risk_plot(risks.head(MOST_TERMS), view.main.name, unit)
    yield Picture("risk", as_svg(figure), "Risk by profile and time.")


def _risk_cell(row: Row) -> str:
    ends = (row["risk"], row["ci_low"], row["ci_high"])
    return wording.with_interval(*(None if end is None else 100 * end for end in ends))

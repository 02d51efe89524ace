"""The answer."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from supercohort.core.results import Analysis
from supercohort.report import wording
from supercohort.report.design_words import design_words
from supercohort.report.figures.canvas import as_png, as_svg
from supercohort.report.figures.estimates import curve_plot, forest_plot, risk_plot
from supercohort.report.inputs import ReportInputs
from supercohort.report.omissions import left_out
from supercohort.report.page import Block, Cell, Heading, Picture, Row, Table, Text, shown
from supercohort.report.ratios import column_prefix, curve_table, ratio_table
from supercohort.tables import estimates_table, risk_table, tests_table

MOST_TERMS = 30
_MOST_CURVES = 9
_COMPARED_AT_ONCE = 3
_ENDS = ("hazard_ratio", "ci_low", "ci_high")
_MEANINGS = {
    "efficient": "The efficient estimate uses the whole cohort, and does not depend on an "
    "imputation model.",
    "augmented": "The augmented estimate needs only the sampling design to be right, so it aims at "
    "the whole cohort's fit even if the Cox model is not exactly true.",
    "tempered": "The tempered estimate shrinks the weights of people at very high risk a little, "
    "so that none of them can sway it.",
    "stabilised": "The stabilised estimate shrinks the weights of people at high risk, so that "
    "none of them can sway it.",
    "case_cohort": "The case-cohort estimate uses only the cases and the subcohort.",
    "samuelsen": "The Samuelsen estimate lets each control serve every case, weighted by their "
    "chance of being drawn.",
    "conditional": "The conditional estimate compares each case with their own controls, and "
    "needs no weights.",
}


def _interval(prefix: str = "") -> Cell:
    def cell(row: Row) -> str:
        ratio, low, high = (row[prefix + end] for end in _ENDS)
        return wording.ratio_with_interval(ratio, low, high, _narrowest(row))

    return cell


def _narrowest(row: Row) -> float:
    prefixes = [key.removesuffix("ci_low") for key in row if key.endswith("ci_low")]
    ends = [(row[prefix + "ci_low"], row[prefix + "ci_high"]) for prefix in prefixes]
    return min((high - low for low, high in ends if low and high and high > low), default=math.inf)


def _shown(inputs: ReportInputs) -> dict[str, str]:
    """The analyses that stand side by side, by the prefix of their columns."""
    lead, *others = (analysis.name for analysis in inputs.side_by_side)
    return {"": lead} | {column_prefix(name): name for name in others}


def _fits(inputs: ReportInputs) -> tuple[Analysis, ...]:
    """The lead, then those with prefixed columns: the same ones whichever leads."""
    further = [inputs.named(name) for name in inputs.settings.standard[1:]]
    if inputs.imputed and inputs.imputed.analysis.name != inputs.main.name:
        further.append(inputs.imputed.analysis)
    return inputs.main, inputs.classical, *further


def _ratio_cells(inputs: ReportInputs) -> dict[str, Cell]:
    analyses = _shown(inputs)
    cells: dict[str, Cell] = {"Term": "term", "Comparison": "unit"}
    for prefix, name in analyses.items():
        cells[f"{wording.short_title(name)} HR (95% CI)"] = _interval(prefix)
        cells.setdefault("p", shown("p_value", wording.p_value))
    if inputs.main is not inputs.classical:
        cells["Precision gained"] = lambda row: wording.percent(row["precision_gained"], sign="+")
    return cells


def _ratios(inputs: ReportInputs) -> pl.DataFrame:
    cohort, nested = inputs.cleaned.cohort, inputs.settings.design.nested
    # `conditional` has no hazard ratio for a caliper's variable, so there is nothing to gain on.
    calipers = set(nested.within if nested else ())
    fair = [not {basis.variable for basis, _ in own} <= calipers for own in cohort.model.columns]
    gained = pl.when(pl.Series(fair)).then("precision_gained")
    return ratio_table(cohort, *_fits(inputs)).with_columns(precision_gained=gained)


def _legend(inputs: ReportInputs) -> Iterator[str]:
    """What sets the estimates apart."""
    lead = wording.short_title(inputs.main.name).lower()
    for analysis in inputs.side_by_side:
        if np.isnan(analysis.estimates).all():
            title = wording.short_title(analysis.name).lower()
            yield f"The {title} estimate could not be fitted; a warning says why."
        elif analysis.name in _MEANINGS:
            yield _MEANINGS[analysis.name]
            if np.isnan(analysis.estimates).any():
                yield "It has no value for a term that the matching accounts for."
    yield from (note.message for note in inputs.notes if note.code == "caliper_coefficient")
    if inputs.main is not inputs.classical:
        yield (
            f"The p value and the gain are the {lead} estimate's. Precision is one over the "
            f"variance, so +100% is like a {design_words(inputs.cleaned.cohort).study} study "
            "twice the size."
        )
    if omitted := left_out(inputs):
        yield omitted


def _leading(ratios: pl.DataFrame) -> pl.DataFrame:
    """The terms that open the report: not parts of curves, and not too many to read."""
    plain = ratios.filter(~pl.col("part_of_curve"))
    if len(plain) <= MOST_TERMS:
        return plain
    return plain.filter(pl.col("p_value").rank("ordinal") <= MOST_TERMS // 2)


def results(inputs: ReportInputs) -> Iterator[Block]:
    yield from _hazard_ratios(inputs)
    yield from _curves(inputs)
    yield from _joint_tests(inputs)
    yield from _risk(inputs)


def further_results(inputs: ReportInputs) -> Iterator[Block]:
    """What would push the warnings too far down the page."""
    ratios, cells = _ratios(inputs), _ratio_cells(inputs)
    if len(_leading(ratios)) < len(ratios):
        yield Table("hazard_ratios", "Every term", ratios, cells, limit=None, labels=2)
    others = [fit for fit in inputs.analyses if fit.name not in _shown(inputs).values()]
    for number, start in enumerate(range(0, len(others), _COMPARED_AT_ONCE), 1):
        yield _comparison(number, (inputs.main, *others[start : start + _COMPARED_AT_ONCE]))


def _comparison(number: int, analyses: Sequence[Analysis]) -> Table:
    frame, cells = pl.DataFrame({"term": analyses[0].terms}), dict[str, Cell](Term="term")
    for analysis in analyses:
        prefix = f"{analysis.name}_"
        frame = frame.hstack(estimates_table([analysis]).select(pl.col(_ENDS).name.prefix(prefix)))
        cells[wording.analysis_title(analysis.name)] = _interval(prefix)
    caption = "Hazard ratios (95% CI) of the further analyses"
    return Table(f"comparison_{number}", caption, frame, cells)


def _hazard_ratios(inputs: ReportInputs) -> Iterator[Block]:
    ratios, analyses = _ratios(inputs), _shown(inputs)
    leading, plain = _leading(ratios), ratios.filter(~pl.col("part_of_curve"))
    if leading.is_empty():
        # The workflow counts on this file, even when all terms are curves.
        yield Picture("forest", as_svg(forest_plot(ratios, analyses, inputs.labels)))
        if omitted := left_out(inputs):
            yield Text(omitted)
        return
    name = "hazard_ratios" if len(leading) == len(ratios) else "leading_hazard_ratios"
    caption, note = "Hazard ratios", " ".join(_legend(inputs))
    if len(leading) < len(plain):
        caption += f": the {len(leading)} smallest p values of {len(plain)}"
        note += " The p values are not adjusted for this choice. Further results has every term."
        yield Picture("forest_all_terms", as_svg(forest_plot(plain, analyses, inputs.labels)))
    yield Table(name, caption, leading, _ratio_cells(inputs), note, labels=2)
    figure = forest_plot(leading, analyses, inputs.labels)
    yield Picture("forest", as_svg(figure), "The hazard ratios, on a log scale.", as_png(figure))


def _curves(inputs: ReportInputs) -> Iterator[Block]:
    curves = curve_table(inputs.cleaned.cohort, *_fits(inputs))
    if curves.is_empty():
        return
    names = curves["variable"].unique(maintain_order=True).to_list()
    chosen = curves.filter(pl.col("variable").is_in(names[:_MOST_CURVES]))
    medians = [
        f"{inputs.labels.variable(name)} {value:g}"
        for name, value in dict(chosen["variable", "reference"].rows()).items()
    ]
    caption = (
        f"Hazard ratios against the rounded median ({', '.join(medians)}), with pointwise 95% "
        "bands, from about the 5th to the 95th percentile. A variable that interacts with a curve "
        "is held at its reference level or its median."
    )
    if len(names) > _MOST_CURVES:
        caption += f" All {len(names)} curves are in tables/curves.csv."
    yield Heading("Nonlinear terms")
    yield Picture("curves", as_svg(curve_plot(chosen, _shown(inputs), inputs.labels)), caption)
    yield Table("curves", "", curves, {})


def _joint_tests(inputs: ReportInputs) -> Iterator[Block]:
    tests = tests_table([inputs.main]).filter(pl.col("df1") > 1)
    if len(tests):
        yield Table(
            "joint_tests",
            "Tests that all the coefficients of a term are zero",
            tests,
            {
                "Term": "term",
                "F": shown("statistic", wording.fixed),
                "Degrees of freedom": _degrees_of_freedom,
                "p": shown("p_value", wording.p_value),
            },
            limit=MOST_TERMS // 2,
        )


def _degrees_of_freedom(row: Row) -> str:
    second = "\N{INFINITY}" if row["df2"] == math.inf else wording.count(row["df2"])
    return f"{row['df1']} and {second}"


def _risk(inputs: ReportInputs) -> Iterator[Block]:
    if inputs.risk is None or inputs.settings.risk is None:
        return
    start, profiles = inputs.settings.risk.start, inputs.settings.risk.profiles
    risks, unit = risk_table(inputs.risk), inputs.cleaned.time_unit

    def values(row: Row) -> str:
        """Once for each profile."""
        given = profiles[row["profile"]] if row["time"] == risks["time"][0] else {}
        return "; ".join(inputs.labels.value(name, value) for name, value in given.items())

    yield Heading("Absolute risk")
    if inputs.settings.cohort.competing_event:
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
    if start is not None:
        meaning += f" It is for someone free of {spared} at {wording.moment(start, unit)}."
    yield Text(meaning)
    yield Table(
        "risk",
        "Risk by profile",
        risks,
        {
            "Profile": "profile",
            "Values": values,
            "By": lambda row: wording.moment(row["time"], unit),
            "Risk, % (95% CI)": _risk_cell,
        },
        labels=2,
    )
    figure = risk_plot(risks.head(MOST_TERMS), inputs.main.name, unit)
    yield Picture("risk", as_svg(figure), "Risk by profile and time.")


def _risk_cell(row: Row) -> str:
    ends = (row["risk"], row["ci_low"], row["ci_high"])
    return wording.with_interval(*(None if end is None else 100 * end for end in ends))

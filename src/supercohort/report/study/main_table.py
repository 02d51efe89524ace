"""The table that goes into the paper: a block for each outcome, and a row for each model."""

from collections.abc import Callable, Iterator, Sequence

import polars as pl

from supercohort.cells.exposure_groups import Group
from supercohort.cells.findings import Findings
from supercohort.cells.grid import models
from supercohort.cells.hypotheses import NONLINEARITY, TREND
from supercohort.diagnostics.disclosure import FEWEST
from supercohort.report import wording
from supercohort.report.figures.canvas import as_svg
from supercohort.report.figures.estimates import curve_plot
from supercohort.report.page import Block, Picture, Table
from supercohort.report.ratios import curve_table
from supercohort.report.study import numbers
from supercohort.report.study.inputs import Exposure, StudyInputs

_ACROSS = 3  # coefficients in one table
_MOST_CURVES = 9
_MOST_ON_CONSOLE = 6
Line = list[str]


def main_tables(inputs: StudyInputs) -> Iterator[Block]:
    tables = [_of_groups(inputs, e) for e in inputs.exposures if len(e.groups) > 1]
    plain = [
        (exposure, name)
        for exposure in inputs.exposures
        for name in exposure.coefficients
        if not (exposure.groups or exposure.is_curve)
    ]
    tables += [_of_slopes(inputs, plain[k : k + _ACROSS]) for k in range(0, len(plain), _ACROSS)]
    tables += [_of_curve(inputs, exposure) for exposure in inputs.exposures if exposure.is_curve]
    for number, table in enumerate(tables, 1):
        yield table(f"main_{number}")
    yield from _curves(inputs)
    yield _models(inputs)


def console_table(inputs: StudyInputs) -> tuple[tuple[str, ...], ...]:
    """Of groups, the last against the reference. A curve has no one hazard ratio."""
    rows = [("outcome", "model", "term", "cases", "HR (95% CI)", "p", "p for trend")]
    shown = [exposure for exposure in inputs.exposures if not exposure.is_curve]
    for each in (each for ladder in inputs.ladders.values() for each in ladder):
        own = [exposure for exposure in shown if exposure.label in each.exposures]
        start, lead = (each.cell.outcome, each.cell.model), each.analyses[0]
        cases = numbers.cases(each)
        if not own:
            rows.append(
                (*start, "", cases, numbers.NOT_FITTED if each.reason else "a curve", "", "")
            )
        for exposure in own[:_MOST_ON_CONSOLE]:
            *_, name = exposure.coefficients
            trend = numbers.p_of_test(each, TREND + exposure.label) * (len(exposure.groups) > 2)
            found = numbers.ratio(lead, name), numbers.p_of_coefficient(lead, name)
            rows.append((*start, name, cases, *found, trend))
    has_trend = any(row[-1] for row in rows[1:])
    return tuple(row if has_trend else row[:-1] for row in rows)


def _of_groups(inputs: StudyInputs, exposure: Exposure) -> Callable[[str], Table]:
    groups, label = exposure.groups, exposure.label
    tests = [f.further_tests.values() for ladder in inputs.ladders.values() for f in ladder]
    is_ordered = any(t.term == TREND + label for own in tests for each in own for t in each)

    def counts(findings: Findings) -> list[Line]:
        own = findings.groups[label]
        hidden = _withheld(own)
        cases = ["withheld" if g in hidden else wording.count(g.cases) for g in own]
        times = ["withheld" if g.measured < FEWEST else wording.count(g.person_time) for g in own]
        known = own[0].person_time is not None
        return [["Cases", *cases, ""], *[[inputs.person_time, *times, ""]] * known]

    def line(findings: Findings) -> Line:
        lead = findings.analyses[0]
        ratios = (
            numbers.ratio(lead, g.coefficient) if g.coefficient else "1 (reference)" for g in groups
        )
        if len(groups) == 2:
            return [*ratios, numbers.p_of_coefficient(lead, *exposure.coefficients)]
        return [*ratios, numbers.p_of_test(findings, TREND * is_ordered + label)]

    headers = [*(group.words for group in groups), "p for trend" if is_ordered else "p"]
    note = "Cases are those with a measured value."
    if groups[0].person_time is not None:
        note += f" {inputs.person_time} of the cohort, estimated from the sample by its weights."
    if is_ordered:
        note += " The trend is over the groups' numbers."
    if where := next(iter(exposure.coefficients.values())).partition(", at ")[2]:
        note += f" The hazard ratios hold at {where}."
    caption = f"Hazard ratios (95% CI) by {exposure.title}"
    return _blocks(inputs, [exposure], caption, headers, counts, line, note)


def _withheld(groups: Sequence[Group]) -> list[Group]:
    """Subtraction would give one small count away, so the next smallest goes too."""
    by_size = sorted((group for group in groups if group.cases), key=lambda group: group.cases)
    small = [group for group in by_size if group.cases < FEWEST]
    return by_size[:2] if len(small) == 1 else small


def _of_slopes(inputs: StudyInputs, shown: list[tuple[Exposure, str]]) -> Callable[[str], Table]:
    def line(findings: Findings) -> Line:
        lead, cells = findings.analyses[0], _size(findings)
        for exposure, name in shown:
            found = [numbers.ratio(lead, name), numbers.p_of_coefficient(lead, name)]
            cells += found if exposure.label in findings.exposures or findings.reason else ["", ""]
        return cells

    headers = ["Cases", inputs.person_time]
    every = [words for exposure in inputs.exposures for words in exposure.coefficients.values()]
    for exposure, name in shown:
        words = exposure.coefficients[name]  # two reagents for one protein share their label
        headers += [f"{words} ({name})" if every.count(words) > 1 else words, "p"]
    exposures = [exposure for exposure, _ in shown]
    return _blocks(
        inputs, exposures, "Hazard ratios (95% CI)", headers, lambda _: [], line, _of_cases(inputs)
    )


def _of_curve(inputs: StudyInputs, exposure: Exposure) -> Callable[[str], Table]:
    def line(findings: Findings) -> Line:
        labels = exposure.label, NONLINEARITY + exposure.label
        return [*_size(findings), *(numbers.p_of_test(findings, label) for label in labels)]

    headers = ["Cases", inputs.person_time, "p overall", "p for nonlinearity"]
    caption = f"Tests of the curve of {exposure.title}"
    return _blocks(inputs, [exposure], caption, headers, lambda _: [], line, _of_cases(inputs))


def _of_cases(inputs: StudyInputs) -> str:
    ladders = inputs.ladders.values()
    if not any(" of " in numbers.cases(each) for ladder in ladders for each in ladder):
        return ""
    matched = " and a control" * (inputs.settings.lead == "conditional")
    return f"Where the cases have two numbers, the first is of those with every assay{matched}."


def _size(findings: Findings) -> Line:
    return [numbers.cases(findings), wording.count(findings.size.person_time)]


def _blocks(
    inputs: StudyInputs,
    exposures: list[Exposure],
    caption: str,
    headers: list[str],
    counts: Callable[[Findings], list[Line]],
    line: Callable[[Findings], Line],
    note: str = "",
) -> Callable[[str], Table]:
    """With the models that have one of these exposures. It waits for its name."""

    def has_one(findings: Findings) -> bool:
        return any(exposure.label in findings.exposures for exposure in exposures)

    used = {f.cell.model for ladder in inputs.ladders.values() for f in ladder if has_one(f)}
    rows: list[Line] = []
    headings, blank = set(), [""] * (len(headers) - 1)
    for outcome, ladder in inputs.ladders.items():
        headings.add(len(rows))
        rows.append([outcome, "", *blank])
        rows += next((counts(each) for each in ladder if has_one(each)), [])
        for each in (each for each in ladder if each.cell.model in used):
            name = each.cell.model if inputs.settings.models else "HR (95% CI)"
            rows.append([name, *(line(each) if has_one(each) else [numbers.NOT_FITTED, *blank])])
    frame = pl.DataFrame(rows, _distinct(["Outcome and model", *headers]), orient="row")
    cells = {name: name for name in frame.columns}
    return lambda name: Table(
        name, caption, frame, cells, note, limit=None, headings=frozenset(headings)
    )


def _distinct(headers: list[str]) -> list[str]:
    """By trailing spaces, since a frame's names must differ."""
    return [header + " " * headers[:place].count(header) for place, header in enumerate(headers)]


def _curves(inputs: StudyInputs) -> Iterator[Block]:
    """Of each outcome's last model that has a curve."""
    curved, parts = {exposure.label for exposure in inputs.exposures if exposure.is_curve}, []
    for outcome, ladder in inputs.ladders.items():
        for each in [f for f in ladder if not f.reason and curved & f.exposures.keys()][-1:]:
            single = inputs.as_single(each.cell)
            curves = curve_table(single.cleaned.cohort, single.main)
            curves = curves.filter(pl.col("variable").is_in(single.cleaned.cohort.expensive))
            if len(curves):
                parts.append(
                    curves.with_columns(outcome=pl.lit(outcome), model=pl.lit(each.cell.model))
                )
    if not parts:
        return
    curves = pl.concat(parts)
    title = "{}, {}: {}" if curves["variable"].n_unique() > 1 else "{}, {}"
    columns = ("outcome", "model", "variable")[: title.count("{}")]
    panels = curves.with_columns(variable=pl.format(title, *columns))
    first = panels["variable"].unique(maintain_order=True).head(_MOST_CURVES).to_list()
    shown = panels.filter(pl.col("variable").is_in(first))
    figure = curve_plot(shown, {"": inputs.settings.lead}, inputs.described.labels)
    medians = dict.fromkeys(
        f"{inputs.described.labels.variable(name)} {value:g}"
        for name, value in curves["variable", "reference"].rows()
    )
    caption = (
        f"Hazard ratios against the rounded median ({', '.join(medians)}), with pointwise 95% "
        "bands, from about the 5th to the 95th percentile. Every curve is in tables/curves.csv."
    )
    yield Picture("curves", as_svg(figure), caption)
    yield Table("curves", "", curves, {})


def _models(inputs: StudyInputs) -> Table:
    frame = pl.DataFrame(list(models(inputs.settings).items()), ["model", "formula"], orient="row")
    note = (
        "An outcome's models are fitted to the same people: anyone whom one model must exclude is "
        "excluded from all. "
        * (len(frame) > 1 and inputs.settings.cohort.same_people)
        + "Cut points, knots and SDs are the same in every row, subgroup and lag."
    )
    cells = {"Model": "model", "Terms": "formula"}
    return Table("models", "The models", frame, cells, note, limit=None, labels=2)

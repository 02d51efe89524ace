"""The subgroups and the lags, as forest plots."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from itertools import groupby

import polars as pl

from supercohort.cells.findings import CellFindings
from supercohort.cells.grid import Cell
from supercohort.cells.hypotheses import HETEROGENEITY, TREND
from supercohort.report import cell_numbers as numbers
from supercohort.report import wording
from supercohort.report.figures.canvas import as_png, as_svg
from supercohort.report.figures.cells import Line, limits, numbered_forest
from supercohort.report.page import Block, Picture, Table, Text, shown
from supercohort.report.views import Exposure, StudyView

_MOST_EXPOSURES = 3


def subgroups(view: StudyView) -> Iterator[Block]:
    if not view.findings.subgroups:
        return
    if not _of_last_model(view):
        yield _no_exposure(view)
        return
    yield Text(
        f"{_last_model(view)} is fitted again in each group, without any term that does not "
        "vary there. The p value tests that all of the exposure's "
        "hazard ratios are the same in the groups that could be fitted. It is not adjusted for "
        "the number of tests."
    )
    for number, exposure in enumerate(_plotted(view), 1):
        plots = {o: list(_of_subgroups(view, o, exposure)) for o in view.findings.by_outcome}
        span = limits([line for lines in plots.values() for line in lines])
        for place, (outcome, lines) in enumerate(plots.items(), 1):
            figure = numbered_forest(outcome, "p, heterog.", lines, span)
            caption = f"{outcome}: {_contrast(exposure)}, by subgroup."
            yield Picture(f"subgroups_{number}_{place}", as_svg(figure), caption, as_png(figure))
        everything = [line for o, lines in plots.items() for line in (Line(o), *lines)]
        yield _as_table(f"subgroups_{number}", "p for heterogeneity", everything)
    if len(_plotted(view)) < len(_of_last_model(view)):
        yield _heterogeneity(view)


def lags(view: StudyView) -> Iterator[Block]:
    if not view.settings.lags:
        return
    if not _of_last_model(view):
        yield _no_exposure(view)
        return
    yield Text(
        f"{_last_model(view)} is fitted again with follow-up starting later. People whose "
        "follow-up ended sooner are left out, cases or not."
    )
    for number, exposure in enumerate(_plotted(view), 1):
        lines = [line for o in view.findings.by_outcome for line in _of_lags(view, o, exposure)]
        header = "p for trend" if any(line.p_value for line in lines) else ""
        figure = numbered_forest("Follow-up", header, lines, limits(lines))
        caption = f"{_contrast(exposure)}, by the start of follow-up."
        yield Picture(f"lags_{number}", as_svg(figure), caption, as_png(figure))
        yield _as_table(f"lags_{number}", "p for trend", lines)
    if len(_plotted(view)) < len(_of_last_model(view)):
        yield Text("Curves, and any further exposures, are in estimates.csv and tests.csv.")


def _no_exposure(view: StudyView) -> Text:
    files = "estimates.csv and scan.csv" if view.settings.scan else "estimates.csv"
    return Text(
        f"{_last_model(view)} has no fitted exposure to plot. Each cell's rows are in {files}."
    )


def _last_model(view: StudyView) -> str:
    names = [*view.settings.models]
    return f"The model '{names[-1]}'" if names else "The model"


def _of_last_model(view: StudyView) -> list[Exposure]:
    labels = {
        label
        for own_models in view.findings.by_outcome.values()
        for label in own_models[-1].exposures
    }
    return [exposure for exposure in view.exposures if exposure.label in labels]


def _plotted(view: StudyView) -> list[Exposure]:
    return [e for e in _of_last_model(view) if not e.is_curve][:_MOST_EXPOSURES]


def _contrast(exposure: Exposure) -> str:
    return [*exposure.coefficients.values()][-1]


def _line(words: str, findings: CellFindings, exposure: Exposure) -> Line:
    """A term whose interaction has left the model is no longer the same contrast."""
    (*_, name), lead = exposure.coefficients, findings.analyses[0]
    ratio = numbers.ratio(lead, name) if name in lead.terms or findings.reason else "does not apply"
    return Line(words, numbers.cases(findings), ratio, ends=numbers.ends(lead, name))


def _of_subgroups(view: StudyView, outcome: str, exposure: Exposure) -> Iterator[Line]:
    results, whole = view.findings, view.findings.by_outcome[outcome][-1]
    yield replace(_line("Everyone", whole, exposure), is_heading=True)
    for (term, title), groups in groupby(results.subgroups, lambda g: (g.term, g.title)):
        tests = results.heterogeneity[replace(whole.cell, subgroup=term)][view.settings.lead]
        p_value = wording.p_value(numbers.p_among(tests, HETEROGENEITY + exposure.label))
        yield Line(title, p_value=p_value, is_heading=True)
        for group in groups:
            findings = results.by_cell[replace(whole.cell, subgroup=group.label)]
            yield _line(group.words, findings, exposure)


def _of_lags(view: StudyView, outcome: str, exposure: Exposure) -> Iterator[Line]:
    whole, unit = view.findings.by_outcome[outcome][-1].cell, view.detailed.cleaned.time_unit
    yield Line(outcome, is_heading=True)
    for lag in (0.0, *view.settings.lags):
        findings = view.findings.by_cell[replace(whole, lag=lag)]
        words = f"After {wording.moment(lag, unit)}" if lag else "From entry"
        trend = numbers.p_of_test(findings, TREND + exposure.label) * (len(exposure.groups) > 2)
        yield replace(_line(words, findings, exposure), p_value=trend)


def _as_table(name: str, last_header: str, lines: list[Line]) -> Table:
    rows = [(line.words, line.cases, line.ratio, line.p_value) for line in lines]
    frame = pl.DataFrame(rows, ["Group", "Cases", "HR (95% CI)", last_header], orient="row")
    headings = frozenset(k for k, line in enumerate(lines) if line.is_heading or not line.cases)
    return Table(name, "", frame, {}, headings=headings)


def _heterogeneity(view: StudyView) -> Table:
    def rows(cell: Cell) -> Iterator[dict[str, object]]:
        for test in view.findings.heterogeneity[cell][view.settings.lead]:
            exposure = test.term.removeprefix(HETEROGENEITY)
            yield asdict(cell) | {"exposure": exposure, "p_value": test.p_value}

    schema = dict.fromkeys(("outcome", "subgroup", "exposure"), pl.String)
    found = [row for cell in view.findings.heterogeneity for row in rows(cell)]
    frame = pl.DataFrame(found, {**schema, "p_value": pl.Float64})
    cells = {"Outcome": "outcome", "Groups": "subgroup", "Exposure": "exposure"}
    return Table(
        "heterogeneity",
        "Heterogeneity of every exposure, plotted or not",
        frame,
        {**cells, "p": shown("p_value", wording.p_value)},
        "Each group's coefficients are in estimates.csv.",
        labels=3,
    )

"""The table that goes into the paper: a block for each outcome, and a row for each model."""

from collections.abc import Callable, Iterator, Sequence

import polars as pl

from supercohort.cells.exposure_groups import Group
from supercohort.cells.findings import CellFindings
from supercohort.cells.grid import models
from supercohort.cells.hypotheses import NONLINEARITY, TREND
from supercohort.diagnostics.disclosure import FEWEST
from supercohort.estimators.registry import ESTIMATORS
from supercohort.report import cell_numbers as numbers
from supercohort.report import wording
from supercohort.report.page import Block, Table
from supercohort.report.views import Exposure, StudyView

_ACROSS = 3  # coefficients in one table
Line = list[str]


def main_tables(view: StudyView) -> Iterator[Block]:
    tables = [_of_groups(view, e) for e in view.exposures if len(e.groups) > 1]
    plain = [
        (exposure, name)
        for exposure in view.exposures
        for name in exposure.coefficients
        # A single model's slopes are all in its table of hazard ratios.
        if view.settings.has_cells and not (exposure.groups or exposure.is_curve)
    ]
    tables += [_of_slopes(view, plain[k : k + _ACROSS]) for k in range(0, len(plain), _ACROSS)]
    tables += [_of_curve(view, exposure) for exposure in view.exposures if exposure.is_curve]
    for number, table in enumerate(tables, 1):
        yield table(f"main_{number}")
    if view.settings.has_cells:
        yield _models(view)


def _of_groups(view: StudyView, exposure: Exposure) -> Callable[[str], Table]:
    groups, label = exposure.groups, exposure.label
    tests = [f.further_tests.values() for f in view.findings.models]
    is_ordered = any(t.term == TREND + label for own in tests for each in own for t in each)

    def counts(findings: CellFindings) -> list[Line]:
        own = findings.groups[label]
        hidden = _withheld(own)
        cases = ["withheld" if g in hidden else wording.count(g.cases) for g in own]
        times = ["withheld" if g.measured < FEWEST else wording.count(g.person_time) for g in own]
        known = own[0].person_time is not None
        return [["Cases", *cases, ""], *[[view.person_time, *times, ""]] * known]

    def line(findings: CellFindings) -> Line:
        lead = findings.analyses[0]
        ratios = (
            numbers.ratio(lead, g.coefficient) if g.coefficient else "1 (reference)" for g in groups
        )
        if len(groups) == 2:
            return [*ratios, numbers.p_of_coefficient(lead, *exposure.coefficients)]
        return [*ratios, numbers.p_of_test(findings, TREND * is_ordered + label)]

    headers = [*(group.words for group in groups), "p for trend" if is_ordered else "p"]
    note = "Cases are those with a measured value."
    if groups[0].person_time is not None and not view.detailed.cleaned.cohort.is_all_assayed:
        note += f" {view.person_time} of the cohort, estimated from the sample by its weights."
    if is_ordered:
        note += " The trend is over the groups' numbers."
    if exposure.held_at:
        note += f" The hazard ratios hold at {exposure.held_at}."
    caption = f"Hazard ratios (95% CI) by {exposure.title}"
    return _blocks(view, [exposure], caption, headers, counts, line, note)


def _withheld(groups: Sequence[Group]) -> list[Group]:
    """Subtraction would give one small count away, so the next smallest goes too."""
    by_size = sorted((group for group in groups if group.cases), key=lambda group: group.cases)
    small = [group for group in by_size if group.cases < FEWEST]
    return by_size[:2] if len(small) == 1 else small


def _of_slopes(view: StudyView, shown: list[tuple[Exposure, str]]) -> Callable[[str], Table]:
    def line(findings: CellFindings) -> Line:
        lead, cells = findings.analyses[0], _size(findings)
        for exposure, name in shown:
            found = [numbers.ratio(lead, name), numbers.p_of_coefficient(lead, name)]
            cells += found if exposure.label in findings.exposures or findings.reason else ["", ""]
        return cells

    headers = ["Cases", view.person_time]
    every = [words for exposure in view.exposures for words in exposure.coefficients.values()]
    for exposure, name in shown:
        words = exposure.coefficients[name]  # two reagents for one protein share their label
        headers += [f"{words} ({name})" if every.count(words) > 1 else words, "p"]
    exposures = [exposure for exposure, _ in shown]
    return _blocks(
        view, exposures, "Hazard ratios (95% CI)", headers, lambda _: [], line, _of_cases(view)
    )


def _of_curve(view: StudyView, exposure: Exposure) -> Callable[[str], Table]:
    def line(findings: CellFindings) -> Line:
        labels = exposure.label, NONLINEARITY + exposure.label
        return [*_size(findings), *(numbers.p_of_test(findings, label) for label in labels)]

    headers = ["Cases", view.person_time, "p overall", "p for nonlinearity"]
    caption = f"Tests of the curve of {exposure.title}"
    return _blocks(view, [exposure], caption, headers, lambda _: [], line, _of_cases(view))


def _of_cases(view: StudyView) -> str:
    if not any(f.measured_cases not in (None, f.size.cases) for f in view.findings.models):
        return ""
    matched = " and a control" * (ESTIMATORS[view.settings.lead].is_conditional)
    return f"Where the cases have two numbers, the first is of those with every assay{matched}."


def _size(findings: CellFindings) -> Line:
    return [numbers.cases(findings), wording.count(findings.size.person_time)]


def _blocks(
    view: StudyView,
    exposures: list[Exposure],
    caption: str,
    headers: list[str],
    counts: Callable[[CellFindings], list[Line]],
    line: Callable[[CellFindings], Line],
    note: str = "",
) -> Callable[[str], Table]:
    """With the models that have one of these exposures. It waits for its name."""

    def has_one(findings: CellFindings) -> bool:
        return any(exposure.label in findings.exposures for exposure in exposures)

    used = {f.cell.model for f in view.findings.models if has_one(f)}
    # A model that could never be cleaned has no known exposures, and must not vanish.
    used |= models(view.settings).keys() - {
        f.cell.model for f in view.findings.models if f.exposures or not f.reason
    }
    unnamed = "Tests" if exposures[0].is_curve else "HR (95% CI)"
    rows: list[Line] = []
    headings, blank = set(), [""] * (len(headers) - 1)
    for outcome, own_models in view.findings.by_outcome.items():
        headings.add(len(rows))
        rows.append([outcome, "", *blank])
        rows += next((counts(each) for each in own_models if has_one(each)), [])
        for each in (each for each in own_models if each.cell.model in used):
            name = each.cell.model if view.settings.models else unnamed
            rows.append([name, *(line(each) if has_one(each) else [numbers.NOT_FITTED, *blank])])
    frame = pl.DataFrame(rows, _distinct(["Outcome and model", *headers]), orient="row")
    cells = {name: name for name in frame.columns}
    return lambda name: Table(
        name, caption, frame, cells, note, limit=None, headings=frozenset(headings)
    )


def _distinct(headers: list[str]) -> list[str]:
    """By trailing spaces, since a frame's names must differ."""
    return [header + " " * headers[:place].count(header) for place, header in enumerate(headers)]


def _models(view: StudyView) -> Table:
    frame = pl.DataFrame(list(models(view.settings).items()), ["model", "formula"], orient="row")
    note = (
        "An outcome's models are fitted to the same people: anyone whom one model must exclude is "
        "excluded from all. "
        * (len(frame) > 1 and view.settings.cohort.same_people)
        + "Cut points, knots and SDs are the same in every row, subgroup and lag."
    )
    cells = {"Model": "model", "Terms": "formula"}
    return Table("models", "The models", frame, cells, note, limit=None, labels=2)

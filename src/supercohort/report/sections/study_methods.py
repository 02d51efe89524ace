"""The methods of a study: what its cells are, and which tests they had."""

from collections.abc import Iterator

from supercohort.cells.grid import Cell, cell_settings
from supercohort.cells.hypotheses import HETEROGENEITY, NONLINEARITY, TREND
from supercohort.core.phrases import counted, listed
from supercohort.derived.registry import table
from supercohort.estimators.plan import estimators, first_imputed
from supercohort.report import wording
from supercohort.report.page import Block, Text
from supercohort.report.views import StudyView

_MOST_NAMES = 24


def study_methods(view: StudyView) -> Iterator[Block]:
    if not view.settings.has_cells:
        return
    yield Text(" ".join((*_outcomes(view), *_models(view), *_parts(view))))
    example = view.detailed.found.cell
    model = f" and the model '{example.model}'" if view.settings.models else ""
    yield Text(
        f"What follows has the numbers of '{example.outcome}'{model}. Every other analysis was "
        "done in the same way."
    )


def _outcomes(view: StudyView) -> Iterator[str]:
    settings = view.settings
    if len(settings.outcomes) < 2:
        return
    described = []
    for name, (first, *_) in view.findings.by_outcome.items():
        event = wording.outcome(cell_settings(settings, Cell(name, first.cell.model)).cohort)
        cases = "" if first.size.cases is None else f", {counted(first.size.cases, 'case')}"
        described.append(f"{name} ('{event}'{cases})")
    yield f"We studied {len(described)} outcomes: {listed(described, _MOST_NAMES)}."
    if settings.design.nested:
        yield "The conditional analysis of an outcome used the sets that were drawn for it."
        if settings.has_weights:
            yield "The other analyses used the controls of every outcome."
    users = [each.name for each in estimators(settings) if each.uses_other_cases]
    if users and any(each.other_cases for each in view.findings.cells):
        yield (
            f"In the {listed(users)} analysis, another outcome's cases joined the measured "
            "non-cases with a weight of 1, as they had been assayed for certain. The other "
            "analyses did not use their assays."
        )


def _models(view: StudyView) -> Iterator[str]:
    models, same_people = view.settings.models, view.settings.cohort.same_people
    if len(models) > 1:
        described = [f"{name} ({formula})" for name, formula in models.items()]
        yield (
            f"We fitted {len(models)} models"
            + (" to the same people" if same_people else ", each to its own people")
            + f": {listed(described, _MOST_NAMES)}."
        )
    source = "the subcohort" if view.settings.outcomes else "the weighted sample"
    if view.settings.design.nested:
        source = "the weighted sample" if view.settings.has_weights else "the controls"
    if view.detailed.cleaned.cohort.is_all_assayed:
        source = "the cohort"
    yield (
        f"Any cut points, knots and SDs of the expensive variables were fixed once, from {source}."
    )
    if first_imputed(view.settings):
        yield "Each analysis had its own imputations, made with its own outcome, model and people."


def _parts(view: StudyView) -> Iterator[str]:
    settings, unit = view.settings, view.detailed.cleaned.time_unit
    last = "The last model" if len(settings.models) > 1 else "The model"
    if titles := list(dict.fromkeys(group.title for group in view.findings.subgroups)):
        yield (
            f"{last} was fitted again in subgroups of {listed(titles, _MOST_NAMES)}, without any "
            "term that did not vary there."
        )
    if settings.lags:
        lags = listed([f"{lag:g}" for lag in settings.lags], _MOST_NAMES)
        span = f"{lags} {unit or 'units of time'}"
        yield f"{last} was fitted again with follow-up starting {span} after entry."
    if failed := sum(bool(each.reason) for each in view.findings.cells):
        yield f"Of {len(view.findings.cells)} analyses, {failed} could not be fitted."


def describe_tests(view: StudyView) -> Iterator[str]:
    labels = table(view.findings, "tests")["term"]
    texts = {
        TREND: "Trend was tested by fitting the group's number in place of the groups.",
        NONLINEARITY: "Nonlinearity was tested by a Wald test that the spline is a straight line.",
        HETEROGENEITY: "Heterogeneity was tested by a Wald test that the exposure's coefficients "
        "are equal in the subgroups' separate fits.",
    }
    yield from (text for start, text in texts.items() if labels.str.starts_with(start).any())

"""A methods section that says what this run did."""

from collections.abc import Iterator
from itertools import chain

from supercohort import __version__
from supercohort.core.phrases import listed
from supercohort.estimators.plan import estimators
from supercohort.estimators.registry import ESTIMATORS
from supercohort.reading.outcome import describe_time_scale
from supercohort.report.omissions import left_out
from supercohort.report.page import Block, Heading, Numbered, Text
from supercohort.report.references import Citations
from supercohort.report.sections.imputation_methods import MOST_NAMES, imputation_methods
from supercohort.report.sections.sampling import sampling
from supercohort.report.sections.scan import scan_methods
from supercohort.report.sections.study_methods import describe_tests, study_methods
from supercohort.report.views import ModelView, StudyView
from supercohort.report.wording import analysis_title, competing_outcome, outcome


def methods(study: StudyView) -> Iterator[Block]:
    view, cite = study.detailed, Citations()
    # Generators, so that the works are numbered as they are read.
    paragraphs: list[Iterator[str]] = [chain(_design(view, cite), _model(view, cite))]
    if view.main.terms and not ESTIMATORS[view.main.name].imputes:
        paragraphs.append(_direct_lead(view, cite))
    if imputed := view.found.imputed:
        paragraphs.append(imputation_methods(view, imputed, cite))
    if study.findings.scans:
        estimator = ESTIMATORS[study.settings.scan_analysis]
        sentences = scan_methods(study.findings, estimator, cite)
        paragraphs.insert(len(paragraphs) if view.settings.design.expensive else 1, sentences)
    paragraphs.append(
        chain(describe_tests(study), _risk(view), _comparisons(view, cite), _checks(view, cite))
    )
    yield from study_methods(study)
    yield from (Text(" ".join(sentences)) for sentences in paragraphs)
    yield Heading("References")
    yield Numbered(cite.works)


def _design(view: ModelView, cite: Citations) -> Iterator[str]:
    cohort = view.cleaned.cohort
    yield from sampling(view, cite)
    if excluded := view.cleaned.rows_read - len(cohort):
        reasons = "; ".join(f"{e.reason}: {e.people:,}" for e in view.cleaned.exclusions)
        yield (
            f"We had first excluded {excluded:,} of {view.cleaned.rows_read:,} records ({reasons})."
        )
    if any(note.code == "filled_for_submodel" for note in view.found.notes):
        yield (
            "Missing low-cost values were filled once to select the supersample, then imputed "
            "afresh with the expensive variables."
        )


def _model(view: ModelView, cite: Citations) -> Iterator[str]:
    settings, model = view.settings, view.cleaned.cohort.model
    sets = view.cleaned.cohort.sets
    terms = listed([term.label for term in model.terms], 2 * MOST_NAMES)
    terms = terms or "of the scan alone"
    if sets and not view.cleaned.cohort.is_whole:
        yield (
            f"The outcome was '{outcome(settings.cohort)}', and the model's terms were {terms}. "
            "With controls drawn from the risk sets, its odds ratios estimate hazard ratios."
        )
        if model.strata:
            yield f"Each set was further divided by {listed(model.strata, MOST_NAMES)}."
        return
    yield (
        f"The outcome was '{outcome(settings.cohort)}', and the time scale was "
        f"{describe_time_scale(settings.cohort, view.cleaned.time_unit)}."
    )
    if (competing := view.cleaned.cohort.competing) is not None:
        yield (
            f"A competing event ('{competing_outcome(settings.cohort)}') ended the follow-up of "
            f"{competing.sum():,} people, and the hazards are cause-specific."
        )
    yield (
        f"Hazard ratios are from a Cox model with {settings.model.ties.capitalize()}'s "
        f"method for ties, and the terms {terms}."
    )
    if model.strata:
        yield f"The baseline hazard was stratified by {listed(model.strata, MOST_NAMES)}."
    if sets and sets.added:
        yield (
            f"Of these, {listed(sets.added, MOST_NAMES)} served to allow for the matching, in all "
            "but the conditional analysis."
        )


def _direct_lead(view: ModelView, cite: Citations) -> Iterator[str]:
    estimator = ESTIMATORS[view.main.name].describe(view.settings, cite)
    subject = "main analysis" if view.settings.design.expensive else "fit of the covariates alone"
    yield f"The {subject} used {estimator}, and imputed nothing."
    if ESTIMATORS[view.main.name].solves_weighted_equations:
        yield from _weighted_estimators(view, cite)
    if any(test.df1 > 1 for test in view.main.tests):
        yield "Terms with several coefficients had a Wald test."


def _risk(view: ModelView) -> Iterator[str]:
    if "risk" not in view.found.tables:
        return
    lead = view.main.name
    pooled = "pooled" if ESTIMATORS[lead].imputes else "with intervals"
    weighted = "" if ESTIMATORS[lead].uses_everyone else "weighted "
    if view.settings.cohort.competing_event:
        yield (
            f"Absolute risk is the cumulative incidence, from a {weighted}Cox model of each cause, "
            f"{pooled} on the complementary log-log scale."
        )
    else:
        yield (
            f"Absolute risk, in the absence of competing events, comes from the {weighted}"
            f"cumulative baseline hazard, {pooled} on the log scale."
        )


def _comparisons(view: ModelView, cite: Citations) -> Iterator[str]:
    if not view.main.terms:  # a scan without covariates fits nothing else
        return
    described = (view.main.name, view.found.imputed and view.found.imputed.analysis.name)
    others = [
        e.describe(view.settings, cite)
        for e in estimators(view.settings)
        if e.name not in described
    ]
    if others:
        yield f"For comparison we also used {listed(others, len(others))}."
    if not ESTIMATORS[view.main.name].solves_weighted_equations:
        yield from _weighted_estimators(view, cite)
    for analysis in view.found.analyses:
        if analysis.failed:
            yield f"The {analysis_title(analysis.name).lower()} estimate could not be fitted."
    if omitted := left_out(view):
        yield omitted


def _weighted_estimators(view: ModelView, cite: Citations) -> Iterator[str]:
    """Describe those that ran, or that a check used."""
    used = {e.name for e in estimators(view.settings) if e.solves_weighted_equations}
    if not used:
        return
    used.add(view.found.diagnosis.judge)
    recipes = [e.weights for name, e in ESTIMATORS.items() if name in used and e.weights]
    if view.cleaned.cohort.is_whole and any(recipe.augments for recipe in recipes):
        auxiliary = listed(list(view.auxiliary.columns), MOST_NAMES)
        yield (
            "The augmented estimator is an augmented inverse-probability estimator "
            f"{cite('robins', 'kulich')}: it adds the unmeasured people to the risk sets at their "
            f"expected values{f', predicted with the help of {auxiliary}' if auxiliary else ''}, "
            "and needs only the sampling weights to be right."
        )
    elif not all(recipe.shrinkage for recipe in recipes):
        yield "In the sample alone, the augmented estimator is inverse-probability weighting."
    shrunk = [recipe for recipe in recipes if recipe.shrinkage]
    for name, augments, shrinkage, _ in sorted(shrunk, key=lambda recipe: -recipe.shrinkage):
        how = "in full" if shrinkage == 1 else f"by {shrinkage:.0%} of what would be most precise"
        how += "" if augments else ", and uses only the measured people"
        yield f"The {name} estimator shrinks the sampling weights of people at high risk {how}."
    if shrunk:
        yield (
            "That shrinkage is a function of the covariates, and needs the Cox model to be right. "
            "Its closed form is this software's own, and has not been peer reviewed."
        )
    leverage = sorted(recipe.name for recipe in recipes if recipe.has_leverage)
    yield "Variances are sandwich estimates" + (
        f", adjusted for leverage in the {listed(leverage)} fit{'s' * (len(leverage) > 1)}."
        if leverage
        else "."
    )


def _checks(view: ModelView, cite: Citations) -> Iterator[str]:
    diagnosis = view.found.diagnosis
    if diagnosis.convergence.columns:
        yield f"Convergence was judged by traces and R-hat {cite('vehtari')}."
    checked = []
    if diagnosis.cox_model.columns:
        shrunk = view.shrunk_fit
        checked.append(
            f"the Cox model by comparing the {shrunk} and the {diagnosis.judge} estimates"
        )
    if diagnosis.tempering.columns:
        checked.append("the tempered estimates against the augmented ones")
    if diagnosis.agreement.columns and diagnosis.judge:
        checked.append(
            f"the imputed estimates against the efficient and the {diagnosis.judge} ones"
        )
    if diagnosis.chains.columns:
        checked.append(f"the number of imputations by von Hippel's rule {cite('hippel')}")
    if diagnosis.hazards.columns:
        whose = "" if ESTIMATORS[view.main.name].imputes else f"the {view.shrunk_fit} fit's "
        checked.append(
            f"proportional hazards by a weighted test of {whose}Schoenfeld residuals "
            f"{cite('grambsch')}"
        )
    if checked:
        *first, last = checked
        yield f"We checked {''.join(f'{each}; ' for each in first)}{'and ' if first else ''}{last}."
    yield f"The analysis used supercohort {__version__}, with seed {view.settings.seed}."

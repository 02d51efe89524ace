"""A methods section that says what this run did."""

from collections.abc import Iterator
from itertools import chain

from supercohort import __version__
from supercohort.config.plan import imputed_parts
from supercohort.diagnostics.phrases import listed
from supercohort.reading.outcome import describe_time_scale
from supercohort.report.inputs import ReportInputs
from supercohort.report.omissions import left_out
from supercohort.report.page import Block, Heading, Numbered, Text
from supercohort.report.references import Citations
from supercohort.report.sections.imputation_methods import MOST_NAMES, imputation_methods
from supercohort.report.sections.sampling import sampling
from supercohort.report.sections.scan import scan_methods
from supercohort.report.wording import analysis_title, competing_outcome, outcome

_WEIGHTED = {"efficient", "tempered", "augmented", "stabilised"}
_ESTIMATORS = {
    **{name: (f"the {name} estimator",) for name in _WEIGHTED},
    "conditional": ("conditional logistic regression within the matched sets", "prentice_breslow"),
    "samuelsen": ("Samuelsen's weighted Cox model with a robust variance", "samuelsen_nested"),
    "raking": ("a weighted estimator raked to the whole cohort", "breslow"),
    "full_cohort": ("the Cox model of the full cohort",),
}


def methods(inputs: ReportInputs) -> Iterator[Block]:
    cite = Citations()
    # Generators, so that the works are numbered as they are read.
    paragraphs: list[Iterator[str]] = [chain(_design(inputs, cite), _model(inputs, cite))]
    if not imputed_parts(inputs.main.name):
        paragraphs.append(_direct_lead(inputs, cite))
    if imputed := inputs.imputed:
        paragraphs.append(imputation_methods(inputs, imputed, cite))
    if inputs.scanned:
        paragraphs.insert(
            len(paragraphs) if inputs.settings.design.expensive else 1, _scan(inputs, cite)
        )
    paragraphs.append(chain(_risk(inputs), _comparisons(inputs, cite), _checks(inputs, cite)))
    yield from (Text(" ".join(sentences)) for sentences in paragraphs)
    yield Heading("References")
    yield Numbered(cite.works)


def _scan(inputs: ReportInputs, cite: Citations) -> Iterator[str]:
    assert inputs.scanned
    estimator = _estimator(inputs, next(iter(inputs.scanned.scans.values())).analysis, cite)
    yield from scan_methods(inputs.scanned, estimator, cite("benjamini"))


def _design(inputs: ReportInputs, cite: Citations) -> Iterator[str]:
    cohort = inputs.cleaned.cohort
    yield from sampling(inputs, cite)
    if excluded := inputs.cleaned.rows_read - len(cohort):
        reasons = "; ".join(f"{e.reason}: {e.people:,}" for e in inputs.cleaned.exclusions)
        yield (
            f"We had first excluded {excluded:,} of {inputs.cleaned.rows_read:,} records "
            f"({reasons})."
        )
    if any(note.code == "filled_for_submodel" for note in inputs.notes):
        yield (
            "Missing low-cost values were filled once to select the supersample, then imputed "
            "afresh with the expensive variables."
        )


def _model(inputs: ReportInputs, cite: Citations) -> Iterator[str]:
    settings, model = inputs.settings, inputs.cleaned.cohort.model
    sets = inputs.cleaned.cohort.sets
    terms = listed([term.label for term in model.terms], 2 * MOST_NAMES)
    if sets and not inputs.cleaned.cohort.is_whole:
        yield (
            f"The outcome was '{outcome(settings.cohort)}', and the model's terms were {terms}. "
            "With controls drawn from the risk sets, its odds ratios estimate hazard ratios."
        )
        if model.strata:
            yield f"Each set was further divided by {listed(model.strata, MOST_NAMES)}."
        return
    yield (
        f"The outcome was '{outcome(settings.cohort)}', and the time scale was "
        f"{describe_time_scale(settings.cohort, inputs.cleaned.time_unit)}."
    )
    if (competing := inputs.cleaned.cohort.competing) is not None:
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


def _direct_lead(inputs: ReportInputs, cite: Citations) -> Iterator[str]:
    estimator = _estimator(inputs, inputs.main.name, cite)
    subject = "main analysis" if inputs.settings.design.expensive else "fit of the covariates alone"
    yield f"The {subject} used {estimator}, and imputed nothing."
    if inputs.main.name in _WEIGHTED:
        yield from _weighted_estimators(inputs, cite)
    if any(test.df1 > 1 for test in inputs.main.tests):
        yield "Terms with several coefficients had a Wald test."


def _risk(inputs: ReportInputs) -> Iterator[str]:
    if inputs.risk is None:
        return
    lead = inputs.main.name
    pooled = "pooled" if imputed_parts(lead) else "with intervals"
    weighted = "" if lead == "full_cohort" else "weighted "
    if inputs.settings.cohort.competing_event:
        yield (
            f"Absolute risk is the cumulative incidence, from a {weighted}Cox model of each cause, "
            f"{pooled} on the complementary log-log scale."
        )
    else:
        yield (
            f"Absolute risk, in the absence of competing events, comes from the {weighted}"
            f"cumulative baseline hazard, {pooled} on the log scale."
        )


def _comparisons(inputs: ReportInputs, cite: Citations) -> Iterator[str]:
    described = (inputs.main.name, inputs.imputed and inputs.imputed.analysis.name)
    others = [_estimator(inputs, a.name, cite) for a in inputs.analyses if a.name not in described]
    if others:
        yield f"For comparison we also used {listed(others, len(others))}."
    if inputs.main.name not in _WEIGHTED:
        yield from _weighted_estimators(inputs, cite)
    for analysis in inputs.analyses:
        if analysis.failed:
            yield f"The {analysis_title(analysis.name).lower()} estimate could not be fitted."
    if omitted := left_out(inputs):
        yield omitted


def _weighted_estimators(inputs: ReportInputs, cite: Citations) -> Iterator[str]:
    """Those that ran, or that a check used."""
    names = _WEIGHTED.intersection(inputs.settings.analyses)
    if not names:
        return
    if inputs.diagnosis.judge:
        names.add(inputs.diagnosis.judge)
    if inputs.cleaned.cohort.is_whole and names != {"stabilised"}:
        auxiliary = listed(list(inputs.auxiliary.columns), MOST_NAMES)
        yield (
            "The augmented estimator is an augmented inverse-probability estimator "
            f"{cite('robins', 'kulich')}: it adds the unmeasured people to the risk sets at their "
            f"expected values{f', predicted with the help of {auxiliary}' if auxiliary else ''}, "
            "and needs only the sampling weights to be right."
        )
    elif "augmented" in names:
        yield "In the sample alone, the augmented estimator is inverse-probability weighting."
    shrunk = {
        "efficient": "in full",
        "stabilised": "in full, and uses only the measured people",
        "tempered": "a tenth as much as would be most precise",
    }
    for name in (name for name in shrunk if name in names):
        yield (
            f"The {name} estimator shrinks the sampling weights of people at high risk "
            f"{shrunk[name]}."
        )
    if not names.isdisjoint(shrunk):
        yield (
            "That shrinkage is a function of the covariates, and needs the Cox model to be right. "
            "Its closed form is this software's own, and has not been peer reviewed."
        )
    leverage = listed(sorted(names & {"augmented", "tempered"}))
    yield "Variances are sandwich estimates" + (
        f", adjusted for leverage in the {leverage} fit{'s' * (' ' in leverage)}."
        if leverage
        else "."
    )


def _estimator(inputs: ReportInputs, name: str, cite: Citations) -> str:
    stratified, own = inputs.settings.design.strata, inputs.settings.design.probability
    if name in ("prentice", "self_prentice"):
        return _prentice(inputs, name, cite)
    if name == "case_cohort" and own:
        return (
            f"a Cox model with inverse-probability weights and a robust variance {cite('binder')}"
        )
    if name == "case_cohort":
        kind, key = ("Borgan II", "borgan_strata") if stratified else ("Lin-Ying", "lin")
        return f"the {kind} case-cohort estimator {cite(key)}"
    if name in _ESTIMATORS:
        words, *keys = _ESTIMATORS[name]
        return f"{words} {cite(*keys)}" if keys else words
    return "{} ({})".format(*analysis_title(name).split(", "))


def _prentice(inputs: ReportInputs, name: str, cite: Citations) -> str:
    design, weighted = inputs.settings.design, inputs.settings.has_weights
    if name == "self_prentice" and design.strata and weighted and not design.probability:
        return f"the Borgan I case-cohort estimator {cite('borgan_strata')}"
    if name == "self_prentice":
        words = f"the Self-Prentice estimator {cite('self')}"
    else:
        words = f"Prentice's estimator {cite('prentice')}"
    if weighted and (design.strata or design.probability):
        words += ", weighted in its risk sets by the inverse sampling probabilities"
    if design.probability or not weighted:
        words += f" with a robust variance {cite('barlow')}"
    return words


def _checks(inputs: ReportInputs, cite: Citations) -> Iterator[str]:
    diagnosis = inputs.diagnosis
    if diagnosis.convergence.columns:
        yield f"Convergence was judged by traces and R-hat {cite('vehtari')}."
    checked = []
    if diagnosis.cox_model.columns:
        shrunk = inputs.shrunk_fit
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
        whose = "" if imputed_parts(inputs.main.name) else f"the {inputs.shrunk_fit} fit's "
        checked.append(
            f"proportional hazards by a weighted test of {whose}Schoenfeld residuals "
            f"{cite('grambsch')}"
        )
    if checked:
        *first, last = checked
        yield f"We checked {''.join(f'{each}; ' for each in first)}{'and ' if first else ''}{last}."
    yield f"The analysis used supercohort {__version__}, with seed {inputs.settings.seed}."

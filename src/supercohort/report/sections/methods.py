"""A methods section that says what this run did."""

from collections.abc import Iterator

from supercohort import __version__
from supercohort.cohort.outcome import describe_time_scale
from supercohort.config.study import Draw
from supercohort.report.checks.convergence import FEWEST_ITERATIONS
from supercohort.report.completed import Completed
from supercohort.report.inputs import ReportInputs
from supercohort.report.omissions import left_out
from supercohort.report.page import Block, Heading, Numbered, Text
from supercohort.report.references import Citations
from supercohort.report.wording import analysis_title, counted, listed, outcome

_MOST_NAMES = 12
_COMPARATORS = {
    "prentice": ("Prentice's estimator", "prentice"),
    "self_prentice": ("the Self-Prentice estimator", "self"),
    "raking": ("a case-cohort estimator raked to the whole cohort", "breslow"),
}


def methods(inputs: ReportInputs) -> Iterator[Block]:
    cite = Citations()
    for paragraph in (
        (_design, _model),
        (_supersample, _weights, _imputation),
        (_pooling, _checks),
    ):
        yield Text(" ".join(sentence for part in paragraph for sentence in part(inputs, cite)))
    yield Heading("References")
    yield Numbered(cite.works)


def _design(inputs: ReportInputs, cite: Citations) -> Iterator[str]:
    cohort, design = inputs.cleaned.cohort, inputs.settings.design
    strata = f", stratified by {listed(design.strata, _MOST_NAMES)}" if design.strata else ""
    yield (
        f"We analysed a case-cohort study {cite('prentice')} of {len(cohort):,} people, with "
        f"{counted(int(cohort.event.sum()), 'case')} and a subcohort of "
        f"{cohort.subcohort.sum():,}{strata}."
    )
    if isinstance(design.subcohort, Draw):
        yield "The subcohort was drawn at random for this analysis."
    if cohort.own_subcohorts:
        yield "Each expensive variable had its own subcohort, and this number counts them all."
    expensive = listed(cohort.expensive, _MOST_NAMES)
    yield f"The design measures {expensive} in the cases and the subcohort."
    if design.mask:
        yield "Any values of other people were hidden from the imputation."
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
    yield (
        f"The outcome was '{outcome(settings.cohort)}', and the time scale was "
        f"{describe_time_scale(settings.cohort, inputs.cleaned.time_unit)}."
    )
    yield (
        f"Hazard ratios are from a Cox model with {settings.model.ties.capitalize()}'s "
        f"method for ties, and the terms {listed([t.label for t in model.terms], 2 * _MOST_NAMES)}."
    )
    if model.strata:
        yield f"The baseline hazard was stratified by {listed(model.strata, _MOST_NAMES)}."


def _supersample(inputs: ReportInputs, cite: Citations) -> Iterator[str]:
    cohort, supersample = inputs.cleaned.cohort, inputs.supersample
    pool, size = int(cohort.pool.sum()), len(supersample.rows)
    within = " within the sampling strata" if inputs.settings.design.strata else ""
    drawn = f"From the other {pool:,} people we drew a supersample of {size:,}{within}"
    if size == pool:
        yield f"The whole cohort was analysed {cite('keogh')}."
    elif supersample.method == "random":
        yield f"{drawn}, at random {cite('borgan_supersample')}."
    else:
        terms = listed([term.label for term in cohort.submodel.terms], _MOST_NAMES)
        yield (
            f"{drawn}, with probabilities proportional to each person's influence on a Cox model "
            f"of {terms} in the whole cohort {cite('kim')}, and balanced on those influence "
            f"values by the cube method {cite('cube')}."
        )


def _weights(inputs: ReportInputs, cite: Citations) -> Iterator[str]:
    settings = inputs.settings.supersample
    if (inputs.sample.weights == 1).all():
        return
    if settings.weights == "inverse_probability":
        yield "The supersample was weighted by its inverse probabilities, and all others by 1."
    elif inputs.supersample.method == "random":
        within = " within strata" if inputs.settings.design.strata else ""
        yield f"The sampled non-cases were weighted equally{within}, to stand for all non-cases."
    else:
        yield f"Sampling weights were calibrated by raking {cite('calibration')}."
    if settings.full_model_calibration:
        yield (
            "The weights were also raked to the cohort's totals of the full model's influence "
            f"values, computed from predicted values of the expensive variables {cite('breslow')}."
        )


def _imputation(inputs: ReportInputs, cite: Citations) -> Iterator[str]:
    settings, first = inputs.settings.imputation, inputs.chains[0]
    if not first.imputed:
        yield "No value needed imputing."
        return
    if settings.method == "smcfcs":
        how = f"substantive-model-compatible fully conditional specification {cite('bartlett')}"
    else:
        how = (
            f"chained equations {cite('mice')}, with the event indicator and the whole cohort's "
            f"Nelson-Aalen estimate as predictors {cite('white')}"
        )
    yield (
        f"We imputed {listed(list(first.imputed), _MOST_NAMES)} {len(inputs.chains)} times, each "
        f"after {counted(len(first.mean_trace), 'iteration')}, by {how}."
    )
    if settings.fit_on == "subcohort":
        yield f"The covariate models were fitted on the subcohort {cite('keogh')}."
        if any(note.code == "cases_in_fit" for note in first.notes):
            yield "Where a case had to be imputed, the measured cases joined that fit."
    else:
        yield "The covariate models were fitted on everyone with a measured value."
    if settings.auxiliary:
        yield f"They also used {listed(settings.auxiliary, _MOST_NAMES)}, as auxiliary information."
    yield from _failed_assays(inputs)
    yield from _special_variables(inputs)
    if settings.bias_correction:
        yield (
            "The estimates were corrected for the small-sample bias of those models, by "
            "extrapolating from a second set of imputations with their parameters held fixed."
        )


def _failed_assays(inputs: ReportInputs) -> Iterator[str]:
    cohort, failed = inputs.cleaned.cohort, []
    for name in cohort.expensive:
        sampled = cohort.own_subcohorts.get(name, cohort.subcohort) | cohort.event
        if count := int((cohort.columns[name].missing & sampled).sum()):
            failed.append(f"{count:,} of {name}")
    if failed:
        yield (
            "Values that were missing in cases or subcohort members, as after a failed assay, "
            f"were imputed too: {listed(failed, _MOST_NAMES)}."
        )


def _special_variables(inputs: ReportInputs) -> Iterator[str]:
    completed = Completed(inputs)
    imputed, options, columns = completed.imputed, completed.options, completed.people.columns
    kinds = {
        "The log scale was used for {}.": [n for n in imputed if completed.scales[n].log],
        "Predictive mean matching was used for {}.": [n for n in imputed if n in options.matched],
        "Values of {} under the detection limit were imputed below it.": [
            name for name in imputed if columns[name].censored.any()
        ],
    }
    yield from (text.format(listed(names, _MOST_NAMES)) for text, names in kinds.items() if names)


def _pooling(inputs: ReportInputs, cite: Citations) -> Iterator[str]:
    settings = inputs.settings
    stratified = bool(settings.design.strata)
    yield (
        f"Estimates were pooled by Rubin's rules {cite('rubin')}, with t intervals on "
        f"small-sample degrees of freedom {cite('barnard')}."
    )
    sampled = not (inputs.sample.weights == 1).all()
    if sampled and settings.pooling.variance == "design":
        yield f"The variance includes that of the sampling design {cite('cube_variance')}."
    elif sampled:
        source = cite("samuelsen" if stratified else "lin")
        yield f"The variance within each imputation includes a term for the sampling {source}."
    if any(test.df1 > 1 for test in inputs.main.tests):
        yield f"Terms with several coefficients had a pooled Wald test {cite('li')}."
    if inputs.risk is not None:
        yield (
            "Absolute risk, in the absence of competing events, comes from the weighted cumulative "
            "baseline hazard, pooled on the log scale."
        )
    name, key = ("Borgan II", "borgan_strata") if stratified else ("Lin-Ying", "lin")
    others = [f"the {name} case-cohort estimator {cite(key)}"]
    others += [_comparator(name, cite) for name in settings.analyses[2:]]
    yield f"For comparison we also used {listed(others, len(others))}."
    if omitted := left_out(inputs):
        yield omitted


def _comparator(name: str, cite: Citations) -> str:
    if name in _COMPARATORS:
        words, key = _COMPARATORS[name]
        return f"{words} {cite(key)}"
    if name == "full_cohort":
        return "the Cox model of the full cohort"
    return "{} ({})".format(*analysis_title(name).split(", "))


def _checks(inputs: ReportInputs, cite: Citations) -> Iterator[str]:
    if len(inputs.chains[0].mean_trace) >= FEWEST_ITERATIONS:
        yield f"Convergence was judged by traces and R-hat {cite('vehtari')}."
    yield (
        f"We checked the number of imputations by von Hippel's rule {cite('hippel')}, and "
        f"proportional hazards by a weighted test of Schoenfeld residuals {cite('grambsch')}."
    )
    yield f"The analysis used supercohort {__version__}, with seed {inputs.settings.seed}."

"""The paragraph of the methods on supersampling, imputation and pooling."""

from collections.abc import Iterator

from supercohort.core.phrases import counted, listed
from supercohort.diagnostics.imputed import Imputed
from supercohort.report.design_words import design_words
from supercohort.report.population import beyond
from supercohort.report.references import Citations
from supercohort.report.views import ModelView

MOST_NAMES = 12


def imputation_methods(view: ModelView, imputed: Imputed, cite: Citations) -> Iterator[str]:
    for part in (_supersample, _weights, _imputation, _pooling):
        yield from part(view, imputed, cite)


def _supersample(view: ModelView, imputed: Imputed, cite: Citations) -> Iterator[str]:
    cohort = view.cleaned.cohort
    pool, size = int(cohort.pool.sum()), int(view.supersample.sum())
    within = " within the sampling strata" if view.settings.design.strata else ""
    drawn = f"From the other {pool:,} people we drew a supersample of {size:,}{within}"
    if imputed.analysis.name != view.main.name:
        yield "We also analysed the study by multiple imputation."
    if size == pool:
        yield f"The whole cohort was analysed {cite('keogh')}."
    elif imputed.sample.method == "random":
        yield f"{drawn}, at random {cite('borgan_supersample')}."
    elif not cohort.submodel.terms:
        yield (
            f"{drawn}, by the cube method {cite('cube')}. With no low-cost term to guide the draw "
            f"{cite('kim')}, the probabilities were proportional to each person's expected number "
            "of events, by the whole cohort's Nelson-Aalen estimate."
        )
    else:
        terms = listed([term.label for term in cohort.submodel.terms], MOST_NAMES)
        yield (
            f"{drawn}, with probabilities proportional to each person's influence on a Cox model "
            f"of {terms} in the whole cohort {cite('kim')}, and balanced on those influence "
            f"values by the cube method {cite('cube')}."
        )


def _weights(view: ModelView, imputed: Imputed, cite: Citations) -> Iterator[str]:
    settings = view.settings.supersample
    if (imputed.sample.weights == 1).all():
        return
    if settings.weights == "inverse_probability":
        yield "The supersample was weighted by its inverse probabilities, and all others by 1."
    elif imputed.people.design.weights is not None:
        yield (
            "The sampled non-cases and the supersample each stood for a share of the unmeasured "
            "people, in proportion to their inverse probabilities."
        )
    elif imputed.sample.method == "random":
        within = " within strata" if view.settings.design.strata else ""
        yield f"The sampled non-cases were weighted equally{within}, to stand for all non-cases."
    else:
        yield f"Sampling weights were calibrated by raking {cite('calibration')}."
    if settings.full_model_calibration:
        yield (
            "The weights were also raked to the cohort's totals of the full model's influence "
            f"values, computed from predicted values of the expensive variables {cite('breslow')}."
        )


def _imputation(view: ModelView, imputed: Imputed, cite: Citations) -> Iterator[str]:
    settings = view.settings.imputation
    options, competing = imputed.options, imputed.people.competing is not None
    if not imputed.variables:
        yield "No value needed imputing."
        return
    if options.is_compatible:
        how = f"substantive-model-compatible fully conditional specification {cite('bartlett')}"
        if competing:
            how += f", with a Cox model for each cause {cite('bartlett_competing')}"
    else:
        how = (
            f"chained equations {cite('mice')}, with the event indicator and the whole cohort's "
            f"Nelson-Aalen estimate as predictors {cite('white')}"
        )
        if competing:
            how += ", and likewise those of the competing event"
    yield (
        f"We imputed {listed(imputed.variables, MOST_NAMES)} {len(imputed.chains)} times, each "
        f"after {counted(options.iterations, 'iteration')}, by {how}."
    )
    yield from _covariate_models(imputed, cite)
    if settings.auxiliary:
        yield f"They also used {listed(settings.auxiliary, MOST_NAMES)}, as auxiliary information."
    yield from _failed_assays(view)
    yield from _special_variables(imputed)
    if settings.bias_correction:
        yield (
            "The estimates were corrected for the small-sample bias of those models, by "
            "extrapolating from a second set of imputations with their parameters held fixed."
        )


def _covariate_models(imputed: Imputed, cite: Citations) -> Iterator[str]:
    options, columns = imputed.options, imputed.people.columns
    flexible = options.covariate_model == "flexible"
    modelled = (name for name in imputed.variables if name not in options.matched)
    continuous = any(columns[name].variable.kind == "continuous" for name in modelled)
    if flexible and continuous:
        yield (
            "The covariate model of each continuous variable had its scale, nonlinear terms and "
            "spread chosen from the data, and drew its residuals from those of the measured "
            "people. Each imputation allowed for the uncertainty of its parameters by a Bayesian "
            f"bootstrap {cite('bayesian_bootstrap')}."
        )
    elif flexible:
        yield "The covariate models had their nonlinear terms chosen from the data."
    elif continuous:
        yield "The covariate model of each continuous variable was a normal linear regression."
    codes = {note.code for note in imputed.analysis.notes}
    if options.fit_on == "subcohort" or "fitted_on_subcohort" in codes:
        whom = "weighted cases and controls" if imputed.people.sets else "subcohort"
        yield f"The covariate models were fitted on the {whom} {cite('keogh')}."
        if "cases_in_fit" in codes:
            yield "Where a case had to be imputed, the measured cases joined that fit."
    elif flexible and options.is_compatible:
        yield (
            "The covariate models were fitted on the measured cases and "
            f"{design_words(imputed.people).members}, with weights for their selection."
        )
    else:
        yield "The covariate models were fitted on everyone with a measured value."
    if "unassayed_cases" in codes:
        yield (
            "Cases without an assay were imputed from the assayed cases, each weighted by their "
            "odds of not being sampled."
        )


def _failed_assays(view: ModelView) -> Iterator[str]:
    cohort, failed = view.cleaned.cohort, []
    for name in cohort.expensive:
        sampled = (cohort.own_subcohorts.get(name, cohort.subcohort) | cohort.event) & cohort.drawn
        if count := int((cohort.columns[name].missing & sampled).sum()):
            failed.append(f"{count:,} of {name}")
    if failed:
        yield (
            f"Values that were missing in cases or {design_words(cohort).members}, as after a "
            f"failed assay, were imputed too: {listed(failed, MOST_NAMES)}."
        )


def _special_variables(imputed: Imputed) -> Iterator[str]:
    variables, options, columns = imputed.variables, imputed.options, imputed.people.columns
    if options.covariate_model == "normal":
        logged = [name for name in variables if imputed.scales[name].log]
    else:
        logged = [name for name in variables if options.scales.get(name) == "log"]
    kinds = {
        "The log scale was used for {}.": logged,
        "Predictive mean matching was used for {}.": [n for n in variables if n in options.matched],
        "Values of {} under the detection limit were imputed below it.": [
            name for name in variables if beyond(columns[name].limits)
        ],
        "Values of {} over the assay's upper limit were imputed above it.": [
            name for name in variables if beyond(columns[name].upper_limits)
        ],
    }
    yield from (text.format(listed(names, MOST_NAMES)) for text, names in kinds.items() if names)


def _pooling(view: ModelView, imputed: Imputed, cite: Citations) -> Iterator[str]:
    settings = view.settings
    stratified = bool(settings.design.strata)
    yield (
        f"Estimates were pooled by Rubin's rules {cite('rubin')}, with t intervals on "
        f"small-sample degrees of freedom {cite('barnard')}."
    )
    sampled = not (imputed.sample.weights == 1).all()
    if sampled and settings.pooling.variance == "design":
        yield f"The variance includes that of the sampling design {cite('cube_variance')}."
    elif sampled:
        has_chances = settings.design.probability or settings.design.nested
        source = cite("binder" if has_chances else "samuelsen" if stratified else "lin")
        yield f"The variance within each imputation includes a term for the sampling {source}."
    if any(test.df1 > 1 for test in imputed.analysis.tests):
        yield f"Terms with several coefficients had a pooled Wald test {cite('li')}."

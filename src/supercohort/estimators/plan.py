"""Which analyses the settings ask for, and which combinations are valid."""

from dataclasses import replace

from supercohort.config.settings import Settings
from supercohort.config.study import NO_SUBCOHORT, Draw
from supercohort.core.options import ChainOptions
from supercohort.errors import InputError, suggestion
from supercohort.estimators.estimator import Estimator, Imputation
from supercohort.estimators.registry import ESTIMATORS
from supercohort.sampling.designs import DESIGNS


def estimators(settings: Settings) -> list[Estimator]:
    """Return the estimator of every analysis to run, the lead first."""
    return [ESTIMATORS[name] for name in settings.analyses]


def imputed_analyses(settings: Settings) -> dict[str, Imputation]:
    return {each.name: each.imputation for each in estimators(settings) if each.imputation}


def samplers(settings: Settings) -> list[str]:
    """Return the supersampling methods in use, that of the first imputed analysis first."""
    return list(dict.fromkeys(each.sampler for each in imputed_analyses(settings).values()))


def first_imputed(settings: Settings) -> str | None:
    """Return the imputed analysis that is checked, and whose sample and imputations are written."""
    return next(iter(imputed_analyses(settings)), None)


def side_by_side(settings: Settings) -> tuple[str, ...]:
    """The analyses that the console and the report's Results show, the lead first."""
    names = (settings.lead, first_imputed(settings), *reversed(settings.standard))
    return tuple(dict.fromkeys(name for name in names if name))


def chain_options(settings: Settings, imputer: str) -> ChainOptions:
    variables, model = settings.variables.items(), settings.imputation.covariate_model
    options = ChainOptions(
        imputer=imputer,
        iterations=settings.imputation.iterations,
        ties=settings.model.ties,
        fit_on=settings.imputation.fit_on or ("measured" if model == "flexible" else "subcohort"),
        scales={name: v.impute_scale for name, v in variables if v.impute_scale},
        matched=(),
        bias_correction=settings.imputation.bias_correction,
        covariate_model=model,
    )
    return options if options.is_compatible else replace(options, matched=_matched(settings))


def _matched(settings: Settings) -> tuple[str, ...]:
    return tuple(name for name, own in settings.variables.items() if own.impute_with == "pmm")


def weighting(settings: Settings, sampler: str) -> tuple[str, bool]:
    """The kind of weights of a sample, and whether they are raked on the full model."""
    if DESIGNS[sampler].takes_everyone:
        return "inverse_probability", False  # every weight is 1
    return settings.supersample.weights, settings.supersample.full_model_calibration


def check_plan(settings: Settings, of_cell: bool = False) -> None:
    """Refuse unknown analyses, and settings that contradict each other or would do nothing."""
    for name in settings.analyses:
        _check_design(settings, "main" if name == settings.main else "compare", name)
    if not of_cell:  # whose settings have no scan, and may have no expensive variable
        _check_scan(settings)
    imputed, matched = list(imputed_analyses(settings).values()), _matched(settings)
    options = (chain_options(settings, each.imputer) for each in imputed)
    if matched and imputed and all(each.is_compatible for each in options):
        remedy = f"main: mice_{imputed[0].sampler}" if settings.main else "imputation.method: mice"
        raise InputError(
            f"variables.{matched[0]}.impute_with: pmm is not compatible with the Cox model, so "
            f"SMC-FCS cannot use it. Set {remedy}, or remove impute_with."
        )
    imputes_everyone = imputed and all(DESIGNS[each.sampler].takes_everyone for each in imputed)
    if settings.supersample.full_model_calibration and imputes_everyone:
        raise InputError(
            "supersample.full_model_calibration has nothing to calibrate when supersample.method "
            "is 'all', where every weight is 1. Remove one of the two."
        )
    if settings.cohort.size is not None and isinstance(settings.design.subcohort, Draw):
        raise InputError("design.subcohort.draw needs the whole cohort. Remove cohort.size.")
    if settings.cohort.size is not None and settings.design.kind(settings.cohort) == "everyone":
        raise InputError(f"design: with cohort.size, {NO_SUBCOHORT}.")
    risk = settings.risk
    if risk and not settings.has_weights:
        remedy = "Give the whole cohort" if settings.design.nested else "Set cohort.size"
        raise InputError(f"risk needs sampling weights. {remedy}, or remove risk.")
    if risk and not ESTIMATORS[settings.lead].gives_risk:
        raise InputError(
            f"risk comes from the main analysis, and '{settings.lead}' gives none. Remove risk, or "
            f"set main to an imputed analysis or one of {risk_leads()}."
        )
    if risk and risk.start is not None and min(risk.times) <= risk.start:
        raise InputError("risk.times must all lie after risk.start.")


def risk_leads() -> str:
    """List the analyses without imputation that give absolute risk."""
    return ", ".join(n for n, each in ESTIMATORS.items() if each.gives_risk and not each.imputes)


def can_lead(settings: Settings, name: str) -> bool:
    """Whether the same config would be accepted with this analysis as `main`."""
    try:
        check_plan(settings.model_copy(update={"main": name}), of_cell=True)
    except InputError:
        return False
    return True


def _check_design(settings: Settings, key: str, name: str) -> None:
    """Refuse the analysis that the config's `key` names, unless the design gives what it needs."""
    if name not in ESTIMATORS:
        raise InputError(
            f"{key}: there is no analysis '{name}'.{suggestion(name, list(ESTIMATORS))} "
            f"Choose from {', '.join(ESTIMATORS)}."
        )
    (_check_nested if settings.design.nested else _check_subcohort)(settings, key, name)


def _check_nested(settings: Settings, key: str, name: str) -> None:
    if ESTIMATORS[name].sampling == "subcohort":
        raise InputError(
            f"{key}: '{name}' is for a subcohort. Take it out: with design.nested, the classical "
            "analysis is 'conditional' and the weighted one is 'samuelsen'."
        )
    if not settings.has_weights and ESTIMATORS[name].needs_weights:
        raise InputError(
            f"{key}: '{name}' needs the whole cohort, and the file holds only the matched sets. "
            "With everyone's follow-up and matching variables, each control can serve every case, "
            "which narrows the intervals. Give the whole cohort without cohort.size, or take "
            f"'{name}' out."
        )


def _check_scan(settings: Settings) -> None:
    design, scan = settings.design, settings.scan
    if scan and scan.analysis:
        able = [name for name, estimator in ESTIMATORS.items() if estimator.scan]
        if scan.analysis not in able:
            raise InputError(f"scan.analysis should be one of {', '.join(able)}.")
        _check_design(settings, "scan.analysis", scan.analysis)
    if design.expensive:
        return
    if scan is None:
        raise InputError(
            "design.expensive is missing. List the variables that were measured only in the "
            "sample, or add a scan."
        )
    if isinstance(design.subcohort, dict):
        raise InputError("design.subcohort: without design.expensive, name one column.")
    imputing = (e.name for e in estimators(settings) if e.imputes or e.needs_predicted_influence)
    if name := next(imputing, None):
        raise InputError(
            f"{'main' if name == settings.main else 'compare'}: '{name}' imputes, and a scan "
            "without design.expensive has nothing to impute. Take it out. The scan's estimator is "
            "set by scan.analysis."
        )


def _check_subcohort(settings: Settings, key: str, name: str) -> None:
    if ESTIMATORS[name].sampling == "matched sets":
        raise InputError(f"{key}: '{name}' is for matched sets. Set design.nested, or take it out.")
    if settings.cohort.size is not None and ESTIMATORS[name].needs_whole_cohort:
        raise InputError(
            f"{key}: '{name}' needs the whole cohort, and the file holds only the sample. With "
            "everyone's follow-up and low-cost variables, the efficient and the imputed analyses "
            "would often narrow those variables' intervals by a third, but the biomarkers' hardly "
            f"at all. Give the whole cohort without cohort.size, or take '{name}' out."
        )
    if not settings.has_weights and ESTIMATORS[name].needs_weights:
        raise InputError(
            f"{key}: '{name}' needs sampling weights, which also give narrower intervals than "
            "'prentice' does. Set cohort.size to the size of the cohort, or take it out."
        )


def may_be_sample(settings: Settings) -> bool:
    """Whether a file of the sample alone could be analysed although cohort.size is not set."""
    can_run = settings.design.probability or not all(e.needs_weights for e in estimators(settings))
    return settings.cohort.size is None and bool(can_run or settings.design.nested)


def for_sample_alone(settings: Settings) -> Settings:
    cohort = settings.cohort.model_copy(update={"size": "unknown"})
    check_plan(settings := settings.model_copy(update={"cohort": cohort}))
    return settings

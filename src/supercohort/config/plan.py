"""Which analyses the settings ask for, and which combinations are valid."""

from typing import get_args

from supercohort.config.method import ImputationSettings, SupersampleSettings
from supercohort.config.settings import Settings
from supercohort.config.study import NO_SUBCOHORT, Draw
from supercohort.core.options import ChainOptions
from supercohort.errors import InputError, suggestion

_IMPUTED = {
    f"{imputer}_{sampler}": (imputer, sampler)
    for imputer in get_args(ImputationSettings.model_fields["method"].annotation)
    for sampler in get_args(SupersampleSettings.model_fields["method"].annotation)
}
FROM_REFERENCE = ("efficient", "tempered", "augmented")  # one job gives them all
USE_OTHER_CASES = (*FROM_REFERENCE, "stabilised", "samuelsen")  # of a study's other outcomes
# The analyses without imputation that give absolute risk.
RISK_LEADS = (*FROM_REFERENCE, "stabilised", "case_cohort", "full_cohort", "samuelsen")
_WITHOUT_WEIGHTS = ("prentice", "self_prentice")
ANALYSES = (*_IMPUTED, *RISK_LEADS, *_WITHOUT_WEIGHTS, "raking", "conditional")
_OF_SAMPLE_ALONE = ("tempered", "augmented", "stabilised", "case_cohort", *_WITHOUT_WEIGHTS)


def imputed_parts(name: str) -> tuple[str, str] | None:
    """The imputer and the supersampling method of an analysis, if it imputes."""
    return _IMPUTED.get(name)


def imputed_analyses(settings: Settings) -> dict[str, str]:
    """The analyses that impute, each with its supersampling method."""
    return {name: _IMPUTED[name][1] for name in settings.analyses if name in _IMPUTED}


def samplers(settings: Settings) -> list[str]:
    """The supersampling methods in use, that of the first imputed analysis first."""
    return list(dict.fromkeys(imputed_analyses(settings).values()))


def direct_analyses(settings: Settings) -> list[str]:
    """Those that neither impute nor come from the efficient fit."""
    return [name for name in settings.analyses if name not in (*_IMPUTED, *FROM_REFERENCE)]


def first_imputed(settings: Settings) -> str | None:
    """The imputed analysis that is checked, and whose sample and imputations are written."""
    return next((name for name in settings.analyses if name in _IMPUTED), None)


def side_by_side(settings: Settings) -> tuple[str, ...]:
    """The analyses that the console and the report's Results show, the lead first."""
    names = (settings.lead, first_imputed(settings), *reversed(settings.standard))
    return tuple(dict.fromkeys(name for name in names if name))


def chain_options(settings: Settings, imputer: str) -> ChainOptions:
    variables, model = settings.variables.items(), settings.imputation.covariate_model
    return ChainOptions(
        imputer=imputer,
        iterations=settings.imputation.iterations,
        ties=settings.model.ties,
        fit_on=settings.imputation.fit_on or ("measured" if model == "flexible" else "subcohort"),
        scales={name: v.impute_scale for name, v in variables if v.impute_scale},
        matched=tuple(n for n, v in variables if v.impute_with == "pmm" and imputer == "mice"),
        bias_correction=settings.imputation.bias_correction,
        covariate_model=model,
    )


def weighting(settings: Settings, sampler: str) -> tuple[str, bool]:
    """The kind of weights of a sample, and whether they are raked on the full model."""
    if sampler == "all":
        return "inverse_probability", False  # every weight is 1
    return settings.supersample.weights, settings.supersample.full_model_calibration


def check_plan(settings: Settings, of_cell: bool = False) -> None:
    """Refuse unknown analyses, and settings that contradict each other or would do nothing."""
    if not of_cell:  # whose settings have no scan, and may have no expensive variable
        _check_scan(settings)
    for name in settings.analyses:
        key = "main" if name == settings.main else "compare"
        if name not in ANALYSES:
            raise InputError(
                f"{key}: there is no analysis '{name}'.{suggestion(name, ANALYSES)} "
                f"Choose from {', '.join(ANALYSES)}."
            )
        (_check_nested if settings.design.nested else _check_extent)(settings, key, name)
    parts = [_IMPUTED[name] for name in settings.analyses if name in _IMPUTED]
    matched = chain_options(settings, "mice").matched
    if matched and parts and all(imputer != "mice" for imputer, _ in parts):
        remedy = f"main: mice_{parts[0][1]}" if settings.main else "imputation.method: mice"
        raise InputError(
            f"variables.{matched[0]}.impute_with: pmm is not compatible with the Cox model, so "
            f"SMC-FCS cannot use it. Set {remedy}, or remove impute_with."
        )
    if settings.supersample.full_model_calibration and {s for _, s in parts} == {"all"}:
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
    if risk and settings.lead not in (*_IMPUTED, *RISK_LEADS):
        raise InputError(
            f"risk comes from the main analysis, and '{settings.lead}' gives none. Remove risk, or "
            f"set main to an imputed analysis or one of {', '.join(RISK_LEADS)}."
        )
    if risk and risk.start is not None and min(risk.times) <= risk.start:
        raise InputError("risk.times must all lie after risk.start.")


def can_lead(settings: Settings, name: str) -> bool:
    """Whether the same config would be accepted with this analysis as `main`."""
    try:
        check_plan(settings.model_copy(update={"main": name}), of_cell=True)
    except InputError:
        return False
    return True


def _check_nested(settings: Settings, key: str, name: str) -> None:
    if name in ("case_cohort", *_WITHOUT_WEIGHTS):
        raise InputError(
            f"{key}: '{name}' is for a subcohort. Take it out: with design.nested, the classical "
            "analysis is 'conditional' and the weighted one is 'samuelsen'."
        )
    if not settings.has_weights and name != "conditional":
        raise InputError(
            f"{key}: '{name}' needs the whole cohort, and the file holds only the matched sets. "
            "With everyone's follow-up and matching variables, each control can serve every case, "
            "which narrows the intervals. Give the whole cohort without cohort.size, or take "
            f"'{name}' out."
        )


def _check_scan(settings: Settings) -> None:
    design, scan = settings.design, settings.scan
    if scan and scan.analysis:
        check = _check_nested if design.nested else _check_extent
        check(settings, "scan.analysis", scan.analysis)
    if design.expensive:
        return
    if scan is None:
        raise InputError(
            "design.expensive is missing. List the variables that were measured only in the "
            "sample, or add a scan."
        )
    if isinstance(design.subcohort, dict):
        raise InputError("design.subcohort: without design.expensive, name one column.")
    if name := next((name for name in settings.analyses if name in (*_IMPUTED, "raking")), None):
        raise InputError(
            f"{'main' if name == settings.main else 'compare'}: '{name}' imputes, and a scan "
            "without design.expensive has nothing to impute. Take it out. The scan's estimator is "
            "set by scan.analysis."
        )


def _check_extent(settings: Settings, key: str, name: str) -> None:
    if name in ("conditional", "samuelsen"):
        raise InputError(f"{key}: '{name}' is for matched sets. Set design.nested, or take it out.")
    if settings.cohort.size is not None and name not in _OF_SAMPLE_ALONE:
        raise InputError(
            f"{key}: '{name}' needs the whole cohort, and the file holds only the sample. With "
            "everyone's follow-up and low-cost variables, the efficient and the imputed analyses "
            "would often narrow those variables' intervals by a third, but the biomarkers' hardly "
            f"at all. Give the whole cohort without cohort.size, or take '{name}' out."
        )
    if not settings.has_weights and name not in _WITHOUT_WEIGHTS:
        raise InputError(
            f"{key}: '{name}' needs sampling weights, which also give narrower intervals than "
            "'prentice' does. Set cohort.size to the size of the cohort, or take it out."
        )


def may_be_sample(settings: Settings) -> bool:
    """Whether a file of the sample alone could be analysed although cohort.size is not set."""
    can_run = settings.design.probability or set(_WITHOUT_WEIGHTS) & set(settings.analyses)
    return settings.cohort.size is None and bool(can_run or settings.design.nested)


def for_sample_alone(settings: Settings) -> Settings:
    cohort = settings.cohort.model_copy(update={"size": "unknown"})
    check_plan(settings := settings.model_copy(update={"cohort": cohort}))
    return settings

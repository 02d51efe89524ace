"""Mistakes that show without reading the data's rows."""

from typing import Any

from supercohort.errors import InputError
from supercohort.reading.names import fold
from supercohort.reading.read import check_columns
from supercohort.roles import Roles


def check_unread_names(source: Any, roles: Roles) -> None:
    """A misspelt name in `variables` or `design.expensive` would otherwise do nothing."""
    if names := _unread_names(roles):
        check_columns(source, names, roles.settings.cohort)


def _unread_names(roles: Roles) -> list[str]:
    settings = roles.settings
    read = {*roles.wanted(), *settings.auxiliary}
    sets = [settings.design.nested.set] if settings.design.nested else []
    return [n for n in (*settings.variables, *settings.design.expensive, *sets) if n not in read]


def check_auxiliary_names(roles: Roles) -> None:
    settings, cohort = roles.settings, roles.settings.cohort
    reasons = {
        **dict.fromkeys(settings.design.expensive, "is expensive"),
        **dict.fromkeys(roles.subcohort_columns, "marks the subcohort"),
        **dict.fromkeys(roles.formula.variables, "is in the model, so it is a predictor already"),
        **dict.fromkeys(roles.formula.strata, "is in the model, so it is a predictor already"),
        **{n: "is the outcome, which the imputers use" for n in (cohort.time, cohort.event) if n},
        **dict.fromkeys(filter(None, [cohort.competing_event]), "is the competing event"),
        **dict.fromkeys([cohort.id] if cohort.id else [], "is the id"),
    }
    folded = {fold(name): reason for name, reason in reasons.items()}
    for name in settings.auxiliary:
        if reason := folded.get(fold(name)):
            raise InputError(f"imputation.auxiliary: '{name}' {reason}. Remove it from the list.")
        if roles.declared(name).within and name not in roles.predictors:
            raise InputError(
                f"variables.{name}.standardize: an auxiliary cannot be standardised within groups. "
                "Remove the setting, and make the groups auxiliaries too."
            )

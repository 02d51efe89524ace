"""The keys that make several analyses of one config: outcomes, models, subgroups and lags."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from supercohort.config.base import Section
from supercohort.config.study import CohortSettings
from supercohort.config.values import Level

Lag = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Lags = Annotated[tuple[Lag, ...], AfterValidator(lambda lags: tuple(sorted(set(lags) - {0})))]


class OutcomeSettings(Section):
    event: str | None = None
    """The column that marks this outcome's cases. Default: cohort.event."""
    event_value: Level | tuple[Level, ...] | None = None
    """The value or values that mean the event, when the column is not 0/1."""
    time: str | None = None
    """The column of this outcome's exit times or dates. Default: cohort.time."""
    competing_event: str | None = None
    """The column that marks a competing event. Default: cohort.competing_event."""
    competing_value: Level | tuple[Level, ...] | None = None
    """The value or values that mean a competing event, when that column is not 0/1."""

    def applied(self, cohort: CohortSettings) -> CohortSettings:
        """Values belong to their column, so an outcome with its own column inherits none."""
        own = self.model_dump(exclude_none=True)
        for column, value in (("event", "event_value"), ("competing_event", "competing_value")):
            if own.get(column, getattr(cohort, column)) != getattr(cohort, column):
                own.setdefault(value, None)
        cohort = cohort.model_copy(update=own)
        competes_with_itself = (
            self.competing_event is None
            and cohort.competing_event == cohort.event
            and cohort.competing_value in (None, cohort.event_value)
        )
        if competes_with_itself:  # as when death is an outcome, and competes with the others
            return cohort.model_copy(update={"competing_event": None, "competing_value": None})
        return cohort


def with_stand_ins(given: Mapping[str, Any]) -> dict[str, Any]:
    """The config with the keys that `outcomes` and `models` take the place of."""
    filled = dict(given)
    outcomes, cohort = given.get("outcomes"), given.get("cohort")
    if outcomes and not isinstance(outcomes, Mapping):
        raise ValueError("outcomes should be a set of entries, as in {chd: {event: COLUMN}}")
    if outcomes and isinstance(cohort, Mapping):
        filled["cohort"] = dict(cohort)
        for key in ("time", "event"):
            if cohort.get(key) is None:
                filled["cohort"][key] = _first_column(outcomes, key)
    models, model = given.get("models"), given.get("model") or {}
    if (
        (models or given.get("scan"))
        and isinstance(model, Mapping)
        and model.get("formula") is None
    ):
        last = [*models.values()][-1] if models and isinstance(models, Mapping) else None
        filled["model"] = {**model, "formula": last if isinstance(last, str) else ""}
    return filled


def _first_column(outcomes: Mapping[str, Any], key: str) -> Any:
    for name, own in outcomes.items():
        if not isinstance(own, Mapping) or own.get(key) is None:
            raise ValueError(
                f"outcomes.{name} has no {key}, and cohort.{key} is not set. Give one of them, "
                f"as in '{name}: {{{key}: COLUMN}}'"
            )
    return next(iter(outcomes.values()))[key]


class _EveryOutcome(CohortSettings):
    """A row is empty only if it has none of the outcomes."""

    others: tuple[str, ...] = ()

    @property
    def key_columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*super().key_columns, *self.others)))


def with_outcomes(cohort: CohortSettings, others: tuple[str, ...]) -> CohortSettings:
    """For reading. `others` are the time and event columns of the other outcomes."""
    return _EveryOutcome.model_construct(**dict(cohort), others=others)

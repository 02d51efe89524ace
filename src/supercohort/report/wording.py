"""Numbers and names as a reader sees them."""

import math

from supercohort.config.study import CohortSettings, Level
from supercohort.estimators.registry import ESTIMATORS

UNAVAILABLE = "\N{EN DASH}"


def analysis_title(name: str) -> str:
    return ESTIMATORS[name].title


def short_title(name: str) -> str:
    """Return a title that is enough where only one imputed analysis is shown."""
    return "Imputed" if ESTIMATORS[name].imputes else ESTIMATORS[name].title


def fixed(value: float | None, decimals: int = 2, sign: str = "") -> str:
    if value is None or not math.isfinite(value):
        return UNAVAILABLE
    return f"{value:{sign}z,.{decimals}f}"


def count(value: float | None) -> str:
    return fixed(value, 0)


def percent(share: float | None, decimals: int = 0, sign: str = "") -> str:
    if share is None or not math.isfinite(share):
        return UNAVAILABLE
    return fixed(100 * share, decimals, sign) + "%"


def significant(value: float | None) -> str:
    """Three significant digits, or all those before the decimal point."""
    if value is None or not math.isfinite(value):
        return UNAVAILABLE
    if value == 0:
        return "0"
    magnitude = math.floor(math.log10(abs(value)))
    return fixed(value, max(0, 2 - magnitude)) if -5 < magnitude < 7 else f"{value:.2e}"


def with_interval(middle: float | None, low: float | None, high: float | None) -> str:
    """All three with the decimals that show the middle to three digits, and the lowest to one."""
    if middle is None or low is None or high is None or not 1e-5 < low <= middle < 1e7:
        return "{} ({} to {})".format(*map(significant, (middle, low, high)))
    decimals = max(0, 2 - math.floor(math.log10(middle)), -math.floor(math.log10(low)))
    return "{} ({} to {})".format(*(fixed(value, decimals) for value in (middle, low, high)))


def outcome(cohort: CohortSettings) -> str:
    """The event column, and the values that mean the event if the config gives them."""
    return _coded(cohort.event, cohort.event_value)


def competing_outcome(cohort: CohortSettings) -> str:
    return _coded(cohort.competing_event or "", cohort.competing_value)


def _coded(column: str, value: Level | tuple[Level, ...] | None) -> str:
    if value is None:
        return column
    values = value if isinstance(value, tuple) else (value,)
    return f"{column} = {' or '.join(map(str, values))}"


def to_precision(value: float | None, spread: float | None) -> str:
    """With as many decimals as show two digits of an SD or a standard error."""
    if not spread or not 1e-8 < spread < 1e8:
        return significant(value)
    return fixed(value, max(0, 1 - math.floor(math.log10(spread))))


def moment(time: float, unit: str | None) -> str:
    """As in "5 years", or "time 5" where the unit is not known."""
    if unit is None:
        return f"time {time:g}"
    return f"{time:g} {unit.removesuffix('s') if time == 1 else unit}"


def p_value(value: float | None) -> str:
    if value is not None and value < 0.001:
        return "<0.001"
    return fixed(value, 3 if value is not None and value < 0.1 else 2)


def ratio_with_interval(
    ratio: float | None, low: float | None, high: float | None, narrowest: float = math.inf
) -> str:
    """With enough decimals to tell the limits apart, as a ratio per small unit needs.

    `narrowest` is the width of the narrowest interval in the row, whose decimals all share.
    """
    if ratio is None or low is None or high is None or not math.isfinite(high - low):
        return UNAVAILABLE
    decimals = min(8, max(2, 1 - math.floor(math.log10(max(min(high - low, narrowest), 1e-8)))))
    shown = [fixed(v, decimals) if 0.01 <= v < 100 else significant(v) for v in (ratio, low, high)]
    return "{} ({} to {})".format(*shown)

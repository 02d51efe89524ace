"""Who had the event, and when each person's follow-up starts and ends."""

from collections.abc import Iterator, Mapping

import numpy as np

from supercohort.config.study import CohortSettings
from supercohort.config.values import Level, listed
from supercohort.core.arrays import Flags, Floats
from supercohort.core.notes import Note
from supercohort.core.phrases import people
from supercohort.errors import InputError
from supercohort.reading.named_levels import find_levels
from supercohort.reading.rows import RowNamer, refuse_rows
from supercohort.reading.table import Field

_DAYS = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
_MAX_EVENT_CODES = 100_000  # the column may hold causes of death
_MAX_UNEXPLAINED_SHARE = 0.2
_LONG_START = 0.15  # of the time scale: adults' ages have more than this without an exit
_UNLIKELY = 1e-4
_DAY_NUMBERS = (3_000, 60_000)  # above any year, and enough for Excel's days since 1900


def read_event(field: Field, settings: CohortSettings) -> tuple[Flags, list[Note]]:
    """The cases. Someone whose event is missing is not one."""
    return _marked(field, settings.event, settings.event_value, "event")


def read_competing(
    fields: Mapping[str, Field], event: Flags, settings: CohortSettings
) -> tuple[Flags | None, list[Note]]:
    """The non-cases who had a competing event. A column of all deaths marks the cases too."""
    name = settings.competing_event
    if name is None:
        return None, []
    marked, notes = _marked(fields[name], name, settings.competing_value, "competing")
    competing = marked & ~event
    if not competing.any():
        raise InputError(
            f"cohort.competing_event: '{name}' marks no non-case. Check cohort.competing_value, "
            "or remove both keys."
        )
    message = "'{column}' marks a competing event for {number:people}."
    note = Note("competing_events", message, column=name, number=competing.sum())
    if blank := int(np.count_nonzero(~fields[name].filled & ~event)):
        message = "It is empty for {blank:people}, taken as having had none."
        note = note.followed_by(message, blank=blank)
    return competing, [*notes, note]


def _marked(
    field: Field, name: str, given: Level | tuple[Level, ...] | None, kind: str
) -> tuple[Flags, list[Note]]:
    """`kind` is "event" or "competing", as in the keys that give the values."""
    levels, key = find_levels(name, field, _MAX_EVENT_CODES), f"{kind}_value"
    if given is None:
        if not set(levels.numbers) <= {0, 1}:
            example = "2" if set(levels.numbers) == {1, 2} else "VALUE"
            raise InputError(
                f"The event column '{name}' is not coded 0/1. {levels.listing()} Set "
                f"cohort.{key} to what means the event, as in '{key}: {example}'."
            )
        ones = [k for k, number in enumerate(levels.numbers) if number == 1]
        return levels.members(field.values, ones), []
    values = listed(given)
    found = {str(value): levels.find(value) for value in values}
    positions = [position for position in found.values() if position is not None]
    if values and not positions:
        levels.require(values[0], f"cohort.{key}")
    notes = [
        Note(
            "unused_event_value",
            "Nobody has '{value}' in '{variable}'. Check cohort.{key}.",
            "warning",
            value=value,
            variable=name,
            key=key,
        )
        for value, position in found.items()
        if position is None
    ]
    return levels.members(field.values, positions), notes


def unknown_event(field: Field, settings: CohortSettings, eligible: Flags) -> Flags:
    """People to exclude. A cause of death is empty for the living, who must not be lost."""
    missing = np.isnan(field.values) & eligible
    if settings.missing_event == "censor":
        return np.zeros_like(missing)
    count = int(np.count_nonzero(missing))
    if settings.missing_event is None and count > _MAX_UNEXPLAINED_SHARE * eligible.sum():
        raise InputError(
            f"The event column '{settings.event}' is empty for {people(count)}. Set "
            "cohort.missing_event to 'censor' if that means no event, or to 'exclude'."
        )
    return missing


def read_follow_up(
    fields: Mapping[str, Field], settings: CohortSettings
) -> tuple[Floats, Floats | None]:
    """Exit and entry times, counted from the origin if there is one."""
    if settings.time is None:  # matched sets alone, in which all times may as well be equal
        return np.ones(len(fields[settings.event].values)), None
    names = [name for name in (settings.time, settings.entry, settings.origin) if name]
    dated = [name for name in names if fields[name].kind == "date"]
    if dated and len(dated) < len(names):
        numeric = next(name for name in names if name not in dated)
        raise InputError(
            f"Column '{dated[0]}' holds dates, but '{numeric}' holds numbers. Give cohort.time, "
            "entry and origin all as dates or all as numbers."
        )
    if dated and settings.origin is None:
        raise InputError(
            f"Column '{settings.time}' holds dates. Set cohort.origin to the column of dates that "
            "time is counted from: enrolment for time on study, or birth for age."
        )

    def since_origin(name: str) -> Floats:
        if settings.origin is None:
            return fields[name].values
        elapsed = fields[name].values - fields[settings.origin].values
        return elapsed / _DAYS[settings.time_unit] if dated else elapsed

    return since_origin(settings.time), since_origin(settings.entry) if settings.entry else None


def as_in_file(time: Floats, fields: Mapping[str, Field], settings: CohortSettings) -> Floats:
    """The reverse of `read_follow_up`."""
    if settings.origin is None:
        return time
    origin = fields[settings.origin]
    return origin.values + time * (_DAYS[settings.time_unit] if origin.kind == "date" else 1)


def check_follow_up(
    time: Floats, entry: Floats | None, settings: CohortSettings, name_row: RowNamer
) -> None:
    remedy = "Correct the file, or list the value in cohort.missing_codes if it means missing."
    negative = f"before '{settings.origin}'" if settings.origin else "negative"
    refuse_rows(time < 0, name_row, f"The exit time '{settings.time}' is {negative}", remedy)
    if entry is not None:
        refuse_rows(entry < 0, name_row, f"The entry time '{settings.entry}' is {negative}", remedy)
        refuse_rows(
            time < entry,
            name_row,
            f"Exit ('{settings.time}') is before entry ('{settings.entry}')",
            "Correct the file. Both must be on one scale: if entry is an age, so is the exit time.",
        )


def time_unit(fields: Mapping[str, Field], settings: CohortSettings) -> str | None:
    return settings.time_unit if settings.time and fields[settings.time].kind == "date" else None


def doubt_day_numbers(fields: Mapping[str, Field], settings: CohortSettings) -> Iterator[Note]:
    """Dates that have lost their format would make a five-year risk a five-day one."""
    if settings.origin is None or settings.time_unit == "days":
        return
    origin = fields[settings.origin]
    low, high = _DAY_NUMBERS
    if origin.kind == "number" and low < np.nanmedian(origin.values) < high:
        yield Note(
            "dates_as_numbers",
            "'{origin}' and '{time}' look like dates stored as plain numbers, so time is in days "
            "and not in {time_unit}. Format them as dates, or set cohort.time_unit: days and give "
            "any times of `risk` in days.",
            "warning",
            origin=settings.origin,
            time=settings.time,
            time_unit=settings.time_unit,
        )


def doubt_no_entry(time: Floats, event: Flags, settings: CohortSettings) -> Iterator[Note]:
    """Age as the time scale, with no entry, would put everyone at risk from birth."""
    first, last = time.min(), time.max()
    if not _LONG_START * last < first < last:
        return
    by_chance = (1 - first / last) ** np.count_nonzero(event) > _UNLIKELY
    by_visits = first <= 3 * (time[time > first].min() - first)  # such as years 1 to 5
    if not by_chance and not by_visits:
        start = f"'{settings.origin}'" if settings.origin else "time 0"
        yield Note(
            "no_early_exits",
            "Everyone counts as at risk from {start}, yet nobody has the event or is censored in "
            "about the first {ratio:.0%} of the time scale. If people joined later, as when the "
            "scale is age, the estimates are wrong: set cohort.entry.",
            "warning",
            start=start,
            ratio=round(first / last, 1),
        )


def describe_time_scale(settings: CohortSettings, unit: str | None) -> str:
    """As in "years from 'born' to 'left', with delayed entry at 'joined'"."""
    scale = f"'{settings.time}'"
    if settings.origin:
        scale = f"{unit or 'time'} from '{settings.origin}' to {scale}"
    if unit is None:
        scale += ", in the file's unit"
    return f"{scale}, with delayed entry at '{settings.entry}'" if settings.entry else scale

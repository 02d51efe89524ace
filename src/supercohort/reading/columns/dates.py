"""Dates written as text, as days since 1970."""

import re

import numpy as np
import polars as pl

from supercohort.core.arrays import Floats
from supercohort.core.notes import Note
from supercohort.errors import InputError
from supercohort.reading.cell_locator import CellLocator
from supercohort.reading.columns.cells import Cells

_CLOCK = (
    r"(?i)^(?<day>.*?)(?:[T :]\s*(?<hour>[01]?[0-9]|2[0-3]):(?<minute>[0-5][0-9])"
    r"(?::(?<second>[0-5][0-9](?:\.[0-9]+)?))?\s*(?<half>[AP]M)?"
    r"\s*(?:Z|UTC|[+-]\d\d(?::?\d\d)?)?)?$"
)
_LOOKS_LIKE_A_DATE = re.compile(
    r"\d{1,4}([-/.]) ?\d\d?\1 ?\d{1,4}|\d\d?[- ]?[a-z]{3,9}[- ]?\d{4}|[a-z]{3,9} \d\d?, \d{4}",
    re.IGNORECASE,
)
# What each form must look like once its separators are spaces: a year has four digits.
_SURE_FORMS = {
    "%Y %m %d": r"^\d{4} \d\d? \d\d?$",
    "%d %b %Y": r"^\d\d? [A-Za-z]{3} \d{4}$",
    "%b %d %Y": r"^[A-Za-z]{3} \d\d? \d{4}$",
}
_YEAR_LAST = r"^\d\d? \d\d? \d{4}$"
_CLOCKS_A_ZONE = 4  # summer time, and changes of law
_REMEDY = 'Set cohort.date_format, such as "%d/%m/%Y" or "%m/%d/%Y"'


def looks_like_a_date(word: str) -> bool:
    return _LOOKS_LIKE_A_DATE.match(word) is not None


def read_dates(cells: Cells, date_format: str | None, locator: CellLocator) -> Floats:
    """Every cell as a date; a cell that is neither blank nor a date is refused."""
    words = pl.Series(cells.words, dtype=pl.String)
    sure, day_first, month_first = _readings(words)
    if date_format:
        formatted = _formatted(words, date_format)
        readings = [np.where(np.isnan(formatted), sure, formatted)]
    else:
        readings = [np.where(np.isnan(sure), other, sure) for other in (day_first, month_first)]
    columns = [cells.by_word(reading.tolist(), np.nan) for reading in readings]
    filled = ~cells.blank
    best = min(columns, key=lambda days: np.isnan(days).sum())
    if (wrong := filled & np.isnan(best)).any():
        remedy = "Check cohort.date_format" if date_format else _REMEDY
        raise locator.refuse(
            wrong,
            f"cannot be read as a date. {remedy}; or list it in cohort.missing_codes.",
            cells.word_at(wrong),
        )
    differ = filled & (columns[0] != columns[-1])
    if differ.any() and not any(np.isnan(days[filled]).any() for days in columns):
        problem = f"is ambiguous: the day or the month could come first. {_REMEDY}."
        raise locator.refuse(differ, problem)  # a valid date, so not for the log
    return best


def packed_dates(numbers: Floats, date_format: str | None) -> Floats | None:
    """Numbers such as 20240131 as dates, if every one of them is a date."""
    date_format = date_format or "%Y%m%d"
    if not re.fullmatch(r"(%[Ymd]){3}", date_format):
        date_format = "%Y%m%d"
    smallest, largest = np.fmin.reduce(numbers), np.fmax.reduce(numbers)
    if not 1_010_000 < smallest <= largest < 32_000_000:
        return None
    known = ~np.isnan(numbers)
    if (numbers[known] % 1).any():
        return None
    digits = pl.Series(numbers, nan_to_null=True).cast(pl.Int64).cast(pl.String).str.zfill(8)
    days = _formatted(digits, date_format)
    return days if (np.abs(days[known]) < 200 * 365).all() else None


def local_dates(days: Floats, name: str) -> tuple[Floats, list[Note]]:
    """Moments in UTC as dates, if all are midnight in one zone. R saves no zone unless told to."""
    minutes = np.unique(np.round(days[~np.isnan(days)] % 1 * 1440, 3))
    if not minutes.any() or (minutes % 15).any() or len(minutes) > _CLOCKS_A_ZONE:
        return days, []
    # Zones run from ten hours behind UTC, where midnight is 10:00, to thirteen hours ahead.
    ahead = np.where(minutes > 630, 1440 - minutes, -minutes)
    if np.ptp(ahead) > 120:
        return days, []
    offsets = " or ".join(f"UTC{offset / 60:+g}" for offset in np.sort(ahead) + 0.0)
    message = (
        "The times in '{variable}' are all midnight at {offsets}, and were read as those dates."
    )
    return np.floor(days + 809 / 1440), [
        Note("local_midnight", message, variable=name, offsets=offsets)
    ]


def _formatted(words: pl.Series, date_format: str) -> Floats:
    try:
        moments = words.str.to_datetime(date_format, strict=False, time_unit="us")
    except pl.exceptions.PolarsError:
        raise InputError(
            f'cohort.date_format "{date_format}" is not a date format. Write it like "%d/%m/%Y".'
        ) from None
    days = moments.dt.epoch("us").cast(pl.Float64).to_numpy() / 86_400e6
    # %Y takes "24" for the year 24, which nobody means.
    return np.where(moments.dt.year().fill_null(0).to_numpy() < 1000, np.nan, days)


def _readings(words: pl.Series) -> tuple[Floats, Floats, Floats]:
    """Each word in the forms that leave no doubt, with the day first, and with the month first."""
    day = pl.col("day")

    def parsed(form: str, shape: str) -> pl.Expr:
        return pl.when(day.str.contains(shape)).then(day).str.to_date(form, strict=False)

    hour, minute, second = (
        pl.col(part).cast(pl.Float64).fill_null(0) for part in ("hour", "minute", "second")
    )
    afternoon = pl.col("half").str.to_uppercase() == "PM"
    hour = pl.when(afternoon.is_null()).then(hour).otherwise(hour % 12 + 12 * afternoon)
    table = (
        words.str.extract_groups(_CLOCK)
        .struct.unnest()
        .with_columns(
            day.str.replace(r"([A-Za-z]{3})[A-Za-z]*", " $1 ")
            .str.replace_all(r"[-/.,\s]+", " ")
            .str.strip_chars()
            .str.to_titlecase()
        )
        .select(
            sure=pl.coalesce(parsed(form, shape) for form, shape in _SURE_FORMS.items()),
            day_first=parsed("%d %m %Y", _YEAR_LAST),
            month_first=parsed("%m %d %Y", _YEAR_LAST),
            seconds=3600 * hour + 60 * minute + second,
        )
    )
    seconds = table["seconds"].to_numpy()
    sure, day_first, month_first = (
        (table[name].to_physical().cast(pl.Float64).to_numpy() * 86_400 + seconds) / 86_400
        for name in ("sure", "day_first", "month_first")
    )
    return sure, day_first, month_first

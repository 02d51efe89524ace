"""The largest input that is read. Each limit lies well above real use."""

from supercohort.errors import InputError

MAX_ROWS = 20_000_000
MAX_USED_COLUMNS = 2_000
MAX_USED_CELLS = 500_000_000
MAX_ID_LENGTH = 100
MAX_LINE_BYTES = 4 * 2**20


def check_size(rows: int, used_columns: int, origin: str) -> None:
    if used_columns > MAX_USED_COLUMNS:
        raise InputError(
            f"The config uses {used_columns:,} columns, above the limit of {MAX_USED_COLUMNS:,}. "
            "Use fewer variables."
        )
    if rows > MAX_ROWS:
        raise InputError(
            f"There are more than {MAX_ROWS:,} rows in {origin}, which is the limit. "
            "Give one row a person."
        )
    if rows * used_columns > MAX_USED_CELLS:
        raise InputError(
            f"The {used_columns:,} columns used hold more than {MAX_USED_CELLS:,} values in "
            f"{origin}, which is the limit. Use fewer variables."
        )

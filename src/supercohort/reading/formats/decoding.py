"""The bytes of a text file, and their encoding."""

import codecs
import io
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from supercohort.core.notes import Note
from supercohort.errors import InputError
from supercohort.reading.formats.packing import unpacked

_WIDE_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class TextFile:
    path: Path
    origin: str
    code_page: str | None  # declared for text that is not UTF-8
    wide: str | None = None  # UTF-16 or UTF-32, if it is one of those

    def lines(self) -> IO[str]:
        """The text, with bytes that are not UTF-8 kept for `decode`."""
        encoding = self.wide or "utf-8-sig"
        return io.TextIOWrapper(unpacked(self.path), encoding, errors="surrogateescape", newline="")

    def decode(self, cell: bytes) -> str:
        try:
            return cell.decode()
        except UnicodeDecodeError:
            if self.code_page is not None:
                return cell.decode(self.code_page)
        try:
            return cell.decode("cp1252")
        except UnicodeDecodeError:
            return cell.decode("latin-1")

    def guess_notes(self) -> tuple[Note, ...]:
        """A wrong code page changes how levels are spelled, but not who has which."""
        message = (
            "{origin} is not Unicode and was read as Windows-1252. If levels look garbled, set "
            "cohort.encoding to its code page."
        )
        return (
            ()
            if self.code_page
            else (Note("encoding_guessed", message, "warning", origin=self.origin),)
        )


def open_text(path: Path, origin: str, code_page: str | None) -> TextFile:
    with unpacked(path) as file:
        start = file.read(4096)
    wide = next((name for mark, name in _WIDE_MARKS if start.startswith(mark)), None)
    if wide is None and b"\0" in start:
        # Without a mark, UTF-16 shows as a zero in every other byte.
        even, odd = start[0::2].count(0), start[1::2].count(0)
        if max(even, odd) < len(start) / 4 or min(even, odd) > len(start) / 50:
            raise InputError(f"{origin} holds binary data in no known format. Save it as CSV.")
        wide = "utf-16-be" if even > odd else "utf-16-le"
    return TextFile(path, origin, code_page, wide)

"""SomaScan's ADAT: tab-separated, with the reagents described above the table of samples."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from supercohort.config.files import FileSettings
from supercohort.errors import InputError
from supercohort.reading.capacity import MAX_LINE_BYTES, line_too_long
from supercohort.reading.formats.decoding import TextFile, open_text
from supercohort.reading.formats.delimited import text_source
from supercohort.reading.formats.dialect import Dialect
from supercohort.reading.formats.source import Batch, Labels, Source
from supercohort.reading.names import Header, fold

_MOST_LINES = 5_000  # above the samples; there are a few for each plate
_ALIASES = ("SeqId", "Target", "EntrezGeneSymbol")
_USUAL = {"Type": "protein", "Organism": "human"}  # the vendor's R package drops other reagents
_KEPT = (*_ALIASES, *_USUAL, "TargetFullName", "ColCheck")


def open_adat(path: Path, origin: str, settings: FileSettings) -> Source:
    """A reagent's column is named as in the vendor's R package: seq.10000.28 for 10000-28."""
    file = open_text(path, origin, settings.encoding)
    line, fields, reagents = _head(file)
    start = len(fields) + 1  # one column holds the names of the reagents' descriptions
    own = [
        f"seq.{seq.partition('_')[0].replace('-', '.')}" if seq else "" for seq in reagents["SeqId"]
    ]
    names = [*fields, "", *own]
    table = text_source(file, Dialect("\t", names, line, line, ".", quoted=False, padded=True))
    aliases = [
        (alias, at)
        for key in _ALIASES
        for at, alias in enumerate(reagents.get(key, ()), start)
        if alias
    ]
    titles = dict(enumerate(reagents.get("TargetFullName", ()), start))

    def batches(positions: list[int]) -> Iterator[Batch]:
        labels = {at: Labels.tidied(titles.get(at), {}) for at in positions}
        return (replace(batch, labels=labels) for batch in table.batches(positions))

    checks = enumerate(reagents.get("ColCheck", ()), start)
    failed = {at: "ColCheck" for at, result in checks if fold(result) == "flag"}
    controls = frozenset(
        at
        for key, usual in _USUAL.items()
        for at, word in enumerate(reagents.get(key, ()), start)
        if fold(word) not in (usual, "")
    )
    header = Header(names, origin, aliases=aliases)
    return Source(
        header,
        batches,
        is_vendors=True,
        failed_checks=failed,
        controls=controls,
        joined=table.joined,
    )


def _head(file: TextFile) -> tuple[int, list[str], dict[str, list[str]]]:
    """The line that names the samples' fields, those names, and the reagents' descriptions."""
    reagents: dict[str, list[str]] = {}
    in_table, indent = False, 0
    with file.lines() as lines:
        for number in range(1, _MOST_LINES):
            line = lines.readline(MAX_LINE_BYTES)
            if len(line) == MAX_LINE_BYTES:
                raise line_too_long(number, file.origin)
            cells = file.decode(line.encode(errors="surrogateescape")).rstrip("\r\n").split("\t")
            if not in_table or not any(cells):
                in_table |= cells[0] == "^TABLE_BEGIN"
            elif not cells[0]:
                indent = next(at for at, cell in enumerate(cells) if cell)
                if cells[indent] in _KEPT:
                    reagents[cells[indent]] = "\t".join(cells[indent + 1 :]).rstrip().split("\t")
            elif "SeqId" in reagents and len(cells) >= indent:
                return number, cells[:indent], reagents
            else:
                break
    raise InputError(
        f"{file.origin} starts as an ADAT file, but has no ^TABLE_BEGIN with a line of SeqIds and "
        "a header below it. Use the file as the lab sent it."
    )

"""Work that the config no longer needs. It takes room, and holds participants' records."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from supercohort.storage.layout import BENCHMARKS, LOGS
from supercohort.storage.records import keep_only, stored_keys
from supercohort.workflow.plan import Plan
from supercohort.workflow.resources import RULES

_MUCH_BYTES, _MUCH_TIMES = 100e6, 3


class Unneeded(NamedTuple):
    files: dict[Path, set[str]]  # each with the keys of its records that are needed, if any
    bytes: int
    needed_bytes: int


def unneeded(plan: Plan) -> Unneeded:
    """Look only at the rules' own records, those of earlier versions too."""
    found = {path for rule in (*RULES, "example") for path in plan.folder.glob(f"{rule}/**/*.npz")}
    found |= {path for path in plan.folder.glob("*.npz") if path.stem in (*RULES, "example")}
    files, spare, needed = {}, 0, 0
    for path in sorted(found - {plan.example}):
        sizes = stored_keys(path)
        kept = {key for key in sizes if key in plan.tasks}
        needed += sum(sizes[key] for key in kept)
        if not kept or len(kept) < len(sizes):
            files[path] = kept
            spare += path.stat().st_size - sum(sizes[key] for key in kept)
    return Unneeded(files, spare, needed)


def prune(plan: Plan, files: dict[Path, set[str]]) -> None:
    """Remove the records. A file that is left with none goes too, with its log and benchmark."""
    output = plan.settings.output
    for record, kept in files.items():
        if kept:
            keep_only(record, kept)
            continue
        name = record.relative_to(plan.folder)
        beside = (
            output / LOGS / name.with_suffix(".log"),
            output / BENCHMARKS / name.with_suffix(".tsv"),
        )
        for path in (record, *beside):
            path.unlink(missing_ok=True)
            with suppress(OSError):  # at the first folder that holds something else
                for folder in path.parents[: len(name.parts) - 1]:
                    folder.rmdir()


def advice(plan: Plan) -> str | None:
    _, spare, needed = unneeded(plan)
    if spare <= min(_MUCH_BYTES, _MUCH_TIMES * needed):
        return None
    return (
        f"{plan.folder} holds {spare / 1e6:,.1f} MB that this config no longer needs. "
        "`supercohort prune` with the config removes it."
    )

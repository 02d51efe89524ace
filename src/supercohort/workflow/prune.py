"""Work that the config no longer needs. It takes room, and holds participants' records."""

from contextlib import suppress
from pathlib import Path

from supercohort.storage.layout import BENCHMARKS, LOGS
from supercohort.workflow.plan import Plan

# A config may have no job of these rules. The first have a log for each key, the others just one.
_RULES = (
    "supersample",
    "calibrate",
    "gather",
    "impute",
    "direct",
    "clean",
    "cell",
    "scan",
    "scan_cohort",
)
_SINGLE = (
    "read",
    "auxiliary",
    "check",
    "submodel",
    "predict",
    "efficient",
    "markers",
    "scan_results",
)
_MUCH_BYTES, _MUCH_TIMES = 100e6, 3


def unneeded(plan: Plan) -> list[Path]:
    """Only the rules' own records, those of version 0.1.0 too."""
    rules = {*_RULES, *_SINGLE, *(job for job in plan.keys if "/" not in job)}
    found = {path for rule in rules for path in plan.work.glob(f"{rule}/**/*.npz")}
    found |= {path for path in plan.work.glob("*.npz") if path.stem in rules}
    return sorted(found - plan.needed())


def prune(plan: Plan, records: list[Path]) -> None:
    """Delete them, with their logs and benchmarks."""
    output = plan.settings.output
    for record in records:
        name, paths = record.relative_to(plan.work), [record]
        if name.parts[0] in _RULES:
            paths += [output / LOGS / name.with_suffix(".log")]
            paths += [output / BENCHMARKS / name.with_suffix(".tsv")]
        for path in paths:
            path.unlink(missing_ok=True)
            with suppress(OSError):  # at the first folder that holds something else
                for folder in path.parents[: len(name.parts) - 1]:
                    folder.rmdir()


def size(records: list[Path]) -> int:
    return sum(path.stat().st_size for path in records if path.exists())


def advice(plan: Plan) -> str | None:
    spare = size(unneeded(plan))
    if spare <= min(_MUCH_BYTES, _MUCH_TIMES * size(list(plan.needed()))):
        return None
    return (
        f"{plan.work} holds {spare / 1e6:,.1f} MB that this config no longer needs. "
        "`supercohort prune` with the config removes it."
    )

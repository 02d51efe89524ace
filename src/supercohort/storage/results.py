"""The results at the top of an output folder. A list of what each rule wrote there, and under
which key, keeps stale results from passing for current and the user's files from being deleted.
"""

import json
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from supercohort.errors import InputError
from supercohort.storage.atomic import PARTIAL, move, write_text
from supercohort.storage.checksums import checksum
from supercohort.storage.layout import (
    ESTIMATES,
    LOGS,
    MANIFEST,
    POOL_FILES,
    PREVIOUS,
    REPORT,
    REPORT_FOLDERS,
    RISK_FILES,
)

WRITTEN = ".written.json"
RULES = ("pool", "report")
_REMEDY = "Move it, or give the results a folder of their own."
# Version 0.1.0 kept no list, and a copy of a folder may have lost it.
_UNLISTED_REPORT = re.compile(
    r"figures/(forest\.png|(curves|distributions|forest|forest_all_terms|risk|traces)\.svg)"
    r"|tables/(agreement|balance|chains|comparison_\d+|convergence|covariate_(choices|models)"
    r"|cox_model|curves|descriptives|design|distributions|flow|(leading_)?hazard_ratios|influence"
    r"|joint_tests|log|missing|proportional_hazards|provenance|risk|warnings|weights)\.csv"
)


def check_output_folder(folder: Path, names: list[str], inputs: tuple[Path, ...]) -> None:
    """Refuse a folder where writing `names` would replace something that no run wrote."""
    for path in inputs:
        if any(path.is_relative_to(folder / name) for name in (*names, PREVIOUS)):
            raise InputError(f"output: the results would replace the input {path}. {_REMEDY}")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"output: {folder} is a file. {_REMEDY}")
    ours = {ESTIMATES, REPORT}
    if _has_been_used(folder):
        ours |= {*_files(folder, RULES), *POOL_FILES, *REPORT_FOLDERS, PREVIOUS}
    _refuse_existing(folder, [name for name in (*names, PREVIOUS) if name not in ours])


def is_current(folder: Path, rule: str, key: str) -> bool:
    """The estimates must also be as written: a spreadsheet rounds what it saves."""
    entry = _written(folder).get(rule, {})
    if entry.get("key") != key or not all((folder / name).exists() for name in entry["files"]):
        return False
    return rule != "pool" or checksum(folder / ESTIMATES) == entry["files"][ESTIMATES]


@contextmanager
def publishing(folder: Path, rule: str, key: str) -> Iterator[Path]:
    """Yield a folder for drafts, which then replace the rule's results and those made from them."""
    with TemporaryDirectory(prefix=PARTIAL, dir=folder) as temporary:
        yield (draft := Path(temporary))
        drafts = [path for path in sorted(draft.rglob("*")) if path.is_file()]
        files = {path.relative_to(draft).as_posix(): checksum(path) for path in drafts}
        withdraw(folder, RULES[RULES.index(rule) :])
        _refuse_existing(folder, list(files))
        _note(folder, _written(folder) | {rule: {"key": key, "files": files}})
        for path in filter(Path.is_dir, draft.iterdir()):
            (folder / path.name).mkdir(exist_ok=True)
        for name in reversed(_files(folder, (rule,))):
            move(draft / name, folder / name)


def keep_as_previous(folder: Path, rules: tuple[str, ...]) -> bool:
    """Copy the results to `previous`, unless those of `rules` are the remains of a failed run."""
    first = REPORT if rules == ("report",) else ESTIMATES
    if not ((folder / ESTIMATES).exists() and (folder / first).exists()):
        return False
    drop_previous(folder)
    _note(folder / PREVIOUS, _written(folder))
    for name in _files(folder, RULES):
        source, target = folder / name, folder / PREVIOUS / name
        if source.exists():
            target.parent.mkdir(exist_ok=True)
            try:
                target.hardlink_to(source)  # needs no room
            except OSError:
                shutil.copy2(source, target)
    return True


def drop_previous(folder: Path) -> None:
    if (previous := folder / PREVIOUS).is_dir():
        withdraw(previous, RULES)
        (previous / WRITTEN).unlink(missing_ok=True)
        with suppress(OSError):
            previous.rmdir()


def withdraw(folder: Path, rules: tuple[str, ...]) -> None:
    """Delete what these rules wrote, and nothing else."""
    written = _written(folder)
    _note(folder, written)  # what is known only from the manifest must outlast it
    for name in _files(folder, rules):
        (folder / name).unlink(missing_ok=True)
    _note(folder, {rule: entry for rule, entry in written.items() if rule not in rules})
    for name in REPORT_FOLDERS:
        with suppress(OSError):  # it stays if the user keeps files in it
            (folder / name / ".snakemake_timestamp").unlink(missing_ok=True)
            (folder / name).rmdir()


def _files(folder: Path, rules: tuple[str, ...]) -> list[str]:
    """The estimates and the page come first: first to be deleted, and last to appear."""
    written = _written(folder)
    names = [name for rule in rules for name in written.get(rule, {}).get("files", ())]
    return sorted(names, key=lambda name: (name != ESTIMATES, name != REPORT))


def _written(folder: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError):
        return json.loads((folder / WRITTEN).read_bytes())
    if not _has_been_used(folder):
        return {"pool": {"files": [ESTIMATES]}, "report": {"files": [REPORT]}}
    risks = [name for name in RISK_FILES if name.encode() in _manifest(folder)]
    found = (path.relative_to(folder).as_posix() for path in folder.glob("*/*"))
    report = [REPORT, *filter(_UNLISTED_REPORT.fullmatch, found)]
    return {"pool": {"files": [*POOL_FILES, *risks]}, "report": {"files": report}}


def _note(folder: Path, written: dict[str, Any]) -> None:
    write_text(folder / WRITTEN, json.dumps(written))


def _has_been_used(folder: Path) -> bool:
    traces = (folder / WRITTEN, folder / LOGS / "clean.log")
    manifests = _manifest(folder) + _manifest(folder / PREVIOUS)
    return any(path.exists() for path in traces) or b'"supercohort"' in manifests


def _manifest(folder: Path) -> bytes:
    return (folder / MANIFEST).read_bytes() if (folder / MANIFEST).is_file() else b""


def _refuse_existing(folder: Path, names: list[str]) -> None:
    for name in names:
        if (folder / name).exists():
            raise InputError(f"output: the results would replace {folder / name}. {_REMEDY}")

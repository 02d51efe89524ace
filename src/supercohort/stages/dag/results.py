"""Keeping the output folder truthful: what lies at its top is current, and nothing good is lost."""

import shutil
from pathlib import Path

from supercohort.errors import InputError
from supercohort.stages.atomic import PARTIAL, remove, replacing
from supercohort.stages.layout import ESTIMATES, MANIFEST, REPORT, REPORT_FILES, RESULTS, Layout


def check_output_folder(layout: Layout, inputs: tuple[Path, ...]) -> None:
    """Refuse a folder where a run would delete something that no run wrote."""
    replaced = [*(layout.output / name for name in RESULTS), layout.previous]
    remedy = "Move it, or set `output` to a folder of its own."
    for path in inputs:
        if any(path.is_relative_to(result) for result in replaced):
            raise InputError(f"output: the results would replace the input {path}. {remedy}")
    if layout.output.exists() and not layout.output.is_dir():
        raise InputError(f"output: {layout.output} is a file. {remedy}")
    if not _has_been_used(layout):
        for path in replaced:
            if path.exists() and path.name not in (ESTIMATES, REPORT):
                raise InputError(f"output: the results would replace {path}. {remedy}")


def _has_been_used(layout: Layout) -> bool:
    manifests = (folder / MANIFEST for folder in (layout.output, layout.previous))
    return layout.log("clean").exists() or any(
        path.is_file() and b'"supercohort"' in path.read_bytes() for path in manifests
    )


def set_aside(layout: Layout, report_only: bool) -> bool:
    """Take results that are about to be remade off the top. True if they went to `previous`."""
    stale = REPORT_FILES if report_only else RESULTS
    # Without its first file a set is the remains of a failed run, and `previous` is better.
    worth_keeping = all((layout.output / name).exists() for name in (ESTIMATES, stale[0]))
    if worth_keeping:
        # Links first and deletions last, so that a kill at any moment loses nothing.
        with replacing(layout.previous) as kept:
            kept.mkdir()
            for name in RESULTS:
                _duplicate(layout.output / name, kept / name)
    for name in stale:
        remove(layout.output / name)
    return worth_keeping


def _duplicate(source: Path, target: Path) -> None:
    if source.is_dir():
        shutil.copytree(source, target)
    elif source.exists():
        try:
            target.hardlink_to(source)  # needs no room
        except OSError:
            shutil.copy2(source, target)


def clear_remains(layout: Layout) -> None:
    """Remove the messages and half-written files of an earlier run."""
    partial = [*layout.output.glob(f"{PARTIAL}*"), *layout.work.rglob(f"{PARTIAL}*")]
    for path in (layout.error, layout.crash, *partial):
        remove(path)

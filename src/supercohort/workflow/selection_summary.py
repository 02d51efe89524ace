"""What `select` prints when it ends."""

import math
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from supercohort.config.loading import UNKNOWN
from supercohort.config.selection import Selection
from supercohort.core.selection import Budget, BudgetLine
from supercohort.estimators.augmented import AUGMENTED
from supercohort.storage.layout import BUDGET_PLOT, BUDGET_TABLE

_HEADER = ("outcome", "non-cases", "all assays", "SE", "HR", "SE", "HR")
_ASSUMED = (
    "SE is that of the log hazard ratio per SD, and HR the smallest ratio per SD that is found "
    "with 80% power at the 5% level. Both are for the augmented estimate of a normal biomarker "
    "that is unrelated to the covariates. If they explain a share R2 of its variance, divide the "
    "SE by sqrt(1 - R2). With a random subcohort, imputation would make up some of the gap."
)


def selection_summary(
    selection: Selection,
    budget: Budget,
    assays: int | None,
    target: Path,
    existed: bool,
    config: Path,
) -> str:
    paragraphs = ["\nWhat a budget buys", _table(budget, assays), _wrapped(_ASSUMED)]
    paragraphs += map(_wrapped, _remarks(selection, budget))
    files = f"Budget: {target.with_name(BUDGET_TABLE)}\nPlot:   {target.with_name(BUDGET_PLOT)}"
    if assays is None:
        return "\n\n".join([*paragraphs, files, "No list was drawn. To draw one, add --assays N."])
    asked = next(line for line in budget.lines if line.assays == assays)
    earlier = asked.total_assays - assays - budget.cases
    paragraphs += [
        f"Selected: {budget.cases:,} cases and {assays:,} non-cases"
        + (f", besides the {earlier:,} non-cases already in the subcohort." if earlier else "."),
        f"List:   {target}{' (as it was already)' * existed}\n{files}",
        *_config_lines(selection, target, config),
    ]
    return "\n\n".join(paragraphs)


def _remarks(selection: Selection, budget: Budget) -> Iterator[str]:
    for note in budget.notes:
        count = f" ({note.count:,})" if note.count > 1 else ""
        yield f"{'Warning' if note.level == 'warning' else 'Note'}: {note.message}{count}"
    if selection.ignored:
        yield (
            f"Note: This is a new draw, which ignores the subcohort in '{selection.ignored}'. If "
            "those people have been assayed, add to them with --top-up."
        )
    if selection.settings.cohort.id is None:
        yield (
            "Note: cohort.id is not set, so the list gives row numbers. Never sort the cohort's "
            "file, or add or remove rows."
        )


def _table(budget: Budget, assays: int | None) -> str:
    rows = [_HEADER, *map(_cells, budget.lines)]
    widths = [max(*map(len, column), 6) for column in zip(*rows, strict=True)]
    lines = [
        "   ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    ]
    marks = ["", *("  <" * (line.assays == assays) for line in budget.lines)]
    top = "this draw".rjust(sum(widths[:5]) + 12) + "at random".rjust(sum(widths[5:]) + 6)
    return "\n".join([top, *map(str.__add__, lines, marks)])


def _cells(line: BudgetLine) -> tuple[str, ...]:
    def ratio(value: float) -> str:
        return "none" if math.isnan(value) else f"{value:.2f}"

    return (
        *(line.outcome, f"{line.assays:,}", f"{line.total_assays:,}"),
        *(f"{line.std_error:.3f}", ratio(line.detectable_hr)),
        *(f"{line.random_std_error:.3f}", ratio(line.random_detectable_hr)),
    )


def _config_lines(selection: Selection, target: Path, config: Path) -> Iterator[str]:
    settings = selection.settings
    unnamed = not selection.expensive and settings.scan is None
    expensive = [UNKNOWN] if unnamed else selection.expensive
    design: dict[str, Any] = {"expensive": expensive} if expensive else {}
    design |= {"subcohort": "selected", "probability": "probability"}
    if settings.design.mask:
        design["mask"] = True
    folder = config.parent.resolve()
    place = target.relative_to(folder) if target.is_relative_to(folder) else target
    yield f"To analyse the study, set this key under `cohort` in {config.name}:"
    yield textwrap.indent(_yaml({"assay_list": place.as_posix()}), "  ")
    if isinstance(size := settings.supersample.size, dict):
        yield "This one under `supersample`, as the draw has no strata:"
        yield textwrap.indent(_yaml({"size": sum(size.values())}), "  ")
    yield "And put this in the place of its `design`:"
    yield "design:\n" + textwrap.indent(_yaml(design), "  ")
    if expensive and settings.main != AUGMENTED.name:
        yield "Lead with the estimate that the budget is for, by `main: augmented`."
    if unnamed:
        yield f"Write the biomarkers' columns for {UNKNOWN}, and add them to the formula."
    if settings.cohort.id is None:
        yield "The lab's results go into the cohort's file."
    else:
        yield "The lab's results go into the cohort's file, or into a cohort.biomarker_file."


def _yaml(keys: dict[str, Any]) -> str:
    def inline(value: Any) -> str:
        return yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, width=1e9)

    return "\n".join(f"{key}: {inline(value).strip()[1:-1]}" for key, value in keys.items())


def _wrapped(text: str) -> str:
    return textwrap.fill(text, 100)

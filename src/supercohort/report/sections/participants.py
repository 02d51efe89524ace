"""Who was analysed: the flow, the design, a descriptive table and the missing values."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from supercohort.core.arrays import Flags, Floats
from supercohort.core.cleaned import Cleaned
from supercohort.core.cohort import Cohort
from supercohort.core.matched_sets import MatchedSets
from supercohort.core.variables import Column
from supercohort.diagnostics.disclosure import FEWEST
from supercohort.report import wording
from supercohort.report.design_words import comparison_group, design_words, sets_by_size
from supercohort.report.page import Block, Cell, Heading, Table, shown
from supercohort.report.population import (
    beyond,
    distribution,
    flow_to_cohort,
    in_file_units,
    people_by_stratum,
)
from supercohort.report.sections.overview import people_by_outcome
from supercohort.report.summaries import Weighted, summary_row, withheld_cell
from supercohort.report.views import StudyView

_MOST_ROWS = 60
_MOST_STRATA = 30
_BY_DESIGN = "an estimate that weights the cases and the {group} by the design. "
_WEIGHTED = {
    "cohort": f"For an expensive variable, the cohort's column is {_BY_DESIGN}",
    "sample": f"The cohort's column is {_BY_DESIGN}",
    "unweighted": "Without weights, the subcohort is all that describes the cohort. ",
}


def participants(study: StudyView) -> Iterator[Block]:
    view = study.detailed
    yield from people_by_outcome(study)
    if study.settings.has_cells:
        yield Heading(f"The design and the people, for {view.found.cell.outcome}")
    cohort, supersample = view.cleaned.cohort, view.supersample
    group = design_words(cohort).group
    groups = {"cases": cohort.event, group: comparison_group(cohort), "supersample": supersample}
    columns = cohort.columns | view.auxiliary.columns
    for table in (
        _flow(view.cleaned, supersample if view.found.imputed else None),
        *(
            []
            if cohort.is_all_assayed
            else [_sets(cohort.sets) if cohort.sets else _design(cohort, supersample)]
        ),
        _descriptives(view.cleaned, columns, groups),
        _missing(columns, groups, group, cohort),
    ):
        # The files keep the column, so that they are alike in every run.
        cells = {
            h: cell for h, cell in table.cells.items() if view.found.imputed or h != "Supersample"
        }
        yield replace(table, cells=cells if len(table.frame) else {})


def _counts(headers: dict[str, str]) -> dict[str, Cell]:
    return {header: shown(column, wording.count) for header, column in headers.items()}


def _flow(cleaned: Cleaned, supersample: Flags | None) -> Table:
    cohort = cleaned.cohort
    rows, words = flow_to_cohort(cleaned), design_words(cohort)
    parts = {
        words.group.capitalize(): (members := comparison_group(cohort)),
        "Cases who were never controls"
        if cohort.sets
        else "Cases outside the subcohort": cohort.event & ~members,
    }
    if supersample is None:
        parts[f"These two together: the {words.study} sample"] = ~cohort.pool
    else:
        parts["Supersample"] = supersample
        parts["These three together, weighted to stand for the cohort"] = ~cohort.pool | supersample
    if not cohort.is_all_assayed:
        rows += [
            (step, int(who.sum()), int(cohort.event[who].sum())) for step, who in parts.items()
        ]
    return Table(
        "flow",
        "Participant flow",
        pl.DataFrame(rows, ["step", "people", "cases"], orient="row"),
        {"Step": "step", **_counts({"People": "people", "Cases": "cases"})},
        "A person counts under the first exclusion that applies." if cleaned.exclusions else "",
        limit=None,
    )


def _design(cohort: Cohort, supersample: Flags) -> Table:
    members = {
        "cohort": None,
        "cases": cohort.event,
        "subcohort": cohort.subcohort,
        "subcohort_cases": cohort.subcohort & cohort.event,
        "supersample": supersample,
    }
    counts = {name: cohort.count_by_stratum(who) for name, who in members.items()}
    counts["cohort"] = people_by_stratum(cohort)
    frame = pl.DataFrame({"stratum": cohort.stratum_names, **counts})
    if len(frame) > 1:
        frame = pl.concat([frame.sum().with_columns(stratum=pl.lit("All strata")), frame])
    headers = (_everyone(cohort), "Cases", "Subcohort", "Cases in the subcohort", "Supersample")
    cells = {"Stratum": "stratum", **_counts(dict(zip(headers, members, strict=True)))}
    return Table("design", "The design, by sampling stratum", frame, cells)


def _sets(sets: MatchedSets) -> Table:
    frame = pl.DataFrame(sets_by_size(sets), ["cases", "controls", "sets"], orient="row")
    cells = _counts(
        {"Cases in the set": "cases", "Controls in the set": "controls", "Sets": "sets"}
    )
    note = "After the exclusions. A control may be in several sets, and may later be a case."
    return Table("design", "The matched sets, by size", frame, cells, note, labels=0)


def _everyone(cohort: Cohort) -> str:
    return "Sample" if cohort.design.extent == "unweighted" else "Cohort"


def _descriptives(cleaned: Cleaned, columns: dict[str, Column], groups: dict[str, Flags]) -> Table:
    cohort = cleaned.cohort
    follow_up = cohort.follow_up
    spans: list[Weighted] = [
        (follow_up, None if cohort.is_whole else cohort.people),
        *((follow_up[who], None) for who in groups.values()),
    ]
    label = f"Follow-up, {cleaned.time_unit}" if cleaned.time_unit else "Follow-up"
    # In a file of the sets alone, a time may be the set's, or there may be none.
    rows = [] if cohort.sets and not cohort.is_whole else [(label, *summary_row(spans))]
    for name, column in columns.items():
        if len(column.variable.levels) > _MOST_STRATA and name not in cohort.model.variables:
            continue  # levels such as those of strata(family) could identify people
        rows += _describe(cohort, in_file_units(cohort, column), groups)
    frame = pl.DataFrame(rows, ["variable", "summary", "cohort", *groups], orient="row")
    unlike = ", and a supersample drawn by influence is not meant to resemble the cohort"
    weighted = _WEIGHTED[cohort.design.extent].format(group=design_words(cohort).group)
    weighted *= not cohort.is_all_assayed
    weighted += (
        f"The other columns are unweighted{unlike * bool(groups['supersample'].any())}. "
        * bool(weighted)
    )
    if cohort.sets:
        weighted = f"{weighted * cohort.is_whole}A control who became a case counts as both. "
    note = (
        f"Measured values, in the file's units. {weighted}Summaries of fewer than {FEWEST} people "
        "are withheld, and then the next smallest."
    )
    if any(beyond(column.limits) for column in columns.values()):
        note += " A value below a detection limit counts as the limit over the square root of 2."
    if any(beyond(column.upper_limits) for column in columns.values()):
        note += " A value above an upper limit counts as that limit."
    cells = {name.capitalize(): name for name in frame.columns}
    if cohort.design.extent == "unweighted":
        frame = frame.with_columns(cohort=pl.lit(None, pl.String))
        del cells["Cohort"]
    return Table("descriptives", "Characteristics", frame, cells, note, _MOST_ROWS, labels=2)


def _describe(cohort: Cohort, column: Column, groups: dict[str, Flags]) -> list[tuple[str, ...]]:
    variable, values = column.variable, column.at_limits
    if column.limits is not None:
        values = np.where(np.isnan(column.limits), values, column.limits / np.sqrt(2))
    measured = ~np.isnan(values)
    samples: list[Weighted] = [(values[measured], None)]
    if not cohort.is_whole or (variable.name in cohort.expensive and not measured.all()):
        known = distribution(cohort, column)
        samples = [(values[known.rows], known.weights)]
    samples += [(values[measured & who], None) for who in groups.values()]
    if not variable.levels:
        return [(variable.name, *summary_row(samples))]
    shares = [_shares(len(variable.levels), *sample) for sample in samples]
    return [
        (f"{variable.name}: {level}", "n (%)", *cells)
        for level, *cells in zip(variable.levels, *shares, strict=True)
    ]


def _shares(levels: int, values: Floats, weights: Floats | None) -> list[str]:
    if len(values) < FEWEST:
        return [withheld_cell(values)] * levels
    codes = values.astype(np.intp)
    counts, totals = np.bincount(codes, minlength=levels), np.bincount(codes, weights, levels)
    withheld = (counts > 0) & (counts < FEWEST)
    if withheld.sum() == 1:  # subtraction would give it away, so the next smallest goes too
        withheld[np.where(counts < FEWEST, np.inf, counts).argmin()] = True
    return [
        "withheld"
        if hidden
        else f"{wording.count(total)} ({wording.percent(total / totals.sum(), 1)})"
        for hidden, total in zip(withheld, totals, strict=True)
    ]


def _missing(
    columns: dict[str, Column], groups: dict[str, Flags], group: str, cohort: Cohort
) -> Table:
    rows = []
    for name, column in columns.items():
        missing, censored = column.missing, (beyond(column.limits), beyond(column.upper_limits))
        by_group = (int(np.count_nonzero(missing & who)) for who in groups.values())
        rows.append((name, int(missing.sum()), *by_group, *censored))
    limits = {"Below the detection limit": "below_limit", "Above the upper limit": "above_limit"}
    frame = pl.DataFrame(rows, ["variable", "cohort", *groups, *limits.values()], orient="row")
    headers = {"Cohort" if cohort.is_whole else "Sample": "cohort"} | {
        n.capitalize(): n for n in groups
    }
    headers |= {header: name for header, name in limits.items() if frame[name].sum()}
    return Table(
        "missing",
        "Missing values, after the exclusions",
        frame.sort(pl.col("cases") + pl.col(group), "cohort", descending=True, maintain_order=True),
        {"Variable": "variable", **_counts(headers)},
        f"Expensive variables are missing by design outside the cases and the {group}."
        * (cohort.is_whole and not cohort.is_all_assayed),
    )

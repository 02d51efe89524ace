"""What `supercohort check` tries and prints."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from supercohort.cells.cohorts import CellSource
from supercohort.cells.data import StudyData
from supercohort.cells.grid import Cell, own_keys
from supercohort.cells.reading import check_study_headers
from supercohort.cli.check_scan import try_scan
from supercohort.config.loading import load_settings
from supercohort.config.settings import Settings
from supercohort.core.arrays import Floats
from supercohort.core.cleaned import Auxiliary, Cleaned
from supercohort.core.cohort import Cohort
from supercohort.core.failure import UNFITTABLE, unless_failed
from supercohort.core.notes import Note, merge_alike
from supercohort.core.variables import Variable
from supercohort.diagnostics.checked_run import require_estimate
from supercohort.errors import InputError
from supercohort.estimators.plan import chain_options, first_imputed, imputed_analyses, samplers
from supercohort.pipeline.impute import run_chains
from supercohort.pipeline.supersample import supersample_sizes
from supercohort.reading.outcome import describe_time_scale
from supercohort.report.design_words import (
    comparison_group,
    describe_matching,
    describe_sets,
    design_words,
)
from supercohort.report.population import (
    FEWEST_FOR_QUANTILES,
    distribution,
    flow_to_cohort,
    in_file_units,
    quantiles,
)
from supercohort.report.wording import count, to_precision
from supercohort.sampling.designs import DESIGNS
from supercohort.study.cell_analysis import CellAnalysis, not_fitted
from supercohort.study.note_kinds import note_kinds
from supercohort.study.opening import open_study
from supercohort.study.scan import scan_cohort

_WIDTH = 100
_MAX_LEVELS_SHOWN = 8
_SHARES = [0.05, 0.5, 0.95]


def check_sections(config: Path) -> Iterator[str]:
    """Sections of text, each as soon as it is known, so that an error comes after its context."""
    data = open_study(None, load_settings(config))
    check_study_headers(None, data.settings)
    settings, rows, notes = data.settings, [], dict[Cell, list[Note]]()
    described = None  # the first cell that can be fitted
    for cell in data.cells:
        source, remark = data.source(cell), ""
        if not settings.has_cells:
            yield from _design_sections(unless_failed(source), settings)
        analysis = CellAnalysis(settings, cell, source)
        try:
            notes[cell] = list(_try_the_analyses(analysis))
        except UNFITTABLE as error:
            if not settings.has_cells:
                raise
            notes[cell], remark = [not_fitted(str(error))], "cannot be fitted"
        if not (described or remark):
            described = cell
            if settings.has_cells:
                yield f"The design, for {cell}:"
                yield from _design_sections(unless_failed(source), analysis.settings)
        size = analysis.size
        rows.append((cell.outcome, cell.part, count(size.people), count(size.cases), remark))
    if settings.outcomes:
        cohorts = {name: own.applied(settings.cohort) for name, own in settings.outcomes.items()}
        columns = [(name, each.event, each.time or "") for name, each in cohorts.items()]
        yield _table(("Outcome", "Event column", "Time column"), columns, labels=3)
    if settings.has_cells:
        yield _table(("Outcome", "Model, subgroup or lag", "People", "Cases", ""), rows, labels=2)
    if settings.scan and described:
        people = scan_cohort(unless_failed(data.source(described)), described, data)
        text, of_scan = try_scan(settings, described, people, len(data.cells))
        notes[described] += of_scan
        yield _wrapped("Scan", text)
    yield from _note_sections(data, notes)
    if not described:
        raise InputError("No cell of the study can be fitted. The warnings say why.")


def _design_sections(source: CellSource, settings: Settings) -> Iterator[str]:
    people = source.cohort()
    yield _table(("", "People", "Cases"), flow_to_cohort(source.cleaned))
    yield from _follow_up(source.cleaned, settings)
    yield _wrapped("Design", _design(people.cohort, settings))
    yield _strata(people.cohort, settings)
    if people.cohort.columns:
        yield _variables(people.cohort, people.auxiliary)
    yield from _percentiles(people.cohort, people.auxiliary)
    yield _plan(people.cohort, settings)


def _note_sections(data: StudyData, notes: dict[Cell, list[Note]]) -> Iterator[str]:
    settings, shared = data.settings, merge_alike(data.shared_notes, info_too=True)
    merged = {
        cell: merge_alike(
            (n.with_settings(own_keys(settings, cell)) for n in dict.fromkeys(own)), True
        )
        for cell, own in notes.items()
    }
    for level, label in (("info", "Note"), ("warning", "Warning")):
        found = [note for note in shared if note.level == level]
        found += (kind.as_note for kind in note_kinds(merged, level, abridged=settings.has_cells))
        if found:
            yield "\n".join(dict.fromkeys(_wrapped(label, _with_count(note)) for note in found))


def _with_count(note: Note) -> str:
    """A count of 1 is also that of a note which counts nothing, or says its number in words."""
    counts = note.count > 1 or note.code in ("missing_code", "not_detected", "left_out")
    return f"{note.message} Count: {note.count:,}." if counts else note.message


def _try_the_analyses(cell: CellAnalysis) -> Iterator[Note]:
    """One sweep of one chain shows collinearity, separation and values that cannot be imputed."""
    if cell.reason:
        raise InputError(cell.reason)
    run, settings = cell.run, cell.settings
    yield from (*cell.people.notes, *run.auxiliary.notes)
    for imputer, sampler in imputed_analyses(settings).values():
        sample = run.sample(settings, sampler)
        options = replace(chain_options(settings, imputer), iterations=1)
        yield from run.supersample(settings, sampler).notes
        yield from run_chains(sample, options, run.seed, [1])[0].notes
    if settings.design.expensive and settings.lead not in imputed_analyses(settings):
        yield from require_estimate(run.analysis(settings, settings.lead)).notes
    for name in settings.standard:
        yield from run.analysis(settings, name).notes


def _follow_up(cleaned: Cleaned, settings: Settings) -> Iterator[str]:
    cohort, unit = cleaned.cohort, cleaned.time_unit
    if cohort.sets and not cohort.is_whole:  # a time may be the set's, or there may be none
        return
    spans = cohort.follow_up
    points = (
        np.quantile(spans, _SHARES) if cohort.is_whole else quantiles(spans, cohort.people, _SHARES)
    )
    low, median, high = _rounded(points)
    scale = _wrapped("Time scale", describe_time_scale(settings.cohort, unit))
    median = f"{median} {unit}" if unit else median
    yield f"{scale}\nFollow-up: median {median} (5th to 95th percentile: {low} to {high})"


def _design(cohort: Cohort, settings: Settings) -> str:
    design = settings.design
    if cohort.sets and design.nested:
        matching = describe_matching(design.nested) or "time alone"
        return (
            f"nested case-control, with {describe_sets(cohort.sets)}, matched on {matching}. The "
            f"file holds {'the whole cohort' if cohort.is_whole else 'only the sets'}."
        )
    if design.subcohort is None:
        return "a whole cohort in which everyone was assayed, as the config names no subcohort."
    drawn = "a stratified random subcohort" if design.strata else "a simple random subcohort"
    if design.probability:
        weights = cohort.design.known_weights(len(cohort))[cohort.subcohort & ~cohort.event]
        low, _, high = _rounded(np.quantile(weights, _SHARES))
        drawn = (
            f"non-cases drawn with the chances in '{design.probability}', who each stand for {low} "
            f"to {high} people (5th to 95th percentile)"
        )
    held = {
        "cohort": "the whole cohort",
        "sample": "only the sample",
        "unweighted": "only the sample, and the cohort's size is not known",
    }
    return f"case-cohort, with {drawn}. The file holds {held[cohort.design.extent]}."


def _rounded(points: Floats) -> list[str]:
    return [to_precision(point, (points[-1] - points[0]) / 3) for point in points]


def _strata(cohort: Cohort, settings: Settings) -> str:
    group, drawn = design_words(cohort).group, comparison_group(cohort)
    members = {
        "People": None,
        "Cases": cohort.event,
        group.capitalize(): drawn,
        f"Cases {'among' if cohort.sets else 'in'} {group}": drawn & cohort.event,
        "Everyone else": cohort.pool,
    }
    counts = {name: cohort.count_by_stratum(flags) for name, flags in members.items()}
    methods = samplers(settings)
    if methods and DESIGNS[methods[0]].takes_everyone:
        counts["Supersample"] = counts["Everyone else"]
    elif methods:
        counts["Supersample"] = supersample_sizes(cohort, settings.supersample.size)[0]
    by_stratum = np.transpose(list(counts.values()))
    rows = [(n, *row) for n, row in zip(cohort.stratum_names, by_stratum.tolist(), strict=True)]
    if len(rows) > 1:
        rows.append(("Total", *by_stratum.sum(axis=0).tolist()))
    return _table(("Stratum", *counts), rows)


def _variables(cohort: Cohort, auxiliary: Auxiliary) -> str:
    roles = {
        **dict.fromkeys(cohort.columns, "groups"),
        **dict.fromkeys(cohort.submodel.variables, "submodel"),
        **dict.fromkeys(auxiliary.columns, "auxiliary"),
        **dict.fromkeys(cohort.model.variables, "low-cost"),
        **dict.fromkeys(cohort.expensive, "expensive"),
    }
    sampled, rows = ~cohort.pool, []
    for name, column in (cohort.columns | auxiliary.columns).items():
        flags = (column.missing, column.missing & sampled, column.censored)
        rows.append((name, roles[name], _type(column.variable), *(int(f.sum()) for f in flags)))
    counts = ("Missing", f"Missing in cases/{design_words(cohort).group}", "Beyond limit")
    return _table(("Variable", "Role", "Type", *counts), rows, labels=3)


def _percentiles(cohort: Cohort, auxiliary: Auxiliary) -> Iterator[str]:
    """In the file's units, and weighted to the cohort, so that a wrong unit or code shows."""
    rows = []
    for name, column in (cohort.columns | auxiliary.columns).items():
        if column.variable.levels:
            continue
        known = distribution(cohort, in_file_units(cohort, column))
        if len(known.values) >= FEWEST_FOR_QUANTILES:
            points = quantiles(known.values, known.weights, _SHARES)
            limits = {p: f"<{p:g}" for p in known.values[known.below].tolist()}
            limits |= {p: f">{p:g}" for p in known.values[known.above].tolist()}
            rows.append((name, *map(limits.get, points.tolist(), _rounded(points))))
    if rows:
        yield _table(("Percentiles", "5th", "50th", "95th"), rows)


def _type(variable: Variable) -> str:
    if variable.scaling:
        return f"{variable.kind}, standardised"
    if len(variable.levels) > _MAX_LEVELS_SHOWN:
        return f"{variable.kind}, {len(variable.levels):,} levels"
    return f"{variable.kind}: {', '.join(variable.levels)}".removesuffix(": ")


def _plan(cohort: Cohort, settings: Settings) -> str:
    lists = {
        "Terms": cohort.model.names,
        "Baseline hazard by": cohort.model.strata,
        "Submodel": [term.label for term in cohort.submodel.terms if first_imputed(settings)],
        "Analyses": settings.analyses,
    }
    return "\n".join(_wrapped(label, ", ".join(items)) for label, items in lists.items() if items)


def _wrapped(label: str, text: str) -> str:
    return textwrap.fill(f"{label}: {text}", _WIDTH, subsequent_indent="  ", break_on_hyphens=False)


def _table(header: Sequence[str], rows: Sequence[Sequence[object]], labels: int = 1) -> str:
    """The first `labels` columns to the left, and numbers to the right."""
    sides = "<" * labels + ">" * (len(header) - labels)
    cells = [header, *([f"{c:,}" if isinstance(c, int) else str(c) for c in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    formats = [f"{side}{width}" for side, width in zip(sides, widths, strict=True)]
    return "\n".join("  ".join(map(format, row, formats)).rstrip() for row in cells)

"""The sections after the results: warnings, people, checks and further results."""

from collections.abc import Iterator
from dataclasses import asdict, fields

import polars as pl

from supercohort.cells.findings import Findings
from supercohort.cells.gathering import Kind, gathered
from supercohort.config.plan import side_by_side
from supercohort.core.notes import merge_notes
from supercohort.diagnostics.diagnose import Diagnosis
from supercohort.diagnostics.verdict import Verdict
from supercohort.report import wording
from supercohort.report.page import Block, Cell, Heading, Row, Table, Text, Warnings, shown
from supercohort.report.sections.participants import participants
from supercohort.report.study import numbers
from supercohort.report.study.inputs import StudyInputs

_CHECKS = {
    "risk_sets": "Risk sets",
    "extremes": "Extreme values",
    "cox_model": "Cox model",
    "tempering": "Agrees with augmented",
    "agreement": "Agrees with weighted",
    "exits": "Exits",
    "assays": "Assayed cases",
    "convergence": "Convergence",
    "covariates": "Covariate models",
    "weights": "Weights",
    "chains": "Enough chains",
    "hazards": "Proportional hazards",
}


def kinds(inputs: StudyInputs, level: str) -> list[Kind]:
    """Those of no one cell first."""
    results = inputs.results
    shared = [Kind(note, "") for note in merge_notes(results.shared_notes) if note.level == level]
    return shared + gathered({each.cell: each.notes for each in results.findings}, level)


def warnings(inputs: StudyInputs) -> Iterator[Block]:
    if found := kinds(inputs, "warning"):
        yield Warnings([kind.note for kind in found], [kind.where for kind in found])
    else:
        yield Text("None. No step needed a fallback that matters, and no check found a fault.")
    yield Table("warnings", "", inputs.results.notes().filter(level="warning"), {})


def log(inputs: StudyInputs) -> Iterator[Block]:
    rows = [(k.note.code, k.note.message, k.note.count, k.where) for k in kinds(inputs, "info")]
    if not rows:
        yield Text("No step had anything to add.")
        return
    frame = pl.DataFrame(rows, ["code", "message", "count", "where"], orient="row")
    cells: dict[str, Cell] = {
        "What happened": "message",
        "Where": "where",
        "Count": lambda row: wording.count(row["count"]) * (row["count"] > 1),
    }
    yield Table("log", "Notes from the steps", frame, cells, labels=2)


def people(inputs: StudyInputs) -> Iterator[Block]:
    rows = []
    for outcome, ladder in inputs.ladders.items():
        known = next((each for each in ladder[::-1] if each.size.cases is not None), ladder[0])
        reasons = "; ".join(f"{e.reason}: {e.people:,}" for e in known.exclusions)
        rows.append({"outcome": outcome, "excluded": reasons or "nobody", **asdict(known.size)})
    counts = {"People": "people", "Cases": "cases", inputs.person_time: "person_time"}
    cells: dict[str, Cell] = {"Outcome": "outcome", "Excluded": "excluded"}
    cells |= {header: shown(name, wording.count) for header, name in counts.items()}
    note = "All of an outcome's models have these people. cells.csv has each subgroup and lag."
    yield Table("outcomes", "People, by outcome", pl.DataFrame(rows), cells, note, None, labels=2)
    yield Heading(f"The design and the people, for {inputs.example.outcome}")
    yield from map(inputs.described.labels.applied, participants(inputs.described))


def checks(inputs: StudyInputs) -> Iterator[Block]:
    whole = [each for ladder in inputs.ladders.values() for each in ladder]
    verdicts = {
        part.name: found
        for part in fields(Diagnosis)
        if (found := {f.cell: v for f in whole if (v := _verdict(f, part.name))})
    }
    rows = [
        {"outcome": each.cell.outcome, "model": each.cell.model}
        | {name: _word(found.get(each.cell)) for name, found in verdicts.items()}
        for each in whole
    ]
    cells = {"Outcome": "outcome", "Model": "model"} | {_CHECKS.get(n, n): n for n in verdicts}
    note = (
        "Each check's numbers are in tables/check_NAME.csv. Subgroups and lags are checked too, "
        "and what is found is under Warnings and Log. In many cells, a few are flagged by chance."
    )
    if verdicts:
        yield Table("checks", "The checks", pl.DataFrame(rows), cells, note, None, len(cells))
    for name, found in verdicts.items():
        frames = (
            verdict.frame.with_columns(outcome=pl.lit(cell.outcome), model=pl.lit(cell.model))
            for cell, verdict in found.items()
        )
        yield Table(f"check_{name}", "", pl.concat(frames, how="diagonal_relaxed"), {})


def _verdict(findings: Findings, name: str) -> Verdict | None:
    verdict = getattr(findings.diagnosis, name, None)
    return verdict if isinstance(verdict, Verdict) and any(verdict.columns.values()) else None


def _word(verdict: Verdict | None) -> str:
    if verdict is None:
        return wording.UNAVAILABLE
    return "flagged" if any(verdict.columns.get("flagged", ())) else "passed"


def further_results(inputs: StudyInputs) -> Iterator[Block]:
    names, rows = side_by_side(inputs.settings), []
    for each in (each for ladder in inputs.ladders.values() for each in ladder):
        fits = {analysis.name: analysis for analysis in each.analyses}
        for exposure in inputs.exposures:
            if exposure.label in each.exposures and not exposure.is_curve:
                *_, (term, words) = exposure.coefficients.items()
                ratios = [numbers.ratio(fits[name], term) for name in names]
                rows.append((each.cell.outcome, each.cell.model, words, *ratios))
    titles = list(map(wording.analysis_title, names))
    frame = pl.DataFrame(rows, ["Outcome", "Model", "Comparison", *titles], orient="row")
    if rows and len(names) > 1:
        caption, cells = "Hazard ratios (95% CI), by analysis", {n: n for n in frame.columns}
        note = "estimates.csv has every term of every analysis and cell."
        yield Table("analyses", caption, frame, cells, note, labels=3)
    yield from _risk(inputs)


def _risk(inputs: StudyInputs) -> Iterator[Block]:
    if not inputs.settings.risk or not len(risks := inputs.results.table("risk")):
        return
    unit = inputs.described.cleaned.time_unit

    def percentages(row: Row) -> str:
        ends = (row["risk"], row["ci_low"], row["ci_high"])
        return wording.with_interval(*(None if end is None else 100 * end for end in ends))

    cells: dict[str, Cell] = {
        "Outcome": "outcome",
        "Profile": "profile",
        "By": lambda row: wording.moment(row["time"], unit),
        "Risk, % (95% CI)": percentages,
    }
    note = (
        "From the last model. For an outcome with a competing event this is the cumulative "
        "incidence, and otherwise the risk in the absence of competing events."
    )
    yield Table("risk", "Absolute risk", risks, cells, note, labels=2)

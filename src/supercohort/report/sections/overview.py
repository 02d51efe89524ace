"""Tables with a row for each outcome or model: who is in it, and which checks it passed."""

from collections.abc import Iterator
from dataclasses import asdict, fields

import polars as pl

from supercohort.cells.findings import CellFindings
from supercohort.diagnostics.diagnose import Diagnosis
from supercohort.diagnostics.verdict import Verdict
from supercohort.report import wording
from supercohort.report.page import Block, Cell, Table, shown
from supercohort.report.views import StudyView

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


def people_by_outcome(view: StudyView) -> Iterator[Block]:
    rows = []
    for outcome, models in view.findings.by_outcome.items():
        known = next((each for each in models[::-1] if each.size.cases is not None), models[0])
        reasons = "; ".join(f"{e.reason}: {e.people:,}" for e in known.exclusions)
        rows.append({"outcome": outcome, "excluded": reasons or "nobody", **asdict(known.size)})
    counts = {"People": "people", "Cases": "cases", view.person_time: "person_time"}
    cells: dict[str, Cell] = {"Outcome": "outcome", "Excluded": "excluded"}
    cells |= {header: shown(name, wording.count) for header, name in counts.items()}
    note = "These are the people of each outcome's last model. cells.csv has every cell."
    note *= view.settings.has_cells
    yield Table("outcomes", "People, by outcome", pl.DataFrame(rows), cells, note, None, labels=2)


def checks_by_model(view: StudyView) -> Iterator[Block]:
    whole = view.findings.models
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
        frame = pl.concat(frames, how="diagonal_relaxed")
        newer = [column for column in frame.columns if column == "against"]  # than the cell's two
        yield Table(f"check_{name}", "", frame.select(pl.exclude(newer), *newer), {})


def _verdict(findings: CellFindings, name: str) -> Verdict | None:
    verdict = getattr(findings.diagnosis, name, None)
    return verdict if isinstance(verdict, Verdict) and any(verdict.columns.values()) else None


def _word(verdict: Verdict | None) -> str:
    if verdict is None:
        return wording.UNAVAILABLE
    return "flagged" if any(verdict.columns.get("flagged", ())) else "passed"

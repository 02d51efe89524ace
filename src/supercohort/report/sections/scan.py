"""The scan: what it found, and how."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict

import polars as pl

from supercohort.cells import grid
from supercohort.cells.findings import Findings
from supercohort.core.phrases import counted, listed
from supercohort.core.scan import DISCOVERY, Scan
from supercohort.derived.registry import CELL_COLUMNS
from supercohort.derived.scan import ranked_markers
from supercohort.estimators.estimator import Cite, Estimator
from supercohort.inference.multiplicity import inflation, inflation_margin
from supercohort.report import wording
from supercohort.report.figures.canvas import as_png, as_svg
from supercohort.report.figures.scan import scan_plot
from supercohort.report.page import Block, Cell, Heading, Picture, Row, Table, Text, shown
from supercohort.report.views import StudyView

_TOP, _TOP_OF_EACH = 15, 8
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_READING = (
    f"Orange markers have q < {DISCOVERY}. Without any effects, the Q-Q plot would follow the "
    "line, and the inflation factor would be near 1; the band is for independent markers. "
    "Many true effects raise the factor, as does a confounder that the markers share."
)


def with_scan(leading: dict[str, Iterator[Block]], view: StudyView) -> dict[str, Iterator[Block]]:
    """The sections that open the page. Without expensive variables the rest is of covariates."""
    if not view.findings.scans:
        return leading
    if view.settings.design.expensive:
        return leading | {"Scan": _section(view.findings)}
    rest = {"Covariates" if title == "Results" else title: part for title, part in leading.items()}
    return {"Scan": _section(view.findings)} | rest


def scan_title(view: StudyView) -> str:
    """If the scan is the main analysis."""
    if not view.findings.scans or view.settings.design.expensive:
        return ""
    scan = next(iter(view.findings.scans.values()))
    markers = counted(len(scan.markers) + len(scan.skipped), "marker")
    return f"Scan of {markers}: {wording.analysis_title(scan.analysis)}"


def console_lines(findings: Findings) -> tuple[tuple[str, ...], ...]:
    """A single scan's top markers, or the first of each outcome and model."""
    start = (
        ("outcome", "model", f"q < {DISCOVERY}", "top marker")
        if findings.settings.has_cells
        else ("marker",)
    )
    lines = [(*start, "HR (95% CI)", "p", "q")]
    for cell, scan in (
        (cell, scan) for cell, scan in findings.scans.items() if scan.markers and cell == cell.whole
    ):
        markers = ranked_markers(scan)
        where = (
            cell.outcome,
            cell.model,
            f"{markers['found'].sum():,}",
        ) * findings.settings.has_cells
        lines += (
            (*where, row["marker"], _ratio(row), f"{row['p_value']:.2g}", f"{row['q_value']:.2g}")
            for row in markers.head(1 if findings.settings.has_cells else _TOP_OF_EACH).iter_rows(
                named=True
            )
        )
    return tuple(lines)


def _section(findings: Findings) -> Iterator[Block]:
    if findings.settings.has_cells:
        yield _overview(findings)
        models = ((cell, scan) for cell, scan in findings.scans.items() if cell == cell.whole)
        last = {cell.outcome: (cell, scan) for cell, scan in models if scan.markers}
        for number, (cell, scan) in enumerate(last.values(), 1):
            yield Heading(f"{cell.outcome}, model '{cell.model}'")
            yield from _findings(scan, f"_{number}", _TOP_OF_EACH, explain=number == 1)
    else:
        (scan,) = findings.scans.values()
        yield Text(_in_words(scan))
        yield from _findings(scan, "", _TOP, explain=True)
    skipped = [
        asdict(each) | (vars(cell) if findings.settings.has_cells else {})
        for cell, scan in findings.scans.items()
        for each in scan.skipped
    ]
    if skipped:
        yield Text("The skipped markers, each with its reason, are in tables/scan_skipped.csv.")
        yield Table("scan_skipped", "", pl.DataFrame(skipped), {})


def _in_words(scan: Scan) -> str:
    found = ranked_markers(scan)["found"].sum()
    text = f"Of {counted(len(scan.markers), 'marker')} fitted, {found:,} had q < {DISCOVERY}."
    if reasons := Counter(each.reason for each in scan.skipped):
        text += f" Skipped: {listed([f'{count:,} ({why})' for why, count in reasons.items()])}."
    return f"{text} Every fit is in scan.csv."


def _overview(findings: Findings) -> Table:
    rows = [
        {
            "outcome": cell.outcome,
            "model": cell.model,
            "markers": len(scan.markers),
            "skipped": len(scan.skipped),
            "found": ranked_markers(scan)["found"].sum() if scan.markers else None,
            "inflation": inflation(scan.p_values[:, -1]) if scan.markers else None,
            "subgroup": cell.subgroup,
            "lag": cell.lag,
        }
        for cell, scan in findings.scans.items()
    ]
    cells: dict[str, Cell] = {
        "Outcome": "outcome",
        "Model, subgroup or lag": lambda row: grid.Cell(*(row[name] for name in CELL_COLUMNS)).part,
        "Markers": shown("markers", wording.count),
        "Skipped": shown("skipped", wording.count),
        f"With q < {DISCOVERY}": shown("found", wording.count),
        "Inflation factor": shown("inflation", wording.fixed),
    }
    note = "The q values are within each row. Every fit is in scan.csv."
    frame = pl.DataFrame(rows, infer_schema_length=None)
    return Table("scan_overview", "One fit for each marker", frame, cells, note, None, labels=2)


def _findings(scan: Scan, suffix: str, top: int, explain: bool) -> Iterator[Block]:
    markers, (term, width) = ranked_markers(scan), scan.terms[-1]
    meaning = f"Hazard ratios are {_unit(scan.columns[-1])}."
    if width > 1:
        meaning += f" The p and q values are of the joint test of {term}."
    figure = scan_plot(markers, inflation(scan.p_values[:, -1]))
    margin = inflation_margin(len(markers))
    chance = f"Among this many markers, chance alone keeps it within about 1 ± {margin:.2f}."
    caption = f"{meaning} {_READING} {chance}" if explain else meaning
    yield Picture(f"scan{suffix}", as_svg(figure), caption, as_png(figure))
    head = markers.head(top).drop("found")
    names: dict[str, Cell] = {"Marker": "marker"}
    if any(head["label"]):
        names["Name"] = "label"
    cells = names | {
        "HR (95% CI)": _ratio,
        "p": shown("p_value", small_p),
        "q": shown("q_value", small_p),
        "People": shown("people", wording.count),
        "Cases": shown("cases", wording.count),
    }
    note = "Being chosen for their p values, these ratios tend to lie too far from 1." * explain
    caption = f"The {len(head)} smallest p values" if len(head) < len(markers) else "Every marker"
    yield Table(f"scan_top{suffix}", caption, head, cells, note, labels=len(names))


def _unit(column: str) -> str:
    inner = re.fullmatch(r"scale\(([^:]+)\)", column)
    return (
        f"per SD of {'the marker' if inner[1] == 'marker' else inner[1]}"
        if inner
        else f"of {column}"
    )


def _ratio(row: Row) -> str:
    return wording.ratio_with_interval(row["hazard_ratio"], row["ci_low"], row["ci_high"])


def small_p(value: float) -> str:
    """In a scan, how far below 0.001 matters."""
    if value >= 0.001:
        return wording.p_value(value)
    digits, _, power = f"{max(value, 1e-300):.1e}".partition("e")
    power = str(int(power)).translate(_SUPERSCRIPTS)
    return f"{'<' * (value < 1e-300)}{digits}\N{MULTIPLICATION SIGN}10{power}"


def scan_methods(findings: Findings, estimator: Estimator, cite: Cite) -> Iterator[str]:
    first = next(scan for scan in findings.scans.values() if scan.markers)
    each = ", for each outcome and model" if len(findings.scans) > 1 else ""
    yield (
        f"We scanned {counted(len(first.markers) + len(first.skipped), 'marker')}{each}, adding "
        f"each in turn to the model as {listed([label for label, _ in first.terms])}. The scan "
        f"used {estimator.describe(findings.settings, cite)} and Wald tests, and imputed nothing."
    )
    if estimator.shrinkage:
        yield (
            "That estimator shrinks the sampling weights of people at high risk, and has a "
            "sandwich variance. It is this software's own, and has not been peer reviewed. Each "
            "discovery's estimate was compared with the one from the unshrunk weights."
        )
    reweighted = ", reweighted to stand for all who were sampled"
    yield (f"Each fit used the people who had that marker{reweighted * estimator.needs_weights}.")
    if any(scan.skipped for scan in findings.scans.values()):
        count = "Markers" if each else f"{len(first.skipped):,} of the markers"
        yield f"{count} that were constant, mostly missing or could not be fitted were skipped."
    yield (
        f"False discovery rates are Benjamini and Hochberg's q values {cite('benjamini')}, over "
        f"the markers{' of one outcome and model' * bool(each)}."
    )

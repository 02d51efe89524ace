"""The report of a study: the paper's table, the plots, the warnings and the workbook."""

import html
import re

import fastexcel
import polars as pl
import pytest

from supercohort import analyze
from supercohort.cells.grid import Cell
from supercohort.core.notes import Note
from supercohort.report.figures.canvas import as_svg
from supercohort.report.figures.cells import Line, limits, numbered_forest
from supercohort.report.page import Table
from supercohort.report.workbook import write_workbook
from supercohort.study.note_kinds import note_kinds
from tests.cells.studies import BASE, OUTCOMES, assayed, cohort, single

FRAME = assayed(cohort(people=2000, members=300, rate=0.008)).with_columns(
    site=pl.when(pl.col("id") < 20).then(pl.lit("<b>")).otherwise(pl.lit("=1+1"))
)


def written(frame, config, folder):
    results = analyze(frame, config)
    results.save(folder)
    return results, (folder / "report.html").read_text()


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    models = {"crude": "quantiles(crp, 3)", "full": "age + sex + quantiles(crp, 3)"}
    config = BASE | {"outcomes": OUTCOMES, "models": models, "subgroups": ["sex", "site"]}
    folder = tmp_path_factory.mktemp("report")
    return folder, *written(FRAME, config | {"lags": [2]}, folder)


def test_the_page_leads_with_the_papers_table(report):
    folder, results, page = report
    table = pl.read_csv(folder / "tables/main_1.csv", infer_schema=False)
    assert page.index("tables/main_1.csv") < page.index("<img")
    block = ["Cases", "Person-time", "crude", "full"]
    assert table[:, 0].to_list() == ["chd", *block, "stroke", *block]
    cuts = FRAME.filter(sub=1)["crp"].quantile([1 / 3, 2 / 3], "linear")
    cases = FRAME.filter(stroke=1)["crp"]
    counts = [
        (cases <= cuts[0]).sum(),
        cases.is_between(*cuts, "right").sum(),
        (cases > cuts[1]).sum(),
    ]
    assert table.row(6)[1:4] == tuple(map(str, counts))
    years = sum(float(cell.replace(",", "")) for cell in table.row(7)[1:4])
    assert years == pytest.approx(FRAME["stroke_years"].sum(), rel=0.02)
    cell = {"outcome": "stroke", "model": "full", "subgroup": "all", "lag": 0}
    top = results.estimates.filter(analysis="case_cohort", **cell)[-1]
    shown = "{:.2f} ({:.2f} to {:.2f})".format(*top["hazard_ratio", "ci_low", "ci_high"].row(0))
    assert table.row(9)[1::2] == ("1 (reference)", shown)
    assert table.columns[-1] == "p for trend"
    assert "fitted to the same people" in page


def test_the_forest_plots_show_each_group_and_the_test(report):
    folder, results, _ = report
    texts = re.findall(r">([^<>]+)</text>", (folder / "figures/subgroups_1_1.svg").read_text())
    tests = results.tests.filter(analysis="case_cohort", outcome="chd", subgroup="sex")
    assert {"F", "M", "not fitted", f"{tests['p_value'].item():.2f}"} <= set(texts)
    assert "After time 2" in (folder / "figures/lags_1.svg").read_text()


def test_a_warning_is_given_once_with_its_cells(report):
    *_, page = report
    section = page.partition('id="warnings"')[2].partition("</section>")[0]
    assert section.count("fewer than 5 cases") == 1
    assert "In chd and stroke (site=<b>)." in html.unescape(section)
    assert "<b>" not in page


def test_the_workbook_has_the_tables_as_text_and_no_records(report):
    folder, results, _ = report
    book = fastexcel.read_excel(folder / "tables.xlsx")
    assert book.sheet_names[0] == "main_1"
    assert {"sample", "imputations"}.isdisjoint(book.sheet_names)
    assert "=1+1" in book.load_sheet("subgroups_1").to_polars()["Group"]
    estimates = book.load_sheet("estimates").to_polars()["estimate"]
    assert estimates.to_list() == pytest.approx(results.estimates["estimate"].to_list())


@pytest.mark.parametrize(
    ("formula", "changes", "words"),
    [
        ("age + sex * log(crp)", {}, "per unit of the log, at sex = F"),
        ("age + ns(log(crp), 3)", {"main": "mice_random"}, "p for nonlinearity"),
        ("age + cut(crp, [0.1, 1])", {}, "withheld"),
        ("age + cut(crp, [1])", {"main": "prentice"}, "Prentice"),
    ],
)
def test_other_kinds_of_exposure_and_design(tmp_path, formula, changes, words):
    frame = FRAME.filter(pl.col("sub") + pl.col("chd") > 0) if words == "Prentice" else FRAME
    _, page = written(frame, single("chd", formula, subgroups=["sex"], **changes), tmp_path)
    assert words in page


def test_warnings_that_differ_only_in_numbers_are_one_kind():
    cells = [Cell("chd", "crude"), Cell("chd", "full"), Cell("chd", "full", "sex=F")]
    notes = {cell: [Note("few", "Only {n} are.", "warning", n=k)] for k, cell in enumerate(cells)}
    notes[cells[0]].append(Note("other", "So.", "warning"))
    few, other = note_kinds(notes, "warning", abridged=True)
    assert few.where.startswith("In every cell. The details are those of chd, crude")
    assert other.as_note.message == "So. In chd (crude)."


def test_exposures_that_share_a_label_are_told_apart(tmp_path):
    frame = FRAME.with_columns(other=pl.col("crp") * 0 + pl.col("id") % 7)
    config = single("chd", "age + crp + other", lags=[2])
    config["design"] = config["design"] | {"expensive": ["crp", "other"]}
    written(
        frame, config | {"variables": {n: {"label": "CRP"} for n in ("crp", "other")}}, tmp_path
    )
    headers = pl.read_csv(tmp_path / "tables/main_1.csv").columns
    assert headers[3::2] == ["CRP, per unit (crp)", "CRP, per unit (other)"]


def test_a_level_may_be_named_like_a_header(tmp_path):
    frame = FRAME.with_columns(crp=(pl.col("crp") > 1).replace_strict({True: "p", False: "n"}))
    written(frame, single("chd", "age + crp", lags=[2]), tmp_path)
    assert pl.read_csv(tmp_path / "tables/main_1.csv").columns[1:] == ["n", "p", "p "]


def test_no_text_costs_the_workbook_a_cell(tmp_path):
    frame = pl.DataFrame({"text": ["x" * 40_000, "{=1+1}"], "number": [1, 2]})
    write_workbook([Table("long", "", frame, {})], tmp_path / "tables.xlsx")
    stored = fastexcel.read_excel(tmp_path / "tables.xlsx").load_sheet("long").to_polars()
    assert stored.rows() == [("x" * 32_767, 1), ("{=1+1}", 2)]


def test_a_forest_plot_takes_the_ratios_of_a_variable_in_tiny_units():
    lines = [Line("per mol/L", ends=(1e40, 1e-160, 1e240))]
    assert b"per mol/L" in as_svg(numbered_forest("", "p", lines, limits(lines)))


def test_the_table_tells_how_many_of_the_cases_were_assayed(tmp_path):
    frame = assayed(cohort(people=2000, members=300, rate=0.008), "chd")
    config = BASE | {"outcomes": OUTCOMES, "model": {"formula": "age + log(crp)"}}
    _, page = written(frame, config, tmp_path)
    strokes = frame.filter(stroke=1)
    assert f">{strokes['crp'].count()} of {len(strokes)}<" in page
    assert f">{frame['chd'].sum()}<" in page

"""The page and its files."""

import re
from dataclasses import replace
from html import unescape
from xml.etree import ElementTree

import numpy as np
import polars as pl
import pytest

from supercohort.core.notes import Note
from supercohort.core.results import Reference, Sensitivity
from supercohort.derived.estimates import estimates_table
from supercohort.diagnostics.advice import Adviser
from supercohort.diagnostics.disagreement import check_agreement
from supercohort.diagnostics.verdict import Verdict
from supercohort.report.build import write_report
from tests.report.browser import chromium, screenshot
from tests.report.runs import changed, run, synthetic, warnings_of

LEVELS = {1: "<script>alert(1)</script>", 2: r"$\notmath{$ & 肺", 3: "_b\x0b"}
OUTLIER = 987.654321


def text_of(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    return unescape(re.sub(r"<[^>]*>", " ", page))


def table(folder, name):
    return pl.read_csv(folder / "tables" / f"{name}.csv", infer_schema_length=None)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Awkward names, a spline, absolute risk, an exclusion and one person who stands out."""
    frame, config = synthetic(chains=5)
    row = pl.int_range(pl.len())
    frame = frame.with_columns(
        pl.col("z3").replace_strict(LEVELS),
        pl.when(row >= 7).then("z2").alias("z2"),
        pl.col("z0").alias("=1+1"),
        id=pl.format("PERSON{}", row),
        income=pl.when(row == 100).then(OUTLIER).otherwise(row % 50),
    ).rename({"xb1": "_marker"})
    profile = {"z1": 0, "z2": 1, "z3": LEVELS[1], "xc1": 0, "_marker": 1}
    inputs = run(
        frame,
        config,
        cohort={"id": "id", "file": "/private/folder/cohort.csv"},
        design={"expensive": ["xc1", "_marker"]},
        model={"formula": "z1 + z2 + z3 + ns(xc1, 2) + _marker"},
        imputation={"auxiliary": ["=1+1", "income"]},
        risk={"times": [5, 10], "profiles": {"@home $x$": profile}},
        compare=["full_cohort"],
    )
    notes = (
        *inputs.detailed.found.notes,
        Note("a", "A <b>fallback</b>.", "warning"),
        Note("b", "Only a remark."),
    )
    inputs = replace(changed(inputs, notes=notes), checksums={"c.csv": "f" * 64})
    folder = tmp_path_factory.mktemp("report")
    write_report(inputs, folder)
    return inputs, folder, warnings_of(inputs)


def test_the_answer_comes_first_then_the_warnings(study):
    _, folder, warnings = study
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert re.findall(r"<h2>(.*)</h2>", page)[:2] == ["Results", "Warnings"]
    text = text_of(folder)
    assert (
        text.index("A <b>fallback</b>.") < text.index("Participant flow") < text.index("a remark")
    )
    assert {note.level for note in warnings} == {"warning"}
    assert "A <b>fallback</b>." in [note.message for note in warnings]
    for wanted in ("absence of competing events", "9.9", "f" * 64, "seed: 1"):
        assert wanted in text


def test_the_hazard_ratios_are_those_of_the_analyses(study):
    inputs, folder, _ = study
    shown = table(folder, "hazard_ratios")
    imputed, design = (
        estimates_table([a]) for a in (inputs.detailed.main, inputs.detailed.classical)
    )
    assert shown["ci_low"].equals(imputed["ci_low"])
    assert shown["case_cohort_hazard_ratio"].equals(design["hazard_ratio"])
    gained = (
        np.diag(inputs.detailed.classical.covariance) / np.diag(inputs.detailed.main.covariance) - 1
    )
    np.testing.assert_allclose(shown["precision_gained"], gained)
    assert "{:.2f} ({:.2f} to {:.2f})".format(*imputed.row(0)[4:7]) in text_of(folder)


def test_the_flow_adds_up(study):
    inputs, folder, _ = study
    read, excluded, cohort, subcohort, cases, supersample, analysed = table(folder, "flow")[
        "people"
    ]
    assert (read, excluded, cohort, supersample) == (4000, 7, 3993, 400)
    assert (
        subcohort + cases + supersample
        == analysed
        == len(inputs.detailed.found.imputed.sample.rows)
    )
    missing = dict(table(folder, "missing")["variable", "cohort"].rows())
    assert (missing["xc1"], missing["z1"]) == (cohort - subcohort - cases, 0)


def test_the_page_needs_nothing_else(study):
    page = (study[1] / "report.html").read_text(encoding="utf-8")
    links = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert all(link.startswith(("#", "data:")) for link in links)
    named = set(re.findall(r"(?:tables|figures)/\w+\.\w+", page))
    assert len(named) > 15
    assert [name for name in named if not (study[1] / name).is_file()] == []


def test_names_and_levels_stay_text(study):
    folder = study[1]
    assert "<script" not in (folder / "report.html").read_text(encoding="utf-8")
    assert LEVELS[1] in text_of(folder)
    drawn = {
        path.stem: "".join(ElementTree.parse(path).getroot().itertext())
        for path in folder.glob("figures/*.svg")
    }
    assert f"z3[{LEVELS[1]}]" in drawn["forest"]
    assert "_marker" in drawn["forest"]
    assert "_marker" in drawn["distributions"]
    assert "@home $x$" in drawn["risk"]
    assert "'=1+1" in table(folder, "missing")["variable"]
    assert table(folder, "risk")["profile"][0] == "'@home $x$"


def test_no_record_and_no_folder_appears(study):
    for path in study[1].rglob("*.*"):
        content = path.read_bytes()
        assert not re.search(rb"PERSON|(?<![\d.])987\.65432|/private/", content), path.name


@pytest.mark.parametrize(
    "changes",
    [
        {"supersample": {"size": 1}},
        {"supersample": {"method": "all", "size": None}, "design": {"mask": False}},
        {"model": {"formula": "ns(z1, 2) + ns(xc1, 2)"}, "imputation": {"method": "mice"}},
    ],
    ids=["a supersample of one", "nothing to impute", "curves only"],
)
def test_unusual_studies_have_a_report(changes, tmp_path):
    write_report(run(*synthetic(chains=2, binary=0), **changes), tmp_path)
    assert (tmp_path / "figures" / "forest.svg").is_file()
    assert len(table(tmp_path, "hazard_ratios")) >= 4
    assert not re.search(r"\b(nan|inf|None)\b(?!\.)", text_of(tmp_path))


def test_only_a_synthetic_cohort_is_called_so_and_at_the_top(study, tmp_path):
    assert "Synthetic data" not in text_of(study[1])
    settings = study[0].settings
    cohort = settings.cohort.model_copy(update={"file": tmp_path / "synthetic_aarp.csv"})
    write_report(changed(study[0], settings.model_copy(update={"cohort": cohort})), tmp_path)
    assert text_of(tmp_path).index("Synthetic data") < text_of(tmp_path).index("Subcohort")


def test_risks_show_their_profiles_values_and_the_unit_of_time(study, tmp_path):
    inputs, folder, _ = study
    assert text_of(folder).count(f"z1: 0; z2: 1; z3: {LEVELS[1]}; xc1: 0; _marker: 1") == 1
    assert "by time 5" in (folder / "figures" / "risk.svg").read_text()
    write_report(
        changed(inputs, cleaned=replace(inputs.detailed.cleaned, time_unit="years")), tmp_path
    )
    assert "10 years" in text_of(tmp_path)
    assert "by 5 years" in (tmp_path / "figures" / "risk.svg").read_text()


def test_the_flexible_models_choices_stand_in_place_of_the_residual_checks(study, tmp_path):
    inputs, choice = study[0], Note("covariate_model", "'xc1' was imputed on a scale.")
    imputed = replace(
        inputs.detailed.found.imputed,
        analysis=replace(inputs.detailed.found.imputed.analysis, notes=(choice,)),
    )
    write_report(changed(inputs, imputed=imputed, notes=(choice,)), tmp_path)
    assert table(tmp_path, "covariate_choices").rows() == [(choice.message,)]
    assert text_of(tmp_path).count(choice.message) == 1
    assert not (tmp_path / "tables" / "covariate_models.csv").exists()


def test_a_comparator_that_failed_is_shown_as_missing(study, tmp_path):
    inputs = study[0]
    design = inputs.detailed.classical
    failed = replace(
        design, estimates=design.estimates * np.nan, covariance=design.covariance * np.nan
    )
    untested = Sensitivity(failed.terms, *[failed.estimates] * 4)
    reference, adviser = Reference(failed, failed, failed), Adviser(inputs.settings, None)
    agreement = check_agreement(
        untested, inputs.detailed.main, reference, adviser, Verdict(), Verdict()
    )
    diagnosis = replace(inputs.detailed.found.diagnosis, agreement=agreement)
    analyses = tuple(failed if fit is design else fit for fit in inputs.detailed.found.analyses)
    write_report(changed(inputs, analyses=analyses, diagnosis=diagnosis), tmp_path)
    assert "could not be fitted" in text_of(tmp_path)
    assert not re.search(r"\bnan\b", text_of(tmp_path))


def test_many_biomarkers_are_abridged_in_the_page_and_whole_in_the_files(tmp_path):
    sizes = {"continuous": 40, "binary": 0, "subcohort_size": 200, "cases": 400, "chains": 2}
    inputs = run(*synthetic(**sizes), imputation={"covariate_model": "normal"})
    write_report(inputs, tmp_path)
    assert len(table(tmp_path, "hazard_ratios")) == 44
    assert len(table(tmp_path, "leading_hazard_ratios")) == 15
    assert table(tmp_path, "distributions")["variable"].n_unique() == 40
    assert (tmp_path / "figures" / "distributions.svg").read_text().count('id="axes_') == 6
    (ridge,) = table(tmp_path, "warnings").filter(code="ridge_penalty")["message"]
    assert len(set(re.findall(r"xc\d+", ridge))) == 40
    assert [note.code for note in warnings_of(inputs)].count("ridge_penalty") == 1


@pytest.mark.browser
def test_chromium_draws_the_page_and_its_forest_plot(study, tmp_path):
    page = study[1] / "report.html"
    shown = chromium(page, "--dump-dom", "--enable-logging=stderr")
    assert "&lt;script&gt;alert(1)" in shown.stdout
    assert "Content Security Policy" not in shown.stderr
    pixels = np.asarray(screenshot(page, tmp_path / "page.png", 1000, 1000))
    # Only the forest plot's case-cohort estimates have this colour.
    assert (pixels == (0xC9, 0x64, 0x0F)).all(axis=2).sum() > 200

"""Labels reach the page and its plots, and never the files' names of terms."""

from dataclasses import replace
from xml.etree import ElementTree

import pytest

from supercohort.report.build import write_report
from supercohort.report.labels import Labels
from tests.report.runs import changed, run, synthetic
from tests.report.test_page import table, text_of

WORDS = {
    "z2": {"label": "Smoking", "level_labels": ("never", "ever")},
    "z3": {"level_labels": ("north", "south", "west")},
    "z1": {"label": "Age"},
    "xc1": {"label": r"CRP \1 (mg/L)"},
    "xb1": {"label": "Genotype", "level_labels": ("wild type", "carrier")},
}


@pytest.fixture(scope="module")
def inputs():
    formula = {"formula": "ns(z1, 2) + z3 + z2 * scale(xc1) + xb1"}
    plain = run(*synthetic(chains=2, iterations=2), model=formula)
    cohort = plain.detailed.cleaned.cohort
    columns = {
        name: replace(column, variable=replace(column.variable, **WORDS[name]))
        for name, column in cohort.columns.items()
    }
    return changed(
        plain, cleaned=replace(plain.detailed.cleaned, cohort=replace(cohort, columns=columns))
    )


def test_each_kind_of_term_reads_as_words(inputs):
    expected = {
        "z3[3]": "z3: west",
        "z2": "Smoking: ever",
        "scale(xc1)": r"scale(CRP \1 (mg/L))",
        "z2:scale(xc1)": "Smoking: ever \N{MULTIPLICATION SIGN} " + r"scale(CRP \1 (mg/L))",
        "ns(z1, 2)": "ns(Age, 2)",
    }
    assert {name: inputs.detailed.labels.term(name) for name in expected} == expected


def test_without_labels_every_name_stays(inputs):
    people = inputs.detailed.found.imputed.people
    labels = Labels(people.columns, people.model)
    assert tuple(map(labels.term, people.model.names)) == people.model.names


def test_the_page_has_the_words_and_the_files_have_the_names(inputs, tmp_path):
    write_report(inputs, tmp_path)
    text = text_of(tmp_path)
    for words in ("Genotype: carrier", "against wild type", "at Smoking = never", "z3: north"):
        assert words in text
    assert "against 0" not in text
    assert tuple(table(tmp_path, "hazard_ratios")["term"]) == inputs.detailed.main.terms
    drawn = {"forest": "Genotype: carrier", "curves": "Age", "distributions": "wild type"}
    for name, words in drawn.items():
        picture = ElementTree.parse(tmp_path / "figures" / f"{name}.svg").getroot()
        assert words in "".join(picture.itertext())

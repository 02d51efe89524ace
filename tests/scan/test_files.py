"""Markers give the same scan whichever files hold them."""

from functools import cache

import numpy as np
import polars as pl
import pytest

from supercohort import analyze
from supercohort.errors import InputError
from supercohort.reading.markers import panels
from tests.scan.studies import MARKERS, assayed, assert_single_fits, config, drawn

NUMBERS = ["estimate", "std_error", "people", "cases"]


@pytest.fixture(autouse=True)
def several_groups(monkeypatch):
    monkeypatch.setattr(panels, "_MOST_IN_GROUP", 3)


@cache
def expected():
    return analyze(assayed(), config()).scan


def lab():
    return assayed().filter(drawn()).select("id", *MARKERS).sample(fraction=1, shuffle=True, seed=1)


def with_lab(*files, **options):
    return result_with_lab(*files, **options).scan


def result_with_lab(*files, markers=("*",), **cohort):
    settings = config(cohort={"biomarker_file": list(map(str, files)), **cohort})
    return analyze(assayed().drop(MARKERS), settings | {"scan": {"markers": list(markers)}})


def assert_expected(scan, names=MARKERS):
    assert scan["marker"].to_list() == names
    np.testing.assert_allclose(scan[NUMBERS], expected()[NUMBERS], rtol=1e-6)


@pytest.mark.parametrize(
    "options", [{}, {"null_value": "NA"}, {"separator": ";", "decimal_comma": True}]
)
def test_the_cohorts_own_text_file(tmp_path, options):
    assayed().write_csv(tmp_path / "cohort.csv", **options)
    assert_expected(analyze(tmp_path / "cohort.csv", config()).scan)


@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_a_wide_lab_file(tmp_path, kind):
    getattr(lab(), f"write_{kind}")(path := tmp_path / f"lab.{kind}")
    assert_expected(with_lab(path))


def test_lab_files_that_split_the_people_and_the_markers(tmp_path):
    parts = [lab()[:200, :3], lab()[200:, :3], lab().drop(MARKERS[:2])]
    for number, part in enumerate(parts):
        part.write_csv(tmp_path / f"{number}.csv")
    assert_expected(with_lab(*sorted(tmp_path.iterdir())))


def test_olinks_long_file(tmp_path):
    rows = lab().rename({"id": "SampleID"}).unpivot(index="SampleID", variable_name="Assay")
    ids = {name: f"OID{number:05}" for number, name in enumerate(MARKERS)}
    rows = rows.rename({"value": "NPX"}).with_columns(OlinkID=pl.col("Assay").replace(ids))
    rows.write_csv(tmp_path / "npx.csv")
    assert_expected(with_lab(tmp_path / "npx.csv"))


def test_a_pattern_passes_over_olinks_controls(tmp_path):
    names = ["CTRL", "Incubation control 1", "Det Ctrl", "Extension control 2"]
    rows = lab().rename(dict(zip(["id", *MARKERS], ["SampleID", *names], strict=True)))
    rows = rows.unpivot(index="SampleID", variable_name="Assay", value_name="NPX")
    rows.write_csv(tmp_path / "npx.csv")
    result = result_with_lab(tmp_path / "npx.csv", markers=["*", "Det Ctrl"])
    assert result.scan["marker"].to_list() == ["CTRL", "Det Ctrl"]
    assert result.notes.filter(code="control_assays")["count"].to_list() == [2]


def write_adat(path, *descriptions):
    lines = [
        ["^HEADER"],
        ["^COL_DATA"],
        ["!Name", "SeqId", "Target"],
        ["^ROW_DATA"],
        ["!Name", "SampleId", "SampleType"],
        ["^TABLE_BEGIN"],
        ["", "", "SeqId", *(f"1000{k}-1" for k in range(4))],
        ["", "", "Target", *MARKERS],
        *(["", "", *row] for row in descriptions),
        ["SampleId", "SampleType", "", *[""] * 4],
        *([who, "Sample", "", *values] for who, *values in lab().rows()),
    ]
    text = "\n".join("\t".join("" if cell is None else str(cell) for cell in row) for row in lines)
    path.write_text(text + "\n")


def test_a_pattern_passes_over_somascans_controls_and_other_species(tmp_path):
    types = ["Type", "Protein", "Spuriomer", "Protein", ""]
    write_adat(tmp_path / "soma.adat", types, ["Organism", "Human", "Human", "Mouse", ""])
    result = result_with_lab(tmp_path / "soma.adat", markers=["seq.*"])
    assert result.scan["marker"].to_list() == ["seq.10000.1", "seq.10003.1"]
    assert result.notes.filter(code="control_assays")["count"].to_list() == [2]


def test_somascans_adat_file(tmp_path):
    write_adat(tmp_path / "soma.adat")
    assert_expected(with_lab(tmp_path / "soma.adat"), [f"seq.1000{k}.1" for k in range(4)])


def test_a_word_among_a_markers_numbers_is_refused(tmp_path):
    worded = pl.when(pl.int_range(pl.len()) == 7).then(pl.lit("haemolysed")).otherwise("m_full")
    lab().with_columns(m_full=worded).write_csv(tmp_path / "lab.csv")
    with pytest.raises(InputError, match="m_full"):
        with_lab(tmp_path / "lab.csv")


def test_exclusions_and_empty_rows_shift_no_marker(tmp_path):
    data = assayed().with_columns(z=pl.when(pl.col("id") % 11 > 0).then("z"))
    data = pl.concat([data[:40], data.clear(3), data[40:]])
    data.write_csv(tmp_path / "cohort.csv")
    settings = config(cohort={"restrict": {"site": ["a", "b"]}})
    assert_single_fits(tmp_path / "cohort.csv", settings, "stabilised", ["m_gaps"])

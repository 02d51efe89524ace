"""However a lab lays out its results, the cohort gets the values of one clean column."""

import numpy as np
import polars as pl
import pyreadstat
import pytest

from supercohort.cleaning.auxiliary import read_auxiliary
from supercohort.cleaning.clean import clean
from supercohort.config.loading import load_settings
from supercohort.errors import InputError
from tests.cleaning.helpers import cleaned, cohort_frame, config, excluded, note_codes

SAMPLED = (pl.col("sub") == 1) | (pl.col("event") == 1)
X = pl.col("x")
WHOLE = cohort_frame(x=pl.when(SAMPLED).then(X.round(2) + 0.125))
COHORT, ASSAYS = WHOLE.drop("x"), WHOLE.select("id", "x").drop_nulls()
TRUE = WHOLE["x"].to_numpy()


def with_files(folder, *files, formula="age + x", variables=None, **keys):
    paths = [folder / f"run{number}.csv" for number in range(len(files))]
    for path, content in zip(paths, files, strict=True):
        content.write_csv(path) if isinstance(content, pl.DataFrame) else path.write_text(content)
    design = {"mask": False, "expensive": keys.pop("expensive", ["x"])}
    cohort = {"biomarker_file": paths, **keys}
    return cleaned(COHORT, formula, cohort=cohort, design=design, variables=variables)


def assert_values(record, expected=TRUE, name="x"):
    np.testing.assert_allclose(record.cohort.columns[name].values, expected, rtol=1e-12)


def count(record, code):
    return sum(note.count for note in record.notes if note.code == code)


def test_plates_and_panels_with_their_own_id(tmp_path):
    plates = [ASSAYS[k::3].rename({"id": "tube"}) for k in range(3)]
    panel = ASSAYS.select(tube="id", y=X**2).reverse()
    record = with_files(
        tmp_path, *plates, panel, formula="x + y", expensive=["x", "y"], biomarker_id="tube"
    )
    assert_values(record)
    assert_values(record, TRUE**2, "y")
    assert not note_codes(record, "warning")
    with pytest.raises(InputError, match=r"cohort\.biomarker_id"):
        with_files(tmp_path, *plates)


def test_controls_may_hold_anything_and_are_counted(tmp_path):
    extra = "QC1,high\nQC1,2\nPool A,<LOD\n,0\nblank,\n99999,1\n"
    record = with_files(tmp_path, ASSAYS.cast({"id": pl.Float64}).write_csv() + extra)
    assert_values(record)
    assert (count(record, "control_rows"), count(record, "ids_not_in_cohort")) == (5, 1)


@pytest.mark.parametrize(("how", "factor"), [
    ("mean", 7 / 3), ("geometric_mean", 2), ("median", 2), ("first", 1), ("last", 2),
])  # fmt: skip
def test_replicates(tmp_path, how, factor):
    files = pl.concat([ASSAYS, ASSAYS.with_columns(X * 4)]), ASSAYS.with_columns(X * 2)
    record = with_files(tmp_path, *files, replicates=how)
    assert_values(record, factor * TRUE)
    assert count(record, "replicates") == len(ASSAYS)
    with pytest.raises(InputError, match=r"cohort\.replicates"):
        with_files(tmp_path, *files)


def test_censored_replicates_and_the_rerun_of_a_failure(tmp_path):
    a, b, c, d = ASSAYS["id"][:4]
    rows = f"{a},<0.1\n{a},<0.3\n{b},<0.2\n{b},0.4\n{c},\n{c},5\n{d},>8\n{d},>8\n"
    column = with_files(tmp_path, ASSAYS[4:].write_csv() + rows, replicates="mean").cohort.columns[
        "x"
    ]
    column = column.take(np.flatnonzero(~np.isnan(TRUE))[:4])
    np.testing.assert_array_equal(column.values, [np.nan, 0.3, 5, np.nan])
    np.testing.assert_array_equal(column.limits, [0.2, np.nan, np.nan, np.nan])
    np.testing.assert_array_equal(column.upper_limits, [np.nan, np.nan, np.nan, 8])


def visits(frame, name):
    later = frame.with_columns(pl.col(name) + 2, visit=2)
    return pl.concat([later, frame.with_columns(visit=1)])


def test_one_visit_of_a_long_cohort_and_of_a_long_lab_file(tmp_path):
    assert_values(with_files(tmp_path, visits(ASSAYS, "x"), biomarker_restrict={"visit": 1}))
    long = visits(COHORT, "age")[:-1]
    settings = load_settings(
        config(
            cohort={"restrict": {"visit": 1}, "biomarker_file": tmp_path / "run0.csv"},
            imputation={"auxiliary": ["z"]},
        )
    )
    record = clean(long, settings.cleaning)
    assert_values(record, TRUE[:-1])
    assert_values(record, COHORT["age"][:-1], "age")
    assert excluded(record) == {
        "further rows of the same people": 599,
        "not eligible, visit is not 1": 1,
    }
    assert (
        read_auxiliary(long, settings.cleaning, record).columns["z"].values.tolist()
        == COHORT["z"][:-1].to_list()
    )
    with pytest.raises(InputError, match=r"row 601 is a duplicate .* keeps both"):
        cleaned(visits(WHOLE, "age"), cohort={"restrict": {"visit": [1, 2]}})


LOW, HIGH = X < 0.5, X > 4
CENSORED = {"detection_limit": 0.5, "upper_limit": 4}


def marked(low, high, otherwise=None):
    return pl.when(LOW).then(pl.lit(low)).when(HIGH).then(pl.lit(high)).otherwise(otherwise)


MARKS = {
    "cells": ({"x": marked("<0.5", "> 4", X.cast(str))}, {}),
    "words": ({"x": marked("OOR <", ">ULOQ", X.cast(str))}, CENSORED),
    "numbers": ({}, CENSORED),
    "columns": ({"lod": 0.5, "top": 4}, {"detection_limit": "lod", "upper_limit": "top"}),
    "flags": (
        {"x": marked(None, None, X), "lo": LOW.cast(int), "hi": marked(None, "Y")},
        CENSORED | {"below_flag": "lo", "above_flag": "hi"},
    ),
    "signs": (
        {"x": X.clip(0.5, 4), "sign": marked("<", ">")},
        {"detection_limit": "x", "upper_limit": "x", "below_flag": "sign", "above_flag": "sign"},
    ),
    "status": (
        {"x": marked(None, None, X), "status": 1 + LOW + 2 * HIGH},
        CENSORED | {"below_flag": {"status": 2}, "above_flag": {"status": [3]}},
    ),
    "codes": (
        {"x": marked(".b", "-2", X.cast(str))},
        CENSORED | {"below_codes": ".b", "above_codes": [-2]},
    ),
}  # fmt: skip


def assert_censored(record):
    column = record.cohort.columns["x"]
    assert_values(record, np.where((TRUE < 0.5) | (TRUE > 4), np.nan, TRUE))
    np.testing.assert_array_equal(column.limits, np.where(TRUE < 0.5, 0.5, np.nan))
    np.testing.assert_array_equal(column.upper_limits, np.where(TRUE > 4, 4, np.nan))
    assert not note_codes(record, "warning")


@pytest.mark.parametrize("form", MARKS)
def test_every_mark_of_a_limit(tmp_path, form):
    columns, keys = MARKS[form]
    assert_censored(cleaned(WHOLE.with_columns(**columns), variables={"x": keys}))
    assert_censored(with_files(tmp_path, ASSAYS.with_columns(**columns), variables={"x": keys}))


def test_the_special_missing_values_of_stata_and_spss(tmp_path):
    frame, low, high = WHOLE.to_pandas(), TRUE < 0.5, TRUE > 4
    stata = frame.assign(x=frame.x.astype(object).mask(low, "b").mask(high, "c"))
    pyreadstat.write_dta(stata, tmp_path / "a.dta", missing_user_values={"x": ["b", "c"]})
    spss = frame.assign(x=frame.x.mask(low, -1).mask(high, -2))
    labels = {"x": {-2: "saturated"}}
    pyreadstat.write_sav(
        spss, tmp_path / "a.sav", missing_ranges={"x": [-1, -2]}, variable_value_labels=labels
    )
    for name, below, above in (("a.dta", ".b", "c"), ("a.sav", -1, "Saturated")):
        keys = CENSORED | {"below_codes": below, "above_codes": above}
        assert_censored(cleaned(tmp_path / name, variables={"x": keys}))
        unclaimed = cleaned(tmp_path / name, variables={"x": CENSORED | {"below_codes": ".z"}})
        assert count(unclaimed, "special_missing") == (low | high).sum()
        assert note_codes(unclaimed, "warning") == ["unused_limit_mark"]


@pytest.mark.parametrize(("keys", "message"), [
    ({"below_flag": "z"}, "below_flag needs detection_limit"),
    ({"detection_limit": "lod"}, r"detection_limit: There is no column 'lod'"),
    ({"detection_limit": 1, "below_flag": "stage"}, r"below_flag: \{stage: VALUE\}"),
    ({"detection_limit": "x", "below_flag": "z"}, "'x' does not give"),
    ({"detection_limit": 2, "upper_limit": 1}, "should be above"),
])  # fmt: skip
def test_limits_that_cannot_work(keys, message):
    with pytest.raises(InputError, match=message):
        cleaned(WHOLE, variables={"x": keys})


def test_cut_points_stay_below_an_upper_limit():
    frame, keys = (
        cohort_frame(),
        {"variables": {"x": {"upper_limit": 2}}, "design": {"mask": False}},
    )
    (term,) = cleaned(frame, "quantiles(x, 3)", **keys).cohort.model.terms
    np.testing.assert_allclose(term.bases[0].points, np.quantile(frame["x"], [1 / 3, 2 / 3]))
    assert cleaned(frame, "cut(x, [1, 2])", **keys).cohort.model.names[-1] == "cut(x, [1, 2])[3]"
    for formula in ("quantiles(x, 10)", "cut(x, [1, 3])"):
        with pytest.raises(InputError, match="above the upper limit"):
            cleaned(frame, formula, **keys)


def olink():
    assays = {
        "OID1": ("IL6", X),
        "OID2": ("TNF", -X),
        "OID3": ("TNF", X**2),
        "OID4": ("CCL2", X / 2),
    }
    control = ASSAYS[:1].with_columns(x=99.0, SampleType=pl.lit("PLATE_CONTROL"))
    samples = pl.concat([control, ASSAYS.with_columns(SampleType=pl.lit("SAMPLE"))])
    quality = (
        pl.when(pl.col("id") == ASSAYS["id"][1]).then(pl.lit("WARN")).otherwise(pl.lit("PASS"))
    )
    return pl.concat(
        samples.select(
            "SampleType", SampleID="id", OlinkID=pl.lit(key), Assay=pl.lit(name), NPX=value,
            LOD=0.5, SampleQC=quality, PlateID=pl.lit(key) + (pl.col("id") % 2).cast(str),
        )
        for key, (name, value) in assays.items()
    )  # fmt: skip


def test_a_long_export_of_olink(tmp_path):
    both = {"formula": "il6 + OID3", "expensive": ["il6", "OID3"]}
    record = with_files(tmp_path, olink().write_csv(separator=";"), **both)
    assert_values(record, TRUE, "il6")
    assert_values(record, TRUE**2, "OID3")
    assert count(record, "control_rows") == count(record, "vendor_flags") == 1
    variables = {"il6": {"detection_limit": "LOD"}, "OID3": {"batch": "PlateID"}}
    passed = {"SampleQC": "PASS"}
    record = with_files(tmp_path, olink(), variables=variables, biomarker_restrict=passed, **both)
    left_out = (WHOLE["id"] == ASSAYS["id"][1]).to_numpy()
    assert_values(record, np.where((TRUE < 0.5) | left_out, np.nan, TRUE), "il6")
    assert "over 2 plates" in str([note.message for note in record.notes]) and len(
        record.cohort
    ) == len(COHORT)
    with pytest.raises(InputError, match=r"Several assays .* 'TNF'.*: OID2, OID3"):
        with_files(tmp_path, olink(), formula="TNF", expensive=["TNF"])


def test_any_other_long_file(tmp_path):
    long = ASSAYS.with_columns(y=-X).unpivot(index="id", variable_name="test", value_name="result")
    assert_values(with_files(tmp_path, long, assay_column="test", value_column="result"))


def test_an_assay_may_be_spelled_in_several_ways(tmp_path):
    spellings = ["Prot\u00e9ine C", "prote\u0301ine c", " PROT\u00c9INE  C."]
    long = ASSAYS.with_columns(test=pl.Series([spellings[k % 3] for k in range(len(ASSAYS))]))
    name, columns = spellings[0], {"assay_column": "test", "value_column": "x"}
    record = with_files(tmp_path, long, formula=f"`{name}`", expensive=[name], **columns)
    assert_values(record, TRUE, name)


def adat():
    lines = ["^HEADER", "!Version\t1.2", '!Title\t"Heart study', "^COL_DATA"]
    lines += ["!Name\tSeqId\tTarget\tTargetFullName", "^ROW_DATA"]
    lines += ["!Name\tSampleId\tSampleType\tSampleNotes", "^TABLE_BEGIN"]
    lines += ["\t\t\tSeqId\t101-1_3\t102-2\t103-3", "\t\t\tTarget\tCRP\tIL-6\tIL-6"]
    lines += ["\t\t\tTargetFullName\tC-reactive protein\tInterleukin-6\tInterleukin-6"]
    lines += [
        "SampleId\tSampleType\tSampleNotes\t\t\t\t",
        f"{ASSAYS['id'][0]}\tCalibrator\t\t\t9\t9\t9",
    ]
    lines += [f'{person}\tSample\t"\t\t{x}\t1\t{x * x}' for person, x in ASSAYS.rows()]
    return "\r\n".join(lines) + "\r\n"


def test_an_adat_of_somascan(tmp_path):
    for name in ("crp", "seq.101.1", "101-1_3"):
        record = with_files(tmp_path, adat(), formula=f"`{name}`", expensive=[name])
        assert_values(record, TRUE, name)
        assert record.cohort.columns[name].variable.label == "C-reactive protein"
        assert count(record, "control_rows") == 1
    with pytest.raises(InputError, match=r"seq\.102\.2, seq\.103\.3"):
        with_files(tmp_path, adat(), formula="`IL-6`", expensive=["IL-6"])
    with pytest.raises(InputError, match="TABLE_BEGIN"):
        with_files(tmp_path, adat()[:60])


@pytest.mark.parametrize("column", ["age", "event", "sub", "id"])
def test_an_unused_protein_may_be_named_like_a_column_of_the_cohort(tmp_path, column):
    name = column.upper()
    once, twice = (olink().write_csv().replace(old, name) for old in ("CCL2", "TNF"))
    unkeyed = olink().drop("OlinkID").write_csv().replace("CCL2", name)
    for file in (once, twice, unkeyed, adat().replace("IL-6", name).replace("CRP", "IL6")):
        record = with_files(tmp_path, file, formula="age + IL6", expensive=["IL6"])
        assert_values(record, TRUE, "IL6")
        assert_values(record, COHORT["age"], "age")


def test_an_expensive_protein_fills_the_cohorts_empty_column(tmp_path):
    olink().write_csv(tmp_path / "a.csv")
    keys = {"biomarker_file": tmp_path / "a.csv"}
    design = {"mask": False, "expensive": ["il6"]}
    frame = COHORT.with_columns(il6=pl.lit(None, pl.Float64))
    assert_values(cleaned(frame, "il6", cohort=keys, design=design), TRUE, "il6")


@pytest.mark.parametrize(("label", "level"), [
    ("Below LOD", "warning"), ("under the detection limit", "warning"), ("<0.5", "warning"),
    ("Not detected", "warning"), ("Volume too low", "info"),
])  # fmt: skip
def test_the_label_of_a_special_missing_value(tmp_path, label, level):
    frame, low = WHOLE.to_pandas(), TRUE < 0.5
    pyreadstat.write_dta(
        frame.assign(x=frame.x.astype(object).mask(low, "b")), tmp_path / "a.dta",
        missing_user_values={"x": ["b"]}, variable_value_labels={"x": {"b": label}},
    )  # fmt: skip
    pyreadstat.write_sav(
        frame.assign(x=frame.x.mask(low, -1)), tmp_path / "a.sav",
        missing_ranges={"x": [-1]}, variable_value_labels={"x": {-1: label}},
    )  # fmt: skip
    for path in (tmp_path / "a.dta", tmp_path / "a.sav"):
        (note,) = (note for note in cleaned(path).notes if note.code == "special_missing")
        assert (note.level, note.count) == (level, low.sum()) and label in note.message
        record = cleaned(path, variables={"x": {"detection_limit": 0.5, "below_codes": [label]}})
        np.testing.assert_array_equal(record.cohort.columns["x"].censored, low)
        record = cleaned(path, cohort={"missing_codes": [label]})
        assert (count(record, "missing_code"), count(record, "special_missing")) == (low.sum(), 0)


def test_olinks_two_scales_need_a_choice_unless_one_is_empty(tmp_path):
    il6 = {"formula": "IL6", "expensive": ["IL6"]}
    both = olink().with_columns(Quantified_value=pl.col("NPX") * 10)
    with pytest.raises(InputError, match=r"NPX and Quantified_value\. Set cohort\.value_column"):
        with_files(tmp_path, both, **il6)
    chosen = with_files(tmp_path, both, value_column="Quantified_value", **il6)
    assert_values(chosen, 10 * TRUE, "IL6")
    for empty, factor in (("NPX", 10), ("Quantified_value", 1)):
        file = both.with_columns(pl.lit("NaN").alias(empty))
        assert_values(with_files(tmp_path, file, **il6), factor * TRUE, "IL6")


def test_a_limit_that_censors_most_is_doubted():
    def limited(share):
        return cleaned(WHOLE, variables={"x": {"detection_limit": np.nanquantile(TRUE, share)}})

    assert note_codes(limited(0.6), "warning") == []
    assert note_codes(limited(0.8), "warning") == ["mostly_censored"]
    with pytest.raises(InputError, match="in the unit of its values"):
        limited(1)


def flags(record):
    return [(n.message.split("'")[1], n.count) for n in record.notes if n.code == "assay_flagged"]


@pytest.mark.parametrize("check", ["AssayQC", "Assay_Warning"])
def test_olinks_flag_on_an_assay_in_use(tmp_path, check):
    failed = pl.col("PlateID").is_in(["OID11", "OID20"])
    file = olink().with_columns(failed.replace_strict({True: "WARN", False: "PASS"}).alias(check))
    both, odd = {"formula": "IL6 + OID3", "expensive": ["IL6", "OID3"]}, WHOLE["id"] % 2 == 1
    assert flags(with_files(tmp_path, file, **both)) == [("IL6", (ASSAYS["id"] % 2).sum())]
    record = with_files(tmp_path, file, biomarker_restrict={check: "PASS"}, **both)
    assert flags(record) == []
    assert_values(record, np.where(odd, np.nan, TRUE), "IL6")


def test_somascans_flag_on_a_reagent_in_use(tmp_path):
    file = adat().replace("\t\t\tTarget\t", "\t\t\tColCheck\tFLAG\tFLAG\tPASS\r\n\t\t\tTarget\t")
    record = with_files(tmp_path, file, formula="CRP + seq.103.3", expensive=["CRP", "seq.103.3"])
    assert flags(record) == [("CRP", 1)]


@pytest.mark.parametrize("lines", [slice(12, None), slice(20, 21), slice(8, 12), slice(None)])
def test_lines_of_an_adat_may_end_in_tabs(tmp_path, lines):
    def ending(text):
        rows = adat().splitlines()
        rows[lines] = [row + text for row in rows[lines]]
        return with_files(tmp_path, "\n".join(rows), formula="CRP", expensive=["CRP"])

    assert_values(ending("\t\t"), TRUE, "CRP")
    if lines.start == 20:
        with pytest.raises(InputError, match=r"Row 21 .* has 8 cell"):
            ending("\t1")


def test_notes_on_unknown_values_hold_in_a_run_that_imputes_nothing():
    frame = WHOLE.with_columns(x=pl.when(pl.col("id") != ASSAYS["id"][0]).then(X))
    record = cleaned(frame, variables={"x": CENSORED}, main="efficient")
    said = [note.message for note in record.notes if note.code in ("censored", "failed_assays")]
    assert len(said) == 3 and all("Any imputation" in m and "imputed" not in m for m in said)

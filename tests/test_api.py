import json
import pickle
import subprocess
import sys

import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

from supercohort import analyze
from supercohort.diagnostics import checked_run
from supercohort.diagnostics.diagnose import diagnose
from tests.pipeline.cohorts import blank, config, plain_cohort, rows_of

FRAME = plain_cohort(1)


def test_polars_pandas_and_files_give_the_same_numbers(tmp_path):
    expected = analyze(FRAME, config()).estimates
    FRAME.write_parquet(data := tmp_path / "cohort.parquet")
    (settings := tmp_path / "study.yaml").write_text(json.dumps(config(cohort={"file": "no.csv"})))
    for source in (pd.DataFrame(FRAME.to_dict(as_series=False)), data, str(data)):
        assert_frame_equal(analyze(source, settings).estimates, expected, check_exact=True)


def test_analyze_writes_nothing_and_does_not_import_snakemake(tmp_path):
    FRAME.write_csv(tmp_path / "cohort.csv")
    code = (
        f"import sys, supercohort; supercohort.analyze('cohort.csv', {config()!r}).estimates;"
        "assert 'snakemake' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    assert [path.name for path in tmp_path.iterdir()] == ["cohort.csv"]


def test_the_notes_hold_the_checks_warnings_and_the_estimates_do_not_wait_for_them(monkeypatch):
    calls = []
    monkeypatch.setattr(checked_run, "diagnose", lambda *given: calls.append(1) or diagnose(*given))
    result = analyze(FRAME, config(imputation={"chains": 2, "iterations": 2}))
    assert len(result.estimates) and not calls
    assert {"too_few_chains", "not_converged"} <= set(result.notes.filter(level="warning")["code"])
    assert len(calls) == 1


def test_analyze_leaves_the_data_and_the_config_as_they_were():
    frame, settings = pd.DataFrame(FRAME.to_dict(as_series=False)), config()
    analyze(frame, settings)
    assert frame.to_dict("list") == FRAME.to_dict(as_series=False)
    assert settings == config()


@pytest.mark.parametrize("imputer", ["smcfcs", "mice"])
def test_chain_three_depends_on_the_seed_and_not_on_the_other_chains(imputer):
    def chain(number, chains, seed=1):
        settings = config(imputation={"method": imputer, "chains": chains}, seed=seed)
        return analyze(FRAME, settings).imputations.filter(pl.col(".imp") == number).drop(".imp")

    assert chain(3, 5).equals(chain(3, 10))
    assert not chain(3, 5).equals(chain(4, 5))
    assert not chain(3, 5).equals(chain(3, 5, seed=2))


def test_comparisons_follow_the_main_analysis_and_do_not_change_it():
    compare = ["mice_all", "raking", "smcfcs_random", "self_prentice", "full_cohort"]
    found = analyze(FRAME, config(compare=compare)).estimates
    assert list(dict.fromkeys(found["analysis"])) == [
        "smcfcs_influence",
        "case_cohort",
        *compare,
        "efficient",
        "augmented",
    ]
    assert_frame_equal(
        found.filter(~pl.col("analysis").is_in(compare)),
        analyze(FRAME, config()).estimates,
        check_exact=True,
    )


def test_masked_values_never_reach_an_estimate():
    hidden = blank(FRAME, "x", (FRAME["sub"] + FRAME["event"] == 0).to_numpy())
    settings = config(compare=["raking"], imputation={"fit_on": "measured"})
    expected = analyze(hidden, settings | {"design": settings["design"] | {"mask": False}})
    assert_frame_equal(analyze(FRAME, settings).estimates, expected.estimates, check_exact=True)


@pytest.mark.parametrize("imputation", [{}, {"method": "mice"}, {"fit_on": "measured"}], ids=str)
def test_a_biomarkers_unit_only_rescales_its_estimate(imputation):
    plain = analyze(FRAME, config(imputation=imputation)).estimates
    frame = FRAME.with_columns(pl.col("x") * 1e4 + 1e6)
    rescaled = analyze(frame, config(imputation=imputation)).estimates
    for column in ("estimate", "std_error"):
        assert_allclose(rescaled[column].to_numpy() * ([1, 1e4] * 4), plain[column], rtol=1e-5)


def test_the_bias_correction_reports_its_own_noise():
    plain, corrected = (
        rows_of(
            analyze(FRAME, config(imputation={"chains": 10, "bias_correction": on})),
            "smcfcs_influence",
        )
        for on in (False, True)
    )
    assert (corrected["mc_error"] > plain["mc_error"]).all()
    assert_allclose(
        corrected["std_error"] ** 2 - plain["std_error"] ** 2,
        corrected["mc_error"] ** 2 - plain["mc_error"] ** 2,
    )


def test_a_failed_save_keeps_the_earlier_results(tmp_path, monkeypatch):
    analyze(FRAME, config(main="case_cohort")).save(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    monkeypatch.setattr("supercohort.report.build.write_workbook", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        analyze(FRAME, config(main="augmented")).save(tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before


def test_save_claims_no_checksum_for_a_file_that_has_changed(tmp_path):
    FRAME.write_csv(tmp_path / "cohort.csv")
    result = pickle.loads(pickle.dumps(analyze(tmp_path / "cohort.csv", config(main="augmented"))))
    FRAME.head(10).write_csv(tmp_path / "cohort.csv")
    result.save(tmp_path / "saved")
    assert "the file has changed" in (tmp_path / "saved/manifest.json").read_text()

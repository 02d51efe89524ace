import numpy as np
import polars as pl
import pytest
import yaml

from supercohort.cli.check import check
from supercohort.cli.check_sections import check_sections
from supercohort.cli.example import example
from supercohort.errors import InputError
from tests.cleaning.helpers import changed, cohort_frame, config
from tests.designs import studies


def printed(capsys):
    return [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]


def write_study(folder, frame, **sections):
    frame.write_csv(folder / "cohort.csv")
    study = config(cohort={"file": "cohort.csv"}, **sections)
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    return folder / "study.yaml"


def test_the_wilms_designs_counts(tmp_path, capsys):
    example("nwtco", tmp_path)
    files = set(tmp_path.iterdir())
    check(tmp_path / "config.yaml")
    lines = printed(capsys)
    assert "all 4,028 571 668 85 2,874 1,000" in lines
    assert "histol expensive binary: 1, 2 2,874 0 0" in lines
    assert "Terms: stage[2], stage[3], stage[4], age, histol[2]" in lines
    assert lines[-1] == "Ready to run."
    assert set(tmp_path.iterdir()) == files


def test_the_time_scale_percentiles_and_counts_of_notes_are_printed(tmp_path, capsys):
    frame = changed(cohort_frame(), "age", [0, 1], 999.0)
    variables = {"age": {"standardize": True}, "x": {"detection_limit": 0.5}}
    path = write_study(tmp_path, frame, variables=variables)
    path.write_text(path.read_text().replace("cohort:\n", "cohort:\n  missing_codes: [999]\n"))
    check(path)
    lines = printed(capsys)
    ages, times = (np.quantile(frame[name][2:], [0.05, 0.5, 0.95]) for name in ("age", "time"))
    assert "Time scale: 'time', in the file's unit" in lines
    assert (
        "Follow-up: median {1:.1f} (5th to 95th percentile: {0:.1f} to {2:.1f})".format(*times)
        in lines
    )
    shown = [line.split()[1:] for line in lines[lines.index("Percentiles 5th 50th 95th") + 1 :][:2]]
    np.testing.assert_allclose(np.array(shown[0], float), ages, atol=0.15)
    assert shown[1][0] == "<0.5"
    assert "Note: The code '999' in 'age' was read as missing. Count: 2." in lines


def test_the_data_is_not_a_config(tmp_path):
    write_study(tmp_path, cohort_frame())
    with pytest.raises(InputError, match=r"is a data file.*supercohort init"):
        check(tmp_path / "cohort.csv")


def test_exclusions_and_warnings_are_printed(tmp_path, capsys):
    frame = changed(cohort_frame(), "age", [0, 1], None)
    check(write_study(tmp_path, frame, design={"mask": False}))
    lines = printed(capsys)
    assert f"Excluded: missing age 2 {frame['event'][:2].sum()}" in lines
    assert any(line.startswith("Warning: The expensive variables are known") for line in lines)


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"formula": "age + x + twice"}, "'(x|twice)'.*collinear"),
        (
            {
                "formula": "age + y",
                "design": {"expensive": "y"},
                "variables": {"y": {"impute_scale": "log"}},
            },
            "needs positive",
        ),
        ({"supersample": {"size": {"F": 5}}}, "no stratum 'F'"),
    ],
)
def test_what_would_stop_the_run_stops_the_check(tmp_path, capsys, sections, message):
    frame = cohort_frame(twice=2 * pl.col("x"), y=pl.col("x").log())
    with pytest.raises(InputError, match=message):
        check(write_study(tmp_path, frame, **sections))
    assert "Ready to run." not in printed(capsys)


def test_a_note_that_many_variables_share_is_printed_once(tmp_path, capsys):
    rng, names = np.random.default_rng(2), ["x", "p1", "p2", "p3", "p4"]
    frame = cohort_frame(**{name: rng.lognormal(size=600) for name in names[1:]})
    variables = {name: {"detection_limit": 0.3} for name in names}
    design = {"expensive": names}
    check(
        write_study(
            tmp_path, frame, formula=" + ".join(["age", *names]), design=design, variables=variables
        )
    )
    text = " ".join(printed(capsys))
    assert text.count("below the detection limit") == 1
    assert "The same holds, with other numbers, for p1, p2, p3, p4." in text


def test_each_outcomes_columns_are_shown_so_that_a_borrowed_time_is_seen(tmp_path):
    studies.assayed(studies.cohort()).write_csv(tmp_path / "cohort.csv")
    settings = studies.study(cohort={"file": "cohort.csv"}, outcomes={"CHD": {"event": "event"}})
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(settings))
    lines = "\n".join(check_sections(tmp_path / "study.yaml")).splitlines()
    assert ["CHD", "event", "time"] in map(str.split, lines)

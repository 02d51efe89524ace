import gzip

import numpy as np
import polars as pl
import pyreadstat
import pytest

from supercohort.config.settings import Settings
from supercohort.workflow.resources import need
from supercohort.workflow.workload import workload

ROWS = 40_000


def study(file, **sections):
    return Settings.model_validate(
        {
            "cohort": {"file": file, "time": "c0", "event": "c1"},
            "design": {"expensive": ["c2"], "subcohort": {"draw": 500}},
            "model": {"formula": "c2 + c3 * c4"},
            **sections,
        }
    )


@pytest.fixture(scope="module")
def frame():
    """Most of its columns are not in the model, so the file's size alone would mislead."""
    values = np.random.default_rng(1).normal(size=(ROWS, 30)).round(3)
    return pl.DataFrame(values, schema=[f"c{i}" for i in range(30)])


WRITERS = {
    "a.csv": lambda frame, path: frame.write_csv(path),
    "old_mac.csv": lambda frame, path: frame.write_csv(path, line_terminator="\r"),
    "utf16.TSV": lambda frame, path: path.write_text(frame.write_csv(), encoding="utf-16"),
    "a.csv.gz": lambda frame, path: path.write_bytes(gzip.compress(frame.write_csv().encode(), 1)),
    "a[1].parquet": lambda frame, path: frame.write_parquet(path),
    "a.dta": lambda frame, path: frame.to_pandas().to_stata(path),
    "a.sav": lambda frame, path: pyreadstat.write_sav(frame.to_pandas(), str(path)),
}


@pytest.mark.parametrize("name", WRITERS)
def test_rows_are_estimated_from_the_file(frame, tmp_path, name):
    WRITERS[name](frame, tmp_path / name)
    assert workload(study(tmp_path / name)).cohort_rows == pytest.approx(ROWS, rel=0.1)


@pytest.mark.parametrize("name", ["a.csv", "a.csv.gz", "a.parquet", "a.dta", "a.xlsx"])
@pytest.mark.parametrize("content", [None, b"", b"not a table" * 100])
def test_an_absent_or_broken_file_still_gives_a_request(tmp_path, name, content):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    assert 1000 <= need("clean", workload(study(tmp_path / name))).memory() < 2000


def test_a_compressed_format_needs_more_memory_for_its_size(tmp_path):
    requests = []
    for name in ("a.xpt", "a.xlsx"):
        (tmp_path / name).write_bytes(bytes(1_000_000))
        requests.append(need("clean", workload(study(tmp_path / name))).megabytes)
    assert requests[1] > 5 * requests[0]


def test_the_sample_follows_the_analysis_and_then_its_stored_size(frame, tmp_path):
    frame.write_parquet(tmp_path / "a.parquet")
    settings = study(tmp_path / "a.parquet", supersample={"size": 3000}, compare=["mice_all"])
    assert 3500 < workload(settings, "smcfcs_influence").sample_rows < ROWS / 4
    assert workload(settings, "mice_all").sample_rows == workload(settings).sample_rows == ROWS

import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from supercohort.core.notes import Note
from supercohort.core.results import Analysis, JointTest
from supercohort.errors import InputError
from supercohort.storage import records
from supercohort.storage.atomic import replacing, write_text
from supercohort.storage.records import DamagedFileError, load, save


@dataclass(frozen=True)
class Mixed:
    arrays: dict[str, np.ndarray]
    by_code: dict[tuple[int, ...], list[float]]
    note: Note | None


MIXED = Mixed(
    arrays={
        "ids": np.array(["a", "é"]),
        "flags": np.array([True, False]),
        "columns": np.asfortranarray(np.arange(6.0).reshape(2, 3) / 7),
        "empty": np.empty((0, 3)),
    },
    by_code={(1, 2): [0.1 + 0.2, -np.inf, np.float64(1e-300)], (): []},
    note=Note("code", "text", count=np.int64(3)),
)


@pytest.fixture
def stored(tmp_path):
    save(tmp_path / "record.npz", MIXED)
    return tmp_path / "record.npz"


def test_a_record_comes_back_exactly(stored):
    loaded = load(stored, Mixed)
    assert (loaded.by_code, loaded.note) == (MIXED.by_code, MIXED.note)
    assert list(loaded.arrays) == list(MIXED.arrays)
    for name, array in MIXED.arrays.items():
        assert_array_equal(loaded.arrays[name], array, strict=True)
    assert loaded.arrays["columns"].flags.f_contiguous  # the order of sums depends on it


def test_a_stored_file_of_format_1_still_loads():
    analysis = load(Path(__file__).parent / "data/analysis_format_1.npz", Analysis)
    assert (analysis.name, analysis.terms) == ("mice_all", ("age", "stage[2]"))
    assert analysis.estimates.tolist() == [0.5, -0.25]
    assert analysis.std_errors.tolist() == [2, 3]
    assert analysis.tests == (JointTest("stage", 1.5, 1, np.inf, 0.25),)
    assert analysis.notes == (Note("example", "A note.", "warning", 2),)


def test_a_later_format_is_refused_by_name(stored, monkeypatch):
    monkeypatch.setattr(records, "FORMAT", 0)
    with pytest.raises(InputError, match=r"has format 1.*reads format 0"):
        load(stored, Mixed)


def test_truncation_at_any_length_is_noticed(stored):
    content = stored.read_bytes()
    for length in range(0, len(content), 37):
        stored.write_bytes(content[:length])
        with pytest.raises(DamagedFileError):
            load(stored, Mixed)


def test_no_altered_byte_gives_other_numbers_or_another_error(stored):
    content = stored.read_bytes()
    for position in range(len(content)):
        altered = bytearray(content)
        altered[position] ^= 0x41
        stored.write_bytes(altered)
        try:
            loaded = load(stored, Mixed)
        except DamagedFileError:
            continue
        assert repr(loaded.arrays) == repr(MIXED.arrays)
        assert loaded.by_code == MIXED.by_code


def test_only_the_expected_class_is_built(stored):
    with pytest.raises(DamagedFileError):
        load(stored, Analysis)


def test_nothing_is_pickled(stored, tmp_path):
    assert all(name.endswith((".json", ".npy")) for name in zipfile.ZipFile(stored).namelist())
    with pytest.raises(ValueError, match="allow_pickle"):
        save(tmp_path / "objects.npz", Mixed({"x": np.array([object()])}, {}, None))


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path):
    path = tmp_path / "table.csv"
    write_text(path, "old")
    with pytest.raises(RuntimeError), replacing(path) as temporary:
        temporary.write_text("half")
        raise RuntimeError
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("table.csv", "old")]

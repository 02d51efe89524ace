import pytest

from supercohort.cells.reading import check_study_headers
from supercohort.cli.example import example
from supercohort.config.loading import load_settings
from supercohort.errors import InputError
from supercohort.examples.catalogue import EXAMPLES


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_holds_its_data_and_credit(tmp_path, name):
    folder = tmp_path / "new folder"
    example(name, folder)
    assert load_settings(folder / "config.yaml").cohort.file.parent == folder.resolve()
    for path in folder.glob("*.yaml"):
        check_study_headers(None, load_settings(path))
    assert ("synthetic" if name in ("aarp", "heart") else "Credit") in (
        folder / "README.md"
    ).read_text()


def test_a_users_file_is_never_overwritten(tmp_path):
    example("nwtco", tmp_path)
    example("nwtco", tmp_path)
    (tmp_path / "config.yaml").write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        example("nwtco", tmp_path)
    assert (tmp_path / "config.yaml").read_text() == "mine"


def test_an_unknown_name(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'nwtco'"):
        example("nwts", tmp_path)

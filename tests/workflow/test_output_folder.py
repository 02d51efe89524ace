"""What a run may and may not replace."""

import pytest

from supercohort.errors import InputError
from supercohort.jobs.records import Generated
from supercohort.storage.checksums import checksum
from supercohort.storage.records import save
from supercohort.storage.results import (
    RULES,
    check_output_folder,
    drop_previous,
    is_current,
    keep_as_previous,
    publishing,
    withdraw,
)
from tests.workflow.studies import PLAIN, RESULTS, Study, names_in


def publish(folder, rule, key, *names):
    with publishing(folder, rule, key) as draft:
        for name in names:
            (draft / name).parent.mkdir(exist_ok=True)
            (draft / name).write_text(key)


@pytest.mark.parametrize("name", ["figures", "previous", "notes.csv", "manifest.json"])
def test_a_first_run_refuses_to_replace_the_users_own_files(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"would replace .*{name}"):
        check_output_folder(tmp_path, RESULTS, ())


def test_a_later_run_deletes_and_replaces_only_what_a_run_wrote(tmp_path):
    publish(tmp_path, "pool", "a", "estimates.csv")
    publish(tmp_path, "report", "a", "report.html", "tables/flow.csv", "figures/risk.svg")
    keep_as_previous(tmp_path, RULES)
    own = [tmp_path / name for name in ("risk.csv", "tables/risk.csv", "previous/tables/mine.csv")]
    for path in own:
        path.write_text("mine")
    publish(tmp_path, "pool", "b", "estimates.csv")
    with pytest.raises(InputError, match=r"would replace .*risk\.csv"):
        check_output_folder(tmp_path, RESULTS, ())
    with pytest.raises(InputError, match=r"would replace .*tables.risk\.csv"):
        publish(tmp_path, "report", "b", "report.html", "tables/risk.csv")
    drop_previous(tmp_path)
    left = {path for path in tmp_path.rglob("[!.]*") if path.is_file()}
    assert left == {*own, tmp_path / "estimates.csv"}
    assert {path.read_text() for path in own} == {"mine"}


@pytest.mark.parametrize("name", ["sample.csv", "tables/cohort.csv"])
def test_an_input_is_never_replaced(tmp_path, name):
    (tmp_path / "manifest.json").write_text('{"versions": {"supercohort": "0.1.0"}}')
    check_output_folder(tmp_path, RESULTS, (tmp_path / "cohort.csv",))
    check_output_folder(tmp_path, ["estimates.csv"], (tmp_path / "cells.csv",))
    with pytest.raises(InputError, match="would replace the input"):
        check_output_folder(tmp_path, RESULTS, (tmp_path / name,))


def test_results_are_current_only_whole_unedited_and_under_their_key(tmp_path):
    publish(tmp_path, "pool", "a", "estimates.csv", "tests.csv")
    assert (is_current(tmp_path, "pool", "a"), is_current(tmp_path, "pool", "b")) == (True, False)
    (tmp_path / "estimates.csv").write_text("rounded")
    assert not is_current(tmp_path, "pool", "a")
    (tmp_path / "estimates.csv").write_text("a")
    (tmp_path / "tests.csv").unlink()
    assert not is_current(tmp_path, "pool", "a")


def test_a_report_that_keeps_failing_costs_neither_the_estimates_nor_the_last_report(tmp_path):
    publish(tmp_path, "pool", "a", "estimates.csv")
    publish(tmp_path, "report", "a", "report.html")
    assert keep_as_previous(tmp_path, ("report",))
    withdraw(tmp_path, ("report",))
    assert not keep_as_previous(tmp_path, ("report",))
    assert names_in(tmp_path) == {".written.json", "estimates.csv", "previous"}
    assert names_in(tmp_path / "previous") == {".written.json", "estimates.csv", "report.html"}


def test_the_synthetic_cohort_keeps_its_key_until_it_is_edited(tmp_path):
    study = Study.create(tmp_path, None, PLAIN)
    study.change({"cohort.file": "synthetic_aarp.csv"})
    file, planned = tmp_path / "synthetic_aarp.csv", study.plan
    (tmp_path / "cohort.csv").rename(file)
    save(planned.example, Generated(checksum(file)))
    assert study.plan.results == planned.results
    file.write_text(file.read_text().replace("6075", "6076", 1))
    assert study.plan.tasks.keys().isdisjoint(planned.tasks)

"""Which tasks share a job."""

import pytest

from supercohort.jobs.records import Done
from supercohort.storage.records import stored_keys, writing
from supercohort.workflow.batches import plan_batches
from supercohort.workflow.config import CORES
from supercohort.workflow.prune import prune, unneeded
from tests.workflow.studies import PLAIN, Study


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Study.create(tmp_path, None, PLAIN)


def planned(study, chains, iterations=300):
    study.change({"imputation.chains": chains, "imputation.iterations": iterations})
    return plan_batches(study.plan)["impute"]


def numbers(batches):
    return [[int(key.partition("-")[2]) for key in batch.keys] for batch in batches]


def finish(batch):
    with writing(batch.path) as store:
        for key in batch.keys:
            store(key, Done())


def test_short_chains_share_jobs_and_long_ones_run_alone(study):
    assert list(map(len, numbers(planned(study, 20, iterations=3)))) == [20]
    assert list(map(len, numbers(planned(study, 20)))) == [5, 5, 5, 5]
    assert len(planned(study, 20, iterations=100_000)) == 20


def test_each_core_gets_a_job(study, monkeypatch):
    for cores, jobs in ((2, 2), (64, 20)):
        monkeypatch.setenv(CORES, str(cores))
        assert len(planned(study, 20, iterations=2000)) == jobs


def test_ten_thousand_chains_take_a_hundred_jobs(study):
    batches = numbers(planned(study, 10_000, iterations=10_000))
    assert len(batches) == 100
    assert [number for batch in batches for number in batch] == list(range(1, 10_001))


def test_only_missing_chains_are_planned(study):
    stored = planned(study, 20)
    for batch in stored:
        finish(batch)
    assert numbers(planned(study, 7)) == [[1, 2, 3, 4, 5], [6, 7]]
    stored[1].path.write_bytes(b"cut short")
    new = [batch for batch in planned(study, 21) if not batch.path.exists()]
    assert numbers(new) == [[6, 7, 8, 9, 10, 21]]


def test_a_cluster_job_that_plans_while_others_finish_finds_the_same_batches(study):
    first = planned(study, 20)
    finish(first[0])
    assert [(b.path, b.keys) for b in planned(study, 20)] == [(b.path, b.keys) for b in first]


def test_pruning_takes_the_unneeded_records_out_of_a_shared_file(study):
    (batch,) = planned(study, 5, iterations=3)
    finish(batch)
    study.change({"imputation.chains": 2})
    prune(study.plan, unneeded(study.plan).files)
    assert list(stored_keys(batch.path)) == batch.keys[:2]
    assert not unneeded(study.plan).files

from dataclasses import replace

import pytest

from supercohort.workflow.resources import Workload, need, replicates_need

PAPER = Workload(
    cohort_rows=25_000, sample_rows=1_250, variables=10, biomarkers=6, iterations=20, chains=10
)
KINDS = ["clean", "submodel", "efficient", "impute", "pool", "report"]


@pytest.mark.parametrize("kind", KINDS)
def test_each_retry_doubles_memory_and_time(kind):
    job = need(kind, PAPER)
    for resource in (job.memory, job.runtime):
        assert [resource(n) for n in (2, 3)] == [2 * resource(), 4 * resource()]


@pytest.mark.parametrize("kind", KINDS)
def test_a_small_study_asks_for_little(kind):
    job = need(kind, PAPER)
    assert job.memory() < 2000
    assert job.runtime() <= 10


@pytest.mark.parametrize("kind", ["clean", "submodel", "efficient", "pool", "report"])
def test_a_biobank_gets_the_6_gb_it_may_use_and_fits_a_node(kind):
    biobank = replace(PAPER, cohort_rows=5_000_000, variables=21)
    assert 6000 < need(kind, biobank).memory() < 16_000


def test_the_efficient_fit_has_room_for_four_more_arrays_wherever_it_runs():
    biobank = replace(PAPER, cohort_rows=5_000_000)
    arrays = 4 * 8 * biobank.cohort_rows * biobank.variables / 1e6
    for plain, efficient in (
        (need("submodel", biobank), need("efficient", biobank)),
        (need("cell", biobank), need("cell", replace(biobank, refits_for_risk=True))),
    ):
        assert efficient.megabytes == pytest.approx(plain.megabytes + arrays)


def test_a_chain_depends_on_the_sample_and_not_on_the_cohort():
    chain = need("impute", PAPER)
    assert need("impute", replace(PAPER, cohort_rows=5_000_000)) == chain
    for field in ("sample_rows", "biomarkers", "iterations"):
        larger = replace(PAPER, **{field: 100 * getattr(PAPER, field)})
        assert need("impute", larger).seconds > 10 * chain.seconds


def test_replicates_add_time_but_no_memory():
    one, fifty = (replicates_need([PAPER], count) for count in (1, 50))
    assert fifty.seconds == pytest.approx(50 * one.seconds)
    assert fifty.megabytes == one.megabytes

"""Which replicates are computed when the config changes."""

import pytest

from supercohort.simulation.study.batches import batch_files
from tests.simulation.helpers import study_of

BOTH = ["case_cohort", "raking"]


@pytest.fixture
def computed(tmp_path):
    """Pretend to run a study, and give the new batches as (range, number of analyses)."""

    def run(code="v1", analyses=BOTH, **top):
        study = study_of(folder=tmp_path, analyses=analyses, **top)
        new = [p for p in batch_files(study, study.experiments["one"], code) if not p.exists()]
        for path in new:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch()
        parts = (path.stem.split("_") for path in new)
        return {(numbers, len(keys.split("-"))) for numbers, keys in parts}

    return run


def test_more_replicates_after_a_partial_batch(computed):
    assert computed(replicates=30) == {("1-25", 2), ("26-30", 2)}
    assert computed(replicates=60) == {("31-50", 2), ("51-60", 2)}
    assert computed(replicates=60, batch_size=7) == computed(replicates=10) == set()


def test_analyses_come_and_go(computed):
    capped = {"case_cohort": None, "mice_all": {"replicates": 10}}
    assert computed(replicates=25, analyses=capped) == {("1-10", 2), ("11-25", 1)}
    assert computed(replicates=25, analyses=["mice_all", "raking"]) == {("1-10", 1), ("11-25", 2)}
    assert computed(replicates=25, analyses=BOTH) == set()


def test_other_settings_or_code_start_afresh(computed):
    assert computed(replicates=5) == computed(replicates=5, seed=2) == {("1-5", 2)}
    assert computed("v2", replicates=5) == {("1-5", 2)}
    assert computed("v3", replicates=8, reuse_older_code=True) == {("6-8", 2)}


def test_many_variants_are_split_over_files(computed):
    variants = {
        f"v{chains}": {"analysis": "smcfcs_influence", "imputation": {"chains": chains}}
        for chains in range(2, 32)
    }
    assert computed(replicates=2, analyses=variants) == {("1-2", 24), ("1-2", 6)}

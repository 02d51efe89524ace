from pathlib import Path

import numpy as np
import pytest

from supercohort.cleaning.clean import clean
from supercohort.config.loading import load_settings
from supercohort.estimators.registry import ESTIMATORS
from supercohort.examples.catalogue import example_config, example_frame
from supercohort.pipeline.supersample import supersample_sizes

ROOT = Path(__file__).parents[2]
# The paper's case study: full-cohort log hazard ratios and standard errors.
PAPER = {
    "sex[M]": (0.236, 0.126),
    "smoke[1]": (0.176, 0.146),
    "smoke[2]": (0.263, 0.154),
    "smoke[3]": (0.779, 0.201),
    "smoke[4]": (1.208, 0.214),
    "race[2]": (0.021, 0.360),
    "race[3]": (-0.010, 0.452),
    "race[4]": (-0.367, 0.582),
    "age_group[60-64]": (0.698, 0.168),
    "age_group[65-71]": (1.089, 0.154),
    "diabetes": (0.378, 0.171),
    "energy": (0.003, 0.056),
    "waist": (0.043, 0.097),
    "sex[M]:waist": (0.066, 0.115),
}


def cleaned(name):
    return clean(example_frame(name), load_settings(example_config(name)).cleaning)


@pytest.fixture(scope="module")
def aarp():
    return cleaned("aarp")


def test_aarp_has_the_papers_design(aarp):
    cohort = aarp.cohort
    count = cohort.count_by_stratum
    assert cohort.stratum_names == (
        "F/50-59",
        "F/60-64",
        "F/65-71",
        "M/50-59",
        "M/60-64",
        "M/65-71",
    )
    assert count().tolist() == [31_049, 25_418, 31_995, 45_807, 41_459, 56_725]
    assert count(cohort.event).tolist() == [16, 30, 60, 40, 66, 125]
    assert count(cohort.subcohort).tolist() == [130, 90, 130, 200, 200, 250]
    assert count(cohort.subcohort & cohort.event).tolist() == [0, 0, 0, 0, 1, 1]
    sizes, _ = supersample_sizes(cohort, example_config("aarp")["supersample"]["size"])
    assert sizes.tolist() == [250, 200, 250, 400, 400, 500]
    assert [exclusion.people for exclusion in aarp.exclusions] == [1_200, 1_900, 2_400]
    assert not aarp.notes


def test_aarp_has_the_papers_hazard_ratios(aarp):
    fit = ESTIMATORS["full_cohort"].analyse(aarp.cohort, "efron")
    estimates, errors = np.transpose(list(PAPER.values()))
    assert fit.terms == tuple(PAPER)
    np.testing.assert_array_less(np.abs(fit.estimates - estimates), errors / 4)
    np.testing.assert_allclose(fit.std_errors, errors, rtol=0.1)


def test_the_root_config_and_the_case_study_are_the_aarp_example():
    example = load_settings(example_config("aarp"))
    root = load_settings(ROOT / "config.yaml")
    case_study = load_settings(ROOT / "resources/examples/aarp/case_study.yaml")
    own = {"cohort": {"file"}, "output": True}
    assert root.model_dump(exclude=own) == example.model_dump(exclude=own)
    own |= {"compare": True, "imputation": {"chains", "covariate_model"}}
    assert case_study.model_dump(exclude=own) == example.model_dump(exclude=own)
    assert len(case_study.analyses) == 10


def test_nwtco_gives_rs_full_cohort_fit():
    fit = ESTIMATORS["full_cohort"].analyse(cleaned("nwtco").cohort, "efron")
    np.testing.assert_allclose(fit.estimates, [0.6673, 0.8174, 1.1537, 0.0679, 1.5839], atol=5e-5)


def test_flchain_keeps_everyone():
    cohort = cleaned("flchain").cohort
    assert (len(cohort), cohort.event.sum(), cohort.subcohort.sum()) == (7_874, 245, 500)
    assert (np.sum(cohort.time == 0), cohort.columns["creatinine"].unknown.sum()) == (3, 1_350)
    assert cohort.competing.sum() == 1_924

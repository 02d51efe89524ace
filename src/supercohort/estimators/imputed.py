"""Multiple imputation: one analysis for each imputer and each way of drawing the supersample."""

from supercohort.estimators.estimator import Estimator, Imputation
from supercohort.sampling.designs import DESIGNS

IMPUTERS = {"smcfcs": "SMC-FCS", "mice": "MICE"}  # with their titles


def _imputed(imputer: str, sampler: str) -> Estimator:
    sample = "whole cohort" if DESIGNS[sampler].takes_everyone else f"{sampler} supersample"
    return Estimator(
        f"{imputer}_{sampler}",
        f"{IMPUTERS[imputer]}, {sample}",
        in_methods=lambda *_: f"{IMPUTERS[imputer]} ({sample})",
        needs_whole_cohort=True,
        imputation=Imputation(imputer, sampler),
    )


IMPUTED = tuple(_imputed(imputer, sampler) for imputer in IMPUTERS for sampler in DESIGNS)

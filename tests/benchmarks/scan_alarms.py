"""How often a scan's test rejects, among 100,000 markers without an effect.

Each of 50 cohorts of 10,000 has about 400 cases, a subcohort of 600, ten covariates and 2,000
markers. The log-normal markers are the exponentials of the normal ones, and are scanned unlogged.
"""

from itertools import product

import numpy as np

from supercohort.cells.grid import whole_cells
from supercohort.cells.scan_settings import fit_settings
from supercohort.cleaning.clean import clean
from supercohort.config.loading import load_settings
from supercohort.core.scan import MarkerBlock, Panel
from supercohort.inference.multiplicity import inflation
from supercohort.pipeline.scan.sample import ScanCohort
from supercohort.study.scan import fit_markers
from tests.benchmarks import scan_studies as studies
from tests.benchmarks.measure import publish

COHORTS, MARKERS = 50, 2_000
LEVELS = (0.05, 0.001, 0.0001)
SHAPES = {"normal": np.asarray, "log-normal": np.exp}
ANALYSES = ("stabilised", "case_cohort")


def run(scratch, output):
    found = [dict(_p_values(seed)) for seed in range(COHORTS)]
    rows = []
    for analysis, shape in product(ANALYSES, SHAPES):
        by_cohort = [each[analysis, shape] for each in found]
        every = np.concatenate(by_cohort)
        row = {"Analysis": analysis, "Markers": shape, "Fitted": len(every)}
        for level in LEVELS:
            # The cohorts are independent, while one cohort's markers share its weights.
            ratios = np.array([np.mean(p < level) / level for p in by_cohort])
            error = ratios.std(ddof=1) / np.sqrt(COHORTS)
            row[f"p < {level:g}"] = int((every < level).sum())
            row[f"Over {level:g} (SE)"] = f"{ratios.mean():.2f} ({error:.2f})"
        rows.append(row | {"Inflation factor": inflation(every)})
    publish(rows, output / "scan_alarms")


def _p_values(seed):
    rng = np.random.default_rng([seed, 14])
    people = studies.cohort(rng, 10_000, 430, 600)
    rows, names = studies.sampled(people)["id"].to_numpy(), tuple(f"m{k}" for k in range(MARKERS))
    normal = rng.normal(size=(MARKERS, len(rows)))
    for analysis, shape in product(ANALYSES, SHAPES):
        settings = load_settings(studies.config(analysis))
        block = MarkerBlock((Panel(names, names, rows, SHAPES[shape](normal)),))
        cohort = ScanCohort.of(clean(people, settings.cleaning))
        scan = fit_markers(cohort, block, fit_settings(settings, whole_cells(settings)[0]))
        yield (analysis, shape), scan.p_values[:, 0]

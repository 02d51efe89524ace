"""The efficient estimate beside one ordinary Cox fit of the same cohort, and its growth."""

import tracemalloc
from statistics import median

from supercohort.cleaning.auxiliary import read_auxiliary
from supercohort.cleaning.clean import clean
from supercohort.config.loading import load_settings
from supercohort.estimators.efficient import EFFICIENT
from supercohort.examples.catalogue import example_config, example_frame
from supercohort.pipeline.efficient import fit_weighted_analysis
from supercohort.pipeline.submodel import fit_submodel
from tests.benchmarks.measure import cpu_seconds, publish
from tests.benchmarks.scale import SIZES, write_study


def run(scratch, output):
    rows = [_measure(example_frame("aarp"), example_config("aarp"))]
    rows += [_measure(*write_study(scratch, size)) for size in SIZES]
    publish(rows, output / "efficient")


def _measure(data, config):
    settings = load_settings(config)
    cleaned = clean(data, settings.cleaning)
    cohort, auxiliary = cleaned.cohort, read_auxiliary(data, settings.cleaning, cleaned)

    def submodel():
        fit_submodel(cohort, "efron", 1)

    def efficient():
        fit = fit_weighted_analysis(EFFICIENT.weights, cohort, auxiliary, "efron", for_checks=False)
        assert fit.analysis.std_errors.min() > 0

    tracemalloc.start()  # NumPy reports to it
    efficient()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    repeats = 5 if len(cohort) < 1e6 else 1
    pairs = [(cpu_seconds(submodel), cpu_seconds(efficient)) for _ in range(repeats)]
    ordinary, ours = (median(times) for times in zip(*pairs, strict=True))
    return {
        "People": len(cohort),
        "Low-cost columns": len(cohort.submodel.names),
        "Submodel, CPU s": ordinary,
        "efficient, CPU s": ours,
        "Ratio": ours / ordinary,
        "Microseconds a person": ours / len(cohort) * 1e6,
        "Bytes a person": peak / len(cohort),
    }

"""The product beside R's packages: the same data, one core each, CPU seconds."""

import subprocess
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
import polars as pl
from matplotlib.figure import Figure

import supercohort
from supercohort.cohort.auxiliary import read_auxiliary
from supercohort.cohort.clean import clean
from supercohort.config.loading import load_settings
from supercohort.config.plan import chain_options
from supercohort.core.streams import stream
from supercohort.examples.catalogue import example_config, example_frame
from supercohort.sampling.allocation import inclusion_probabilities, size_measure
from supercohort.sampling.cube import cube
from supercohort.simulation.generate import analysis_settings, simulate_cohort
from supercohort.simulation.scenario import Scenario
from supercohort.steps.impute import run_chains
from supercohort.steps.pool import pool_chains
from supercohort.steps.run import Run
from supercohort.steps.submodel import fit_submodel
from tests.benchmarks.measure import cpu_seconds, publish

CHAINS, ITERATIONS = 10, 20
HUNDRED = Scenario(
    cohort_size=50_000,
    cases=2000,
    subcohort_size=2000,
    supersample_size=6000,
    continuous=80,
    binary=20,
    correlation=0.3,
)


class Race(NamedTuple):
    work: str
    rival: str
    ours: Callable[[], object]
    theirs: Callable[[], float]  # returns its seconds
    repeats: int  # of ours, before R and again after
    scaled: str = ""


def run(scratch, output):
    rows = []
    for prepare in (_supersample, _whole_cohort, _mice, _submodel, _cube, _hundred_biomarkers):
        race = prepare(scratch / "data.csv")
        times = [cpu_seconds(race.ours) for _ in range(race.repeats)]
        theirs = race.theirs()
        ours = median(times + [cpu_seconds(race.ours) for _ in range(race.repeats)])
        rows.append(
            {
                "Work": race.work,
                "Rival": race.rival,
                "R, s": theirs,
                "supercohort, s": ours,
                "Times faster": theirs / ours,
                "R's time scaled up from": race.scaled,
            }
        )
    publish(rows, output / "speed", "; " + _rscript("versions"))
    _plot(rows, output / "speed.png")


def _rscript(*arguments):
    command = ["Rscript", Path(__file__).with_name("rivals.R"), *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def _in_r(*arguments):
    return float(_rscript(*arguments))


def _study(scenario, sampler="influence"):
    frame = simulate_cohort(scenario, stream(1, "benchmark"))
    config = analysis_settings(scenario).model_dump()
    config["supersample"]["method"] = sampler
    settings = load_settings(config)
    cleaned = clean(frame, settings)
    steps = Run(cleaned.cohort, read_auxiliary(frame, settings, cleaned), settings.seed)
    return frame, config, settings, steps


def _rows_for_r(sample):
    """Our sample's rows, with the equal weights that R's packages can use."""
    people = sample.people
    weight = np.where(people.event, 1, sample.noncases.sum() / (~people.event).sum())
    design = {"entry": np.zeros(len(people)), "time": people.time, "event": people.event * 1}
    design |= {"subcohort": people.subcohort * 1, "weight": weight, "hazard": sample.hazard}
    return pl.DataFrame(design | people.values, nan_to_null=True)


def _supersample(path):
    frame, config, settings, steps = _study(Scenario())
    _rows_for_r(steps.sample(settings, "influence")).write_csv(path, null_value="NA")
    return Race(
        "SMC-FCS with influence supersampling, all of analyze",
        "smcfcs",
        lambda: supercohort.analyze(frame, config).estimates,
        lambda: _in_r("smcfcs", path, CHAINS, ITERATIONS),
        repeats=10,
    )


def _whole_cohort(path):
    frame, config, settings, steps = _study(Scenario(), "all")
    _rows_for_r(steps.sample(settings, "all")).write_csv(path, null_value="NA")

    def theirs():
        # The difference leaves out R's set-up, which a full run pays only once a chain.
        four_sweeps = _in_r("smcfcs", path, 1, 5) - _in_r("smcfcs", path, 1, 1)
        return four_sweeps / 4 * CHAINS * ITERATIONS

    return Race(
        "SMC-FCS on the whole cohort, all of analyze",
        "smcfcs",
        lambda: supercohort.analyze(frame, config).estimates,
        theirs,
        repeats=3,
        scaled="4 of 200 sweeps",
    )


def _mice(path):
    _, _, settings, steps = _study(Scenario())
    sample, options = steps.sample(settings, "influence"), chain_options(settings, "mice")
    _rows_for_r(sample).write_csv(path, null_value="NA")

    def ours():
        chains = run_chains(sample, options, 1, range(1, CHAINS + 1))
        pool_chains("mice_influence", sample, chains, "efron", "conservative")

    return Race(
        "MICE on the supersample, with Cox fits and pooling",
        "mice",
        ours,
        lambda: _in_r("mice", path, CHAINS, ITERATIONS),
        repeats=10,
    )


def _submodel(path):
    cohort = clean(example_frame("aarp"), load_settings(example_config("aarp"))).cohort
    x = cohort.submodel.matrix(cohort.values)
    columns = {f"v{j}": row for j, row in enumerate(x)}
    pl.DataFrame({"time": cohort.time, "event": cohort.event * 1, **columns}).write_csv(path)
    return Race(
        f"Submodel and influence values, {len(cohort):,} x {len(x)}",
        "coxph, residuals",
        lambda: fit_submodel(cohort, "efron", 1),
        lambda: median(_in_r("coxph", path) for _ in range(3)),
        repeats=5,
    )


def _cube(path):
    _, _, settings, steps = _study(Scenario())
    pool, influence = (
        np.flatnonzero(steps.cohort.pool),
        steps.submodel(settings, "influence").influence,
    )
    probabilities = inclusion_probabilities(size_measure(influence, pool)[pool], 750)
    balancing, rng = influence.take(pool, axis=1), stream(1, "cube")
    columns = {f"v{j}": row for j, row in enumerate(balancing)}
    pl.DataFrame({"probability": probabilities, **columns}).write_csv(path)
    return Race(
        f"Cube method, {len(pool):,} x {len(balancing) + 1}",
        "samplecube",
        lambda: cube(probabilities, balancing, rng),
        lambda: median(_in_r("samplecube", path) for _ in range(3)),
        repeats=10,
    )


def _hundred_biomarkers(path):
    frame, config, settings, steps = _study(HUNDRED)
    sample = steps.sample(settings, "influence")
    # R refits the Cox model for each variable, at a cost that the others' gaps do not change.
    timed = ("xc1", "xc2", "xc3", "xc4", "xb1")
    known = frame[sample.rows].select(name for name in HUNDRED.biomarkers if name not in timed)
    _rows_for_r(sample).with_columns(known).write_csv(path, null_value="NA")

    def theirs():
        sweep = _in_r("smcfcs", path, 1, 2) - _in_r("smcfcs", path, 1, 1)
        return sweep * len(HUNDRED.biomarkers) / len(timed) * CHAINS * ITERATIONS

    return Race(
        f"SMC-FCS with 100 biomarkers, {len(sample.rows):,} rows, all of analyze",
        "smcfcs",
        lambda: supercohort.analyze(frame, config).estimates,
        theirs,
        repeats=1,
        scaled="5 of 20,000 updates of a variable",
    )


def _plot(rows, path):
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    axes = figure.subplots()
    labels = [row["Work"].removesuffix(", all of analyze") for row in rows]
    ours, theirs = ([row[key] for row in rows] for key in ("supercohort, s", "R, s"))
    axes.hlines(labels, ours, theirs, color="0.8")
    axes.plot(ours, labels, "o", color="#1f6fb2", label="supercohort")
    axes.plot(theirs, labels, "s", color="#b2571f", label="R")
    for label, fast, slow in zip(labels, ours, theirs, strict=True):
        middle = ((fast * slow) ** 0.5, label)
        ratio = f"{float(f'{slow / fast:.2g}'):,.0f}x"
        axes.annotate(ratio, middle, (0, 3), textcoords="offset points", ha="center")
    axes.set(xscale="log", xlabel="CPU seconds, one core", ylim=(len(rows) - 0.5, -0.7))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="upper right")
    figure.savefig(path, dpi=110)

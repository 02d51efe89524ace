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
from supercohort.cleaning.auxiliary import read_auxiliary
from supercohort.cleaning.clean import clean
from supercohort.config.loading import load_settings
from supercohort.core.streams import stream
from supercohort.estimators.plan import chain_options
from supercohort.estimators.run import Run
from supercohort.examples.catalogue import example_config, example_frame
from supercohort.pipeline.impute import run_chains
from supercohort.pipeline.pool import pool_chains
from supercohort.pipeline.submodel import fit_submodel
from supercohort.sampling.allocation import inclusion_probabilities, size_measure
from supercohort.sampling.cube import cube
from supercohort.simulation.cohorts.generate import analysis_settings, simulate_cohort
from supercohort.simulation.cohorts.scenario import Scenario
from tests.benchmarks.measure import cpu_seconds, publish

CHAINS, ITERATIONS = 10, 20


class Race(NamedTuple):
    rival: str
    ours: dict[str, Callable[[], object]]  # by the name of the work
    theirs: Callable[[], float]  # returns its seconds
    repeats: int  # of ours, before R and again after
    scaled: str = ""


def run(scratch, output):
    races = (_supersample, _whole_cohort, _mice, _submodel, _cube)
    rows = [row for prepare in races for row in timed(prepare(scratch / "data.csv"))]
    publish(rows, output / "speed", r_versions())
    _plot(rows, output / "speed.png")


def timed(race):
    """Ours is timed before and after R, so that both meet the same load on the machine."""

    def times(function):
        return [cpu_seconds(function) for _ in range(race.repeats)]

    before, theirs = {work: times(ours) for work, ours in race.ours.items()}, race.theirs()
    for work, function in race.ours.items():
        ours = median(before[work] + times(function))
        print(f"{work}: {theirs / ours:,.0f} times faster", flush=True)
        yield {
            "Work": work,
            "Rival": race.rival,
            "R, s": theirs,
            "supercohort, s": ours,
            "Times faster": theirs / ours,
            "R's time scaled up from": race.scaled,
        }


def r_versions():
    return "; " + _rscript("versions")


def all_of_analyze(work, frame, config, models=("flexible", "normal")):
    def with_model(model):
        settings = config | {"imputation": config["imputation"] | {"covariate_model": model}}
        return lambda: supercohort.analyze(frame, settings).estimates

    return {f"{work}, {model}, all of analyze": with_model(model) for model in models}


def _rscript(*arguments):
    command = ["Rscript", Path(__file__).with_name("rivals.R"), *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def in_r(*arguments):
    return float(_rscript(*arguments))


def study_of(scenario, sampler="influence"):
    frame = simulate_cohort(scenario, stream(1, "benchmark"))
    config = analysis_settings(scenario).model_dump()
    config["supersample"]["method"] = sampler
    config["imputation"]["covariate_model"] = "normal"
    settings = load_settings(config)
    cleaned = clean(frame, settings.cleaning)
    steps = Run(cleaned.cohort, read_auxiliary(frame, settings.cleaning, cleaned), settings.seed)
    return frame, config, settings, steps


def rows_for_r(sample):
    """Our sample's rows, with the equal weights that R's packages can use."""
    people = sample.people
    weight = np.where(people.event, 1, sample.noncases.sum() / (~people.event).sum())
    design = {"entry": np.zeros(len(people)), "time": people.time, "event": people.event * 1}
    design |= {"subcohort": people.subcohort * 1, "weight": weight, "hazard": sample.hazard}
    return pl.DataFrame(design | people.values, nan_to_null=True)


def _supersample(path):
    frame, config, settings, steps = study_of(Scenario())
    rows_for_r(steps.sample(settings, "influence")).write_csv(path, null_value="NA")
    return Race(
        "smcfcs",
        all_of_analyze("SMC-FCS with influence supersampling", frame, config),
        lambda: in_r("smcfcs", path, CHAINS, ITERATIONS),
        repeats=5,
    )


def _whole_cohort(path):
    frame, config, settings, steps = study_of(Scenario(), "all")
    rows_for_r(steps.sample(settings, "all")).write_csv(path, null_value="NA")

    def theirs():
        # The difference leaves out R's set-up, which a full run pays only once a chain.
        four_sweeps = in_r("smcfcs", path, 1, 5) - in_r("smcfcs", path, 1, 1)
        return four_sweeps / 4 * CHAINS * ITERATIONS

    return Race(
        "smcfcs",
        all_of_analyze("SMC-FCS on the whole cohort", frame, config),
        theirs,
        repeats=1,
        scaled="4 of 200 sweeps",
    )


def _mice(path):
    _, _, settings, steps = study_of(Scenario())
    sample, options = steps.sample(settings, "influence"), chain_options(settings, "mice")
    rows_for_r(sample).write_csv(path, null_value="NA")

    def ours():
        chains = run_chains(sample, options, 1, range(1, CHAINS + 1))
        pool_chains("mice_influence", sample, chains, "efron", "conservative")

    return Race(
        "mice",
        {"MICE on the supersample, normal, with Cox fits and pooling": ours},
        lambda: in_r("mice", path, CHAINS, ITERATIONS),
        repeats=10,
    )


def _submodel(path):
    cohort = clean(example_frame("aarp"), load_settings(example_config("aarp")).cleaning).cohort
    x = cohort.submodel.matrix(cohort.values)
    columns = {f"v{j}": row for j, row in enumerate(x)}
    pl.DataFrame({"time": cohort.time, "event": cohort.event * 1, **columns}).write_csv(path)
    work = f"Submodel and influence values, {len(cohort):,} x {len(x)}"
    return Race(
        "coxph, residuals",
        {work: lambda: fit_submodel(cohort, "efron", 1)},
        lambda: median(in_r("coxph", path) for _ in range(3)),
        repeats=5,
    )


def _cube(path):
    _, _, settings, steps = study_of(Scenario())
    pool, influence = (
        np.flatnonzero(steps.cohort.pool),
        steps.submodel(settings, "influence").influence,
    )
    probabilities = inclusion_probabilities(size_measure(influence, pool)[pool], 750)
    balancing, rng = influence.take(pool, axis=1), stream(1, "cube")
    columns = {f"v{j}": row for j, row in enumerate(balancing)}
    pl.DataFrame({"probability": probabilities, **columns}).write_csv(path)
    work = f"Cube method, {len(pool):,} x {len(balancing) + 1}"
    return Race(
        "samplecube",
        {work: lambda: cube(probabilities, balancing, rng)},
        lambda: median(in_r("samplecube", path) for _ in range(3)),
        repeats=10,
    )


def _plot(rows, path):
    figure = Figure(figsize=(9, 3.8), layout="constrained")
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

"""What `select` predicts beside what simulation finds, and what a share of random sampling costs.

Each cohort keeps its covariates and follow-up. A replicate draws a new sample and, unless the
biomarker is the cohort's own, new synthetic biomarkers: normal, and unrelated to the covariates.
"""

from dataclasses import replace

import numpy as np
import polars as pl

from supercohort.cleaning.roster import read_roster
from supercohort.config.loading import load_settings
from supercohort.config.selection import load_selection
from supercohort.core.streams import stream
from supercohort.examples.catalogue import example_frame
from supercohort.pipeline.selection import draw_assays, find_candidates, plan_budget
from supercohort.simulation.cohorts.generate import complete_cohort
from supercohort.simulation.cohorts.scenario import Scenario
from supercohort.simulation.study.sources import CleanedRun
from tests.benchmarks.measure import publish

REPLICATES, FEW_REPLICATES = 250, 30
MARKERS = ("m1", "m2", "m3")  # with no effect, so that one fit gives three estimates
DESIGNS = {"select": "", "random": "random_"}  # the prefixes of the budget's columns
SHARES = (0, 0.25, 0.5, 1)


class Study:
    """A cohort with the columns `time` and `event`, and its low-cost formula."""

    def __init__(self, name, frame, formula, budgets):
        self.name, self.frame, self.formula, self.budgets = name, frame, formula, budgets
        outcomes = load_selection(self._config(formula, {})).outcomes
        self.candidates = find_candidates({k: read_roster(frame, s) for k, s in outcomes.items()})

    @staticmethod
    def _config(formula, design, event="event"):
        cohort = {"time": "time", "event": event}
        return {"cohort": cohort, "design": design, "model": {"formula": formula}}

    def predicted(self, assays, column):
        lines = plan_budget(self.candidates, assays).lines
        return next(getattr(line, column) for line in lines if line.assays == assays)

    def draw(self, assays, random_share, rng):
        """A simple random sample of the non-cases, topped up by `select`."""
        case, count = self.candidates.case, round(random_share * assays)
        members = np.zeros(len(case), dtype=bool)
        members[rng.choice(np.flatnonzero(~case), count, replace=False)] = True
        chances = np.where(case, 1, count / (~case).sum())
        if count == assays:
            return members | case, chances
        topped = replace(self.candidates, members=members, chances=chances)
        drawn = draw_assays(topped, assays - count, int(rng.integers(2**62)))
        return drawn.selected, drawn.probability

    def fit(self, markers, selected, chances=None, event="event", analysis="augmented"):
        """The markers' estimates and standard errors. Without chances, the sample is random."""
        frame = self.frame.with_columns(selected=selected)
        design = {"expensive": list(markers), "subcohort": "selected", "mask": True}
        if chances is not None:
            frame, design = frame.with_columns(p=chances), design | {"probability": "p"}
        settings = load_settings(self._config(" + ".join([self.formula, *markers]), design, event))
        fit = CleanedRun(frame.with_columns(**markers), settings).analysis(settings, analysis)
        return fit.estimates[-len(markers) :], fit.std_errors[-len(markers) :]

    def replicates(self, assays, design, markers):
        """`markers` makes a replicate's biomarkers from its generator."""
        fits = []
        for number in range(REPLICATES):
            rng = stream(1, self.name, assays, design, number)
            selected, chances = self.draw(assays, design == "random", rng)
            fits.append(self.fit(markers(rng), selected, None if design == "random" else chances))
        return np.concatenate(fits, axis=1)

    def null_markers(self, rng):
        return {name: rng.normal(size=self.frame.height) for name in MARKERS}

    def marker_with_effect(self, effect, rng):
        """Drawn given each person's follow-up, as if it had this log hazard ratio."""
        outcome = self.candidates.outcomes[0]
        values, waiting = np.zeros(self.frame.height), np.arange(self.frame.height)
        while len(waiting):
            values[waiting] = rng.normal(effect * outcome.event[waiting])
            hazard = outcome.expected[waiting] * np.exp(effect * values[waiting] - effect**2 / 2)
            waiting = waiting[rng.exponential(size=len(waiting)) < hazard]
        return {"m1": values}


def run(scratch, output):
    paper, flchain, _ = studies = _studies()
    rows = [_null_row(study, assays) for study in studies for assays in study.budgets]
    publish([*rows, _kappa_row(flchain)], output / "budget")
    publish([_power_row(study) for study in studies], output / "detectable")
    publish([_share_row(share, paper, flchain) for share in SHARES], output / "random_share")


def _studies():
    rng = stream(1, "budget")
    paper = complete_cohort(Scenario(), rng)
    paper = paper.with_columns(pl.col("z3").cast(pl.String).add("th"))
    paper = paper.with_columns(other=rng.random(paper.height) < 0.01)
    cause = pl.col("chapter").fill_null("")
    flchain = example_frame("flchain").filter(pl.col("futime") > 0)
    flchain = flchain.with_columns(
        time="futime", event=cause == "Respiratory", other=cause == "Neoplasms"
    )
    nwtco = example_frame("nwtco").with_columns(
        time="edrel", event="rel", stage=pl.format("stage {}", "stage")
    )
    return (
        Study("The paper's", paper, "z1 + z2 + z3", (125, 250, 1000)),
        Study("`flchain`", flchain, "age + sex", (125, 300, 1000)),
        Study("`nwtco`", nwtco, "stage + age", (125, 300, 1000)),
    )


def _beside(name, assays, pairs):
    row = {"Cohort": name, "Non-cases": assays}
    for design, (predicted, simulated) in zip(DESIGNS, pairs, strict=True):
        row |= {f"Predicted SE, {design}": predicted}
        row |= {f"Simulated over predicted, {design}": simulated / predicted}
    return row


def _null_row(study, assays):
    pairs = []
    for design, prefix in DESIGNS.items():
        estimates, _ = study.replicates(assays, design, study.null_markers)
        pairs.append((study.predicted(assays, f"{prefix}std_error"), estimates.std(ddof=1)))
    return _beside(study.name, assays, pairs)


def _kappa_row(study):
    """A real biomarker, which has an effect and follows age. The cohort's own variance is added."""
    frame, assays = study.frame, study.budgets[1]
    kappa = np.log(frame["kappa"].to_numpy())
    kappa = (kappa - kappa.mean()) / kappa.std()
    covariates = np.column_stack([np.ones(frame.height), frame["age"], frame["sex"] == "M"])
    unexplained = np.linalg.lstsq(covariates, kappa)[1].item() / frame.height
    selected, _ = study.draw(assays, 1, stream(1, "any"))
    full = study.fit({"m1": kappa}, selected, analysis="full_cohort")[1].item()
    pairs = []
    for design, prefix in DESIGNS.items():
        estimates, _ = study.replicates(assays, design, lambda rng: {"m1": kappa})
        predicted = study.predicted(assays, f"{prefix}std_error") / np.sqrt(unexplained)
        pairs.append((predicted, np.hypot(full, estimates.std(ddof=1))))
    return _beside(f"{study.name}, its own log kappa", assays, pairs)


def _power_row(study):
    assays = study.budgets[1]
    row = {"Cohort": study.name, "Non-cases": assays}
    for design, prefix in DESIGNS.items():
        ratio = study.predicted(assays, f"{prefix}detectable_hr")
        if np.isnan(ratio):  # no effect reaches that power
            row |= {f"Detectable HR, {design}": None, f"Power, {design}": None}
            continue
        estimates, errors = study.replicates(
            assays, design, lambda rng, ratio=ratio: study.marker_with_effect(np.log(ratio), rng)
        )
        row |= {f"Detectable HR, {design}": ratio}
        row |= {f"Power, {design}": np.mean(estimates > 1.96 * errors)}
    return row


def _share_row(share, paper, flchain):
    """The full cohort's variance over the mean estimated one. Both outcomes' cases are assayed."""
    row = {"Random share": float(share)}
    for study, event, heading in (
        (paper, "event", "The paper's outcome"),
        (paper, "other", "One unrelated to the covariates"),
        (flchain, "event", "`flchain`, respiratory"),
        (flchain, "other", "`flchain`, cancer"),
    ):
        variances, case = [], study.frame[event].to_numpy().astype(bool)
        for number in range(FEW_REPLICATES):
            rng = stream(1, "share", study.name, number)
            markers = study.null_markers(rng)
            selected, chances = study.draw(study.budgets[1], share, rng)
            sample = (markers, selected | case, np.where(case, 1, chances), event)
            variances.append([study.fit(*sample, a)[1] ** 2 for a in ("full_cohort", "augmented")])
        full, ours = np.mean(variances, axis=(0, 2))
        row[heading] = full / ours
    return row

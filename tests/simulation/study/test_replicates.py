"""Replicates in both modes: the pipeline's numbers, repeatable, with failures counted."""

from collections import Counter
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
import yaml

import supercohort
from supercohort.core.streams import stream
from supercohort.errors import InputError
from supercohort.estimators.run import Run
from supercohort.simulation.batch_job import run_batch
from supercohort.simulation.cohorts.follow_up import baseline_rate
from supercohort.simulation.cohorts.generate import simulate_cohort
from supercohort.simulation.cohorts.scenario import Scenario
from supercohort.simulation.study.order import Order
from supercohort.simulation.study.sources import start_replicate
from supercohort.simulation.summary.markdown import summary_page
from supercohort.simulation.summary.performance import count_failures, summarize
from tests.simulation.helpers import TINY, experiment_of

NWTCO = {"study": "nwtco", "subcohort_size": 300, "chains": 2, "iterations": 2}
NWTCO_COXPH = [0.6673, 0.8174, 1.1537, 0.0679, 1.5839]


def rows_of(experiment, first=1, last=2):
    order = Order.model_validate_json(experiment.order(list(experiment.tasks)).to_json())
    return run_batch(order, first, last).with_columns(scenario=pl.lit(experiment.name))


def test_a_replicate_has_the_numbers_of_analyze():
    experiment = experiment_of(
        analyses=["smcfcs_influence", "case_cohort", "efficient", "augmented"]
    )
    settings = start_replicate(experiment.source, 3).settings
    cohort = simulate_cohort(Scenario(**TINY), stream(settings.seed, "generated cohort"))
    expected = supercohort.analyze(cohort, settings.model_dump()).estimates
    columns = "analysis", "term", "estimate", "std_error"
    assert rows_of(experiment, 3, 3).select(columns).equals(expected.select(columns))


@pytest.mark.parametrize("scenario", [TINY, NWTCO])
def test_a_replicate_ignores_its_batch_and_the_other_analyses(scenario):
    others = {
        "mice_influence": None,
        "other": {"analysis": "smcfcs_influence", "imputation": {"fit_on": "subcohort"}},
    }
    alone = rows_of(experiment_of(scenario, analyses=["smcfcs_influence"]), 2, 2)
    among = rows_of(experiment_of(scenario, analyses=others | {"smcfcs_influence": None}))
    first, second = among.filter(key=alone["key"][0]).drop("seconds").partition_by("replicate")
    assert second.equals(alone.drop("seconds"))
    assert (first["estimate"] != second["estimate"]).all()
    assert among["estimate"].n_unique() == len(among)


@pytest.mark.parametrize(
    "departure",
    [
        {"stratified": True, "interaction": True, "skewness": 2, "nonlinearity": 0.2},
        {"failed_assays": 0.1},
        {"delayed_entry": True},
        {"subcohort_overlap": 0.3},
    ],
)
def test_each_departure_is_analysed_near_its_truth(departure):
    analyses = ["full_cohort", "case_cohort", "mice_influence", "smcfcs_influence"]
    rows = rows_of(experiment_of(TINY | departure, analyses=analyses), 1, 1)
    assert rows["failure"].drop_nulls().to_list() == []
    assert ((rows["estimate"] - rows["truth"]) / rows["std_error"]).abs().max() < 4.5
    full = rows.filter(analysis="full_cohort")
    assert rows["full_estimate"].to_list() == full["estimate"].to_list() * 4


def test_risk_and_sensitivity():
    risk = {"times": [5, 10], "start": 1, "profiles": {"low": {}, "high": {"z1": 2, "z3": 3}}}
    analyses = {"smcfcs_influence": {"risk": risk, "sensitivity": True}}
    summary = summarize(rows_of(experiment_of(analyses=analyses), 1, 4), real=False)
    hazards = summary.filter(quantity="log_cumulative_hazard")
    assert hazards["term"].to_list() == ["low at 5", "low at 10", "high at 5", "high at 10"]
    truth = baseline_rate(Scenario(**TINY)) * np.outer([1, np.exp(3.2)], [4, 9]).ravel()
    assert hazards["truth"].to_numpy() == pytest.approx(np.log(truth))
    assert (hazards["bias"].abs() < 2 * hazards["est_se"]).all()
    tests = summary.filter(quantity="sensitivity")
    assert tests["term"][-1] == "any term (Holm)"
    assert tests["rejection"].count() == 7


def test_each_warnings_rate_is_that_among_the_runs_of_analyze():
    scenario = TINY | {"chains": 5, "subcohort_size": 30, "supersample_size": 15}
    asked = {"smcfcs_random": {"warnings": True}, "case_cohort": {"warnings": True}}
    experiment = experiment_of(scenario, analyses=asked)
    rows = rows_of(experiment, 1, 6)
    summary = summarize(rows, real=False)
    for lead in asked:
        counts = Counter({"any warning": 0})
        for number in range(1, 7):
            settings = start_replicate(experiment.source, number).settings
            data = simulate_cohort(Scenario(**scenario), stream(settings.seed, "generated cohort"))
            notes = supercohort.analyze(data, settings.model_dump() | {"main": lead}).notes
            codes = set(notes.filter(level="warning")["code"])
            counts.update(codes | {"any warning"} if codes else ())
        rates = summary.filter(analysis=lead, quantity="warning")["term", "rejection"]
        assert dict(rates.rows()) == pytest.approx({code: n / 6 for code, n in counts.items()})
    assert summary.filter(quantity="warning")["rejection"].is_between(0, 1, closed="none").any()
    page = summary_page([experiment], summary, count_failures(rows))
    assert "| `not_converged` |  | 1.000 (0.000) | n/a |" in page


def test_a_real_cohorts_truth_is_rs_full_fit():
    profile = {"stage": 2, "age": 3, "histol": 2}
    analyses = {
        "full_cohort": None,
        "smcfcs_influence": {"risk": {"times": [1000], "profiles": {"child": profile}}},
    }
    summary = summarize(rows_of(experiment_of(NWTCO, analyses=analyses)), real=True)
    full = summary.filter(analysis="full_cohort")
    assert sorted(full["truth"]) == pytest.approx(sorted(NWTCO_COXPH), abs=1e-4)
    assert full.select("rmse", "efficiency").unique().rows() == [(0, 1)]
    imputed = summary.filter(analysis="smcfcs_influence")
    assert imputed["efficiency"].is_between(0, 1, closed="none").sum() == 6


def test_a_users_cohort_is_known_by_its_contents(tmp_path):
    config = {
        "cohort": {"file": "cohort.csv", "time": "time", "event": "event"},
        "design": {"expensive": ["xc1"], "subcohort": "subcohort"},
        "model": {"formula": "z1 + xc1"},
    }
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(config))
    scenario = {"study": "study.yaml", "subcohort_size": 100, "analyses": ["case_cohort"]}
    keys = set()
    for seed in (1, 2):
        simulate_cohort(Scenario(**TINY), stream(seed)).write_csv(tmp_path / "cohort.csv")
        rows = rows_of(experiment_of(scenario, folder=tmp_path))
        assert (rows["truth"].n_unique(), rows["estimate"].n_unique()) == (2, 4)
        keys |= set(rows["key"])
    assert len(keys) == 2


def test_failures_are_counted_and_shown(monkeypatch):
    fit, numbers = Run.analysis, {}

    def unreliable(run, settings, name):
        result = fit(run, settings, name)
        if name == "raking":
            raise np.linalg.LinAlgError("Singular matrix")
        number = numbers.setdefault(run.seed, len(numbers) + 1) if name == "case_cohort" else None
        if number in (2, 4):
            raise InputError("No fit.")
        return replace(result, estimates=result.estimates * np.nan) if number == 3 else result

    monkeypatch.setattr(Run, "analysis", unreliable)
    experiment = experiment_of(analyses=["case_cohort", "raking", "prentice"])
    rows = rows_of(experiment, 1, 6)
    summary, failures = summarize(rows, real=False), count_failures(rows)
    counts = summary.select("analysis", "replicates", "failures").unique()
    assert set(counts.rows()) == {("case_cohort", 3, 3), ("raking", 0, 6), ("prentice", 6, 0)}
    assert set(failures.select("message", "count", "first_replicate").rows()) == {
        ("No fit.", 2, 2),
        ("The estimates are not finite.", 1, 3),
        ("LinAlgError: Singular matrix", 6, 1),
    }
    page = summary_page([experiment], summary, failures)
    assert "| Failures |  | 3 | 6 | 0 |" in page
    assert "| No fit. | 2 | 2 |" in page


def test_a_cohort_without_cases_fails_every_analysis():
    rows = rows_of(experiment_of(TINY | {"cases": 1}, analyses=["case_cohort", "raking"]), 1, 6)
    empty = rows.filter(pl.col("failure").str.contains("(?i)no (event|case)|nobody|no one"))
    assert set(empty["analysis"]) == {"case_cohort", "raking"}

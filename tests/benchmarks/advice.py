"""How often the interval covers that a user reports, after doing what the warnings say.

The truth of a real cohort is its own fit, and that of a synthetic one is the model that made it.
"""

import re
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context

import numpy as np
import polars as pl

from supercohort import InputError, analyze
from supercohort.config.loading import load_settings
from supercohort.config.overrides import overridden
from supercohort.simulation.cohorts.generate import analysis_settings, simulate_cohort
from supercohort.simulation.cohorts.scenario import Scenario
from supercohort.simulation.cohorts.shapes import SHAPES
from supercohort.simulation.cohorts.stress import StressCohort, StressScenario, stress_settings
from tests.benchmarks.measure import publish
from tests.benchmarks.real_cohorts import COHORTS, DESIGNS, bootstrap_study

REPLICATES, CHAINS = 300, 10
PAPER = "the paper's design"
ENOUGH, NEAR_BEST, POOR, NAMED, MOST_WARNED = 0.9, 0.05, 0.8, 0.9, 0.1
# These cohorts have the fault that the warning reports, so it is no false alarm.
DESERVED = {"competing_death": "informative_exit"}
DESERVED |= dict.fromkeys(("cases_flagged_0", "cases_flagged_1"), "subcohort_cases")
# Analyses that the design allows, beside those that it always gets.
RIVALS = {"sample alone": ("augmented", "prentice"), "select": ("smcfcs_influence", "tempered")}
REAL = tuple(product(COHORTS, DESIGNS))
SYNTHETIC = tuple((name, "whole cohort") for name in (PAPER, *SHAPES))


def run(scratch, output):
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        found = {
            study: list(pool.map(replicate, [study] * REPLICATES, range(REPLICATES), chunksize=10))
            for study in (*REAL, *SYNTHETIC)
        }
    write(found, output)


def write(found, output):
    publish([score(study, found[study]) for study in REAL], output / "advice")
    publish([score(study, found[study]) for study in SYNTHETIC], output / "advice_true_model")
    publish(
        [row for study in found for row in by_term(study, found[study])], output / "advice_terms"
    )


def replicate(study, seed):
    """None if the study is refused, which counts as a miss."""
    data, settings, truth = _study(*study, np.random.default_rng([seed, 20]))
    settings = overridden(settings, {"imputation": {"chains": CHAINS}})
    config = settings.model_dump(mode="json", exclude_defaults=True, by_alias=True)
    try:
        result = analyze(data, config)
    except InputError:
        return None
    warnings = result.notes.filter(pl.col("code") != "too_few_chains", level="warning")
    text, rows = " ".join(warnings["message"]), result.estimates
    advised = sorted(set(re.findall(r"main: (\w+)", text))) or [settings.lead]
    for name in sorted({*advised, *RIVALS.get(study[1], ())} - set(rows["analysis"])):
        other = analyze(data, config | {"main": name}).estimates.filter(analysis=name)
        rows = pl.concat([rows, other], how="diagonal_relaxed")
    terms = rows.filter(analysis=settings.lead)["term"].to_list()
    truth = np.array([truth[term] for term in terms]) if isinstance(truth, dict) else truth
    covers = {
        name: (own["ci_low"].to_numpy() < np.exp(truth))
        & (np.exp(truth) < own["ci_high"].to_numpy())
        for (name,), own in rows.group_by("analysis", maintain_order=True)
    }
    return {
        "terms": terms,
        "covers": covers,
        "reported": np.all([covers[name] for name in advised], axis=0),  # of several, the worst
        "switched": advised != [settings.lead],
        "named": [f"'{term}'" in text for term in terms],
        "warnings": set(warnings["code"]) - {DESERVED.get(study[0])},
    }


def _study(name, design, rng):
    if name in COHORTS:
        data, config, truth = bootstrap_study(name, design, rng)
        return data, load_settings(config), truth
    if name == PAPER:
        paper = Scenario()
        data, settings, truth = simulate_cohort(paper, rng), analysis_settings(paper), paper
    else:
        scenario = StressScenario(stress=name)
        truth = StressCohort(scenario, rng)
        data, settings = truth.observed, stress_settings(scenario)
    return data, overridden(settings, {"seed": int(rng.integers(2**31))}), truth.log_hazard_ratios


def by_term(study, replicates):
    done, count = [each for each in replicates if each], len(replicates)

    def share(values):
        return np.sum(list(values), axis=0) / count

    def allowance(rate):
        return 2 * np.sqrt(rate * (1 - rate) / count)

    names = [name for name in done[0]["covers"] if all(name in each["covers"] for each in done)]
    covers = {name: share(each["covers"][name] for each in done) for name in names}
    best = max(names, key=lambda name: covers[name].min())
    reported, named = share(e["reported"] for e in done), share(e["named"] for e in done)
    aim = np.minimum(ENOUGH, covers[best] - NEAR_BEST).clip(0)
    is_low = reported < aim - allowance(aim)
    is_silent = (reported < POOR - allowance(POOR)) & (named < NAMED - allowance(NAMED))
    for k, term in enumerate(done[0]["terms"]):
        yield {
            "Cohort": study[0],
            "Design": study[1],
            "Term": term,
            "Lead": covers[names[0]][k],
            "As advised": reported[k],
            "Best analysis": best,
            "Its coverage": covers[best][k],
            "Named in a warning": named[k],
            "Missed": "coverage" if is_low[k] else "warning" if is_silent[k] else "",
        }


def score(study, replicates):
    """Each coverage is the lowest of any term."""
    terms, done = pl.DataFrame(by_term(study, replicates)), [each for each in replicates if each]
    worst = terms.sort("As advised").row(0, named=True)
    warned = np.mean([bool(each["warnings"]) for each in done])
    missed = [f"{kind} of `{term}`" for term, kind in terms.select("Term", "Missed").rows() if kind]
    row = {"Cohort": study[0], "Design": study[1], "Lead": f"{terms['Lead'].min():.2f}"}
    row["As advised"] = f"{worst['As advised']:.2f}"
    row["Best analysis"] = f"{terms['Its coverage'].min():.2f} `{worst['Best analysis']}`"
    row["Told to switch"] = f"{np.mean([each['switched'] for each in done]):.0%}"
    if study in REAL:
        row["Worst term, named"] = f"`{worst['Term']}`, {worst['Named in a warning']:.0%}"
    else:
        del row["Design"]
        codes = Counter(code for each in done for code in sorted(each["warnings"])).most_common(1)
        row["Warned"] = f"{warned:.0%}" + "".join(f", most by `{code}`" for code, _ in codes)
        missed += ["warnings"] * int(warned > MOST_WARNED)
    refused = len(replicates) - len(done)
    return row | {"Missed": "; ".join(missed + [f"{refused} refused"] * bool(refused))}

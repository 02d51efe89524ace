"""The key `main`: any analysis can lead, and the outputs describe only what ran."""

import re

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from supercohort import InputError, analyze
from supercohort.config.loading import load_settings
from supercohort.derived.estimates import estimates_table
from supercohort.estimators.plan import check_plan, risk_leads
from supercohort.report.build import write_report
from supercohort.report.console import console_text
from supercohort.report.wording import short_title
from tests.pipeline.cohorts import blank, config, plain_cohort
from tests.report.runs import run, warnings_of
from tests.report.test_page import table, text_of
from tests.report.test_summaries import methods_text

FRAME = plain_cohort(1)
RISK = {"times": [1], "profiles": {"low": {"z": 0, "x": 0}}}


def with_a_site_never_assayed(**keys):
    """Only imputation can estimate the site's effect."""
    frame = FRAME.with_columns(site=pl.int_range(pl.len()) % 2)
    frame = frame.with_columns(x=pl.when(pl.col("site") == 1).then("x"))
    return frame, config("z + site + x", design={"strata": ["site"]}, **keys)


@pytest.mark.parametrize(
    ("keys", "order"),
    [
        ({}, "smcfcs_influence case_cohort efficient"),
        ({"compare": ["efficient", "raking"]}, "smcfcs_influence case_cohort efficient raking"),
        ({"main": "efficient", "compare": ["tempered"]}, "efficient case_cohort tempered"),
        (
            {"main": "stabilised", "compare": ["mice_all"]},
            "stabilised case_cohort mice_all efficient",
        ),
    ],
)
def test_the_lead_comes_first_and_the_released_rows_keep_their_order(keys, order):
    found = analyze(FRAME, config(**keys)).estimates
    assert list(dict.fromkeys(found["analysis"])) == [*order.split(), "augmented"]
    assert found["estimate"].n_unique() == found["estimate"].count() == len(found)


def test_main_overrules_both_methods():
    named = analyze(FRAME, config(main="mice_random"))
    methods = {"imputation": {"method": "mice"}, "supersample": {"method": "random"}}
    expected = analyze(FRAME, config(**methods))
    for name in ("estimates", "sample", "imputations", "sensitivity", "notes"):
        assert_frame_equal(getattr(named, name), getattr(expected, name), check_exact=True)


def test_an_imputed_comparison_keeps_its_tables_and_its_checks():
    leading = analyze(FRAME, config())
    compared = analyze(FRAME, config(main="case_cohort", compare=["raking", "smcfcs_influence"]))
    for name in ("sample", "imputations", "sensitivity"):
        assert_frame_equal(getattr(compared, name), getattr(leading, name), check_exact=True)
    assert "too_few_chains" in compared.notes["code"]


def test_without_imputation_the_tables_keep_their_columns():
    failed = (FRAME["sub"] == 1).to_numpy() & (FRAME["z"] > 1.5).to_numpy()
    frame = blank(FRAME, "x", failed)
    imputed, direct = (analyze(frame, config(main=main)) for main in (None, "case_cohort"))
    for name in ("imputations", "sensitivity"):
        assert_frame_equal(getattr(direct, name), getattr(imputed, name).clear())
    sample = direct.sample
    assert_frame_equal(sample.drop("weight"), imputed.sample.filter(supersample=0).drop("weight"))
    assert (sample["weight"] == 0).sum() == failed.sum() > 0
    totals = sample.group_by("case").agg(pl.sum("weight")).sort("case")["weight"]
    assert totals.to_list() == pytest.approx([(FRAME["event"] == case).sum() for case in (0, 1)])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"main": "rakeing"}, "main: there is no analysis 'rakeing'. Did you mean 'raking'?"),
        ({"main": "raking", "risk": RISK}, "'raking' gives none"),
        ({"main": "smcfcs_all", "variables": {"x": {"impute_with": "pmm"}}}, "main: mice_all"),
    ],
)
def test_a_lead_that_cannot_serve_is_refused(keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        check_plan(load_settings(config(**keys)))


def test_the_settings_of_the_imputation_can_stay_when_nothing_is_imputed():
    unused = {"variables": {"x": {"impute_with": "pmm"}}, "supersample": {"size": 10**9}}
    found, plain = (analyze(FRAME, config(main="case_cohort", **keys)) for keys in (unused, {}))
    assert_frame_equal(found.estimates, plain.estimates)


def test_the_run_goes_on_when_efficient_cannot_be_fitted(tmp_path):
    inputs = run(*with_a_site_never_assayed())
    rows = estimates_table(inputs.detailed.found.analyses).partition_by("analysis", as_dict=True)
    assert rows["smcfcs_influence",]["estimate"].null_count() == 0
    assert rows["efficient",]["estimate"].null_count() == 3
    write_report(inputs, tmp_path)
    assert any("efficient analysis has no estimate" in note.message for note in warnings_of(inputs))
    assert "efficient estimate could not be fitted" in text_of(tmp_path)
    assert not re.search(r"\bnan\b", text_of(tmp_path))


def test_a_lead_that_the_data_cannot_support_is_not_blamed_on_compare():
    with pytest.raises(InputError, match=r"^The analysis 'full_cohort' .* out of main or compare"):
        analyze(*with_a_site_never_assayed(main="full_cohort"))


@pytest.mark.parametrize("main", ["efficient", "case_cohort"])
def test_a_lead_without_an_estimate_is_an_error(main):
    with pytest.raises(InputError, match=rf"main: '{main}' cannot lead\. .* no estimate"):
        analyze(*with_a_site_never_assayed(main=main))


@pytest.mark.parametrize(
    ("keys", "shown"),
    [
        ({}, "smcfcs_influence efficient case_cohort"),
        ({"main": "efficient"}, "efficient case_cohort"),
        (
            {"main": "efficient", "compare": ["raking", "mice_all"]},
            "efficient mice_all case_cohort",
        ),
        ({"main": "tempered", "compare": ["mice_all"]}, "tempered mice_all efficient case_cohort"),
    ],
)
def test_the_console_the_table_and_the_plots_show_the_estimates_side_by_side(keys, shown, tmp_path):
    inputs, names = run(FRAME, config("ns(z, 2) + x", **keys)), shown.split()
    estimates = estimates_table(inputs.detailed.found.analyses)
    ratios = [f"{estimates.filter(analysis=n, term='x')['hazard_ratio'].item():.2f}" for n in names]

    lines = console_text(inputs).splitlines()
    assert next(line for line in lines if line.startswith("term")).split() == [
        "term",
        names[0],
        "p",
        *names[1:],
    ]
    assert re.findall(r"(\S+) \(", next(line for line in lines if line.startswith("x "))) == ratios

    write_report(inputs, tmp_path)
    titles = [short_title(name) for name in names]
    first_table = text_of(tmp_path).partition("Comparison")[2].partition("The first")[0]
    assert re.findall(r"(\S+) HR \(", first_table)[: len(names)] == titles
    assert re.findall(r"([\d.]+) \([\d.]+ to", first_table)[: len(names)] == ratios
    for picture in ("forest", "curves"):
        drawn = re.findall(r">([\w-]+)</text>", (tmp_path / f"figures/{picture}.svg").read_text())
        assert drawn[-len(names) :] == titles


@pytest.mark.parametrize("main", [lead for lead in risk_leads().split(", ") if lead != "samuelsen"])
def test_each_lead_gives_its_own_risk(main):
    risk = {"times": [0.5], "profiles": {"low": {"z": 0, "x": 0}}}
    found, imputed = (analyze(FRAME, config(main=lead, risk=risk)).risk for lead in (main, None))
    assert found["risk"].item() != imputed["risk"].item()
    assert found["ci_low"].item() < imputed["risk"].item() < found["ci_high"].item()


@pytest.mark.parametrize(
    "main", ["efficient", "stabilised", "case_cohort", "prentice", "full_cohort"]
)
def test_the_report_describes_no_imputation_that_did_not_run(main, tmp_path):
    inputs = run(FRAME, config(main=main))
    write_report(inputs, tmp_path)
    page = text_of(tmp_path).partition("The resolved config")[0]
    assert not re.search(r"(?i)supersample|multiple imputation|Rubin|R-hat|Imputed HR", page)
    for words in ("imputed nothing", "augmented inverse-probability", "not been peer reviewed"):
        assert methods_text(inputs).count(words) == 1
    assert "from the efficient fit" in page
    assert len(table(tmp_path, "proportional_hazards")) == len(table(tmp_path, "cox_model")) == 2
    expected = estimates_table([inputs.detailed.main])["hazard_ratio"]
    assert table(tmp_path, "hazard_ratios")["hazard_ratio"].equals(expected)

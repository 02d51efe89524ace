"""What the report owes a reader about the people, the time scale and the assays."""

import re
from datetime import date

import numpy as np
import polars as pl
import pytest

from supercohort.report import wording
from supercohort.report.histograms import histograms
from supercohort.report.page import Code
from supercohort.report.sections.notes import warnings
from supercohort.report.sections.provenance import provenance
from supercohort.report.sections.results import results
from supercohort.report.summaries import summary_row
from tests.cleaning.helpers import changed, cohort_frame, config
from tests.report.runs import changed as with_findings
from tests.report.runs import example, run
from tests.report.test_summaries import descriptives, methods_text

FRAME = changed(changed(cohort_frame(), "x", [0, 5, 10], None), "age", [1, 2], None)
SAMPLED = FRAME.drop_nulls("age").filter((pl.col("sub") == 1) | (pl.col("event") == 1))
SHORT = {"chains": 2, "iterations": 2}


@pytest.fixture(scope="module")
def inputs():
    variables = {"x": {"detection_limit": 0.5}}
    return run(FRAME, config("age + log(x)", variables=variables, imputation=SHORT))


def resolved(inputs):
    return next(block.text for block in provenance(inputs) if isinstance(block, Code))


def test_people_left_out_of_the_case_cohort_estimate_are_counted(inputs):
    below = (SAMPLED["x"] < 0.5).sum()
    sentence = (
        f"leaves out {3 + below} of the {len(SAMPLED)} cases and subcohort members: 3 with a "
        f"missing value and {below} with a value below a detection limit."
    )
    assert sentence in next(results(inputs)).note
    assert sentence in methods_text(inputs)


def test_the_methods_give_the_outcome_the_exclusions_and_the_failed_assays(inputs):
    text = methods_text(inputs)
    for words in ("outcome was 'event'", "2 of 600 records (missing age: 2)", "too: 3 of x."):
        assert words in text


def test_a_unit_of_time_is_claimed_only_for_dates(inputs):
    assert "'time', in the file's unit" in methods_text(inputs)
    assert "years" not in methods_text(inputs) + resolved(inputs)
    start = pl.lit(date(2000, 1, 1))
    frame = cohort_frame(start=start, time=start + pl.duration(days=365 * pl.col("time")))
    dated = run(frame, config(cohort={"origin": "start"}, imputation=SHORT))
    assert "years from 'start' to 'time'" in methods_text(dated)
    assert "time_unit: years" in resolved(dated)
    assert "leaves out" not in methods_text(dated)


def test_no_bin_divides_the_values_below_a_detection_limit(inputs):
    assert histograms(inputs.detailed.found.imputed)["up_to"].min() == 0.5


def test_a_skewed_variable_has_its_median_and_quartiles(inputs):
    rows = descriptives(inputs)
    assert (rows["x"]["summary"], rows["age"]["summary"]) == ("median (IQR)", "mean (SD)")
    shown = [float(number) for number in re.findall(r"[\d.]+", rows["x"]["cases"])]
    cases = SAMPLED.filter(event=1)["x"].drop_nulls()
    expected = np.quantile(cases, [0.5, 0.25, 0.75], method="inverted_cdf")
    np.testing.assert_allclose(shown, expected, atol=0.05)


def test_a_row_has_the_same_decimals_throughout(inputs):
    values = np.linspace(0, 66, 100)
    cells = summary_row([(values, None), (values * 2, None)])
    assert cells == ("mean (SD)", "33.0 (19.3)", "66.0 (38.7)")
    assert wording.with_interval(9.5, 0.8123, 12.345) == "9.50 (0.81 to 12.35)"
    table = next(results(inputs))
    row = table.frame.row(0, named=True) | {"ci_low": 1.01, "ci_high": 1.09}
    row |= {"case_cohort_ci_low": 0.9, "case_cohort_ci_high": 1.2}
    assert table.cells["Case-cohort HR (95% CI)"](row).endswith("(0.900 to 1.200)")


def test_a_changing_effect_is_not_preceded_by_an_all_clear():
    inputs = example("nwtco", imputation=SHORT, compare=[])
    first, _, last = warnings(with_findings(inputs, notes=()))
    assert "no check" not in first.text
    assert "do not seem proportional" in last.text

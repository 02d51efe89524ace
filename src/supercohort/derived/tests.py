"""The joint tests, then those of trend and nonlinearity, then those of heterogeneity."""

from collections.abc import Iterable, Mapping

import polars as pl

from supercohort.cells.findings import Findings
from supercohort.core.results import JointTest
from supercohort.derived.table import DerivedTable, Rows

_COLUMNS = {
    "analysis": str,
    "term": str,
    "statistic": float,
    "df1": int,
    "df2": float,
    "p_value": float,
}


def tests_table(by_analysis: Mapping[str, Iterable[JointTest]]) -> pl.DataFrame:
    rows = [{"analysis": name, **vars(test)} for name, own in by_analysis.items() for test in own]
    return pl.DataFrame(rows, _COLUMNS)


def _rows(findings: Findings) -> Rows:
    for each in findings.cells:
        yield each.cell, tests_table({analysis.name: analysis.tests for analysis in each.analyses})
    yield from ((each.cell, tests_table(each.further_tests)) for each in findings.cells)
    yield from ((cell, tests_table(tests)) for cell, tests in findings.heterogeneity.items())


TESTS = DerivedTable(
    "tests",
    "Joint tests of each term, and tests of trend, nonlinearity and heterogeneity.",
    of_findings=_rows,
)

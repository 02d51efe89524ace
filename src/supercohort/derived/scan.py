"""Each marker's hazard ratio, p value and q value."""

import numpy as np
import polars as pl
from scipy.special import ndtri

from supercohort.core.scan import DISCOVERY, Scan, named
from supercohort.derived.table import DerivedTable, frame


@np.errstate(over="ignore")
def scan_table(scan: Scan) -> pl.DataFrame:
    """A row for each marker and coefficient, and one for the joint test of a term's several."""
    estimates, errors, rows = scan.estimates, scan.std_errors, list(scan.columns)
    joint = [at for at, (_, width) in enumerate(scan.terms) if width > 1]
    rows += (scan.terms[at][0] for at in joint)
    p_values = np.hstack([scan.column_p_values, scan.p_values[:, joint]])
    blank = np.full((len(estimates), len(joint)), np.nan)
    estimates, errors, design_estimates, design_errors = (
        np.hstack([own, blank]).ravel()
        for own in (estimates, errors, scan.design_estimates, scan.design_std_errors)
    )
    return frame(
        marker=pl.Series([name for name in scan.markers for _ in rows], dtype=pl.String),
        term=pl.Series(
            [named(row, name) for name in scan.markers for row in rows], dtype=pl.String
        ),
        estimate=estimates,
        std_error=errors,
        hazard_ratio=np.exp(estimates),
        ci_low=np.exp(estimates - ndtri(0.975) * errors),
        ci_high=np.exp(estimates + ndtri(0.975) * errors),
        p_value=p_values.ravel(),
        q_value=np.hstack([scan.column_q_values, scan.q_values[:, joint]]).ravel(),
        people=scan.people.repeat(len(rows)),
        cases=scan.cases.repeat(len(rows)),
        design_estimate=design_estimates,
        design_std_error=design_errors,
    )


def ranked_markers(scan: Scan) -> pl.DataFrame:
    """By the p value of the scan's last term. The hazard ratio is of its last coefficient."""
    rows, p_values = scan_table(scan), scan.p_values[:, -1]
    rows = rows.gather_every(len(rows) // len(scan.markers), len(scan.columns) - 1)
    rows = rows.with_columns(p_value=p_values, q_value=scan.q_values[:, -1])
    rows = rows.with_columns(label=pl.Series(scan.labels), found=pl.col("q_value") < DISCOVERY)
    return rows.sort("p_value", maintain_order=True)


SCAN = DerivedTable(
    "scan",
    "Each marker's hazard ratio and q value, if the config has a scan.",
    of_findings=lambda found: ((cell, scan_table(scan)) for cell, scan in found.scans.items()),
    applies=lambda settings: settings.scan is not None,
    after_the_cell=("design_estimate", "design_std_error"),
)

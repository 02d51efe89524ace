"""The names of everything in an output folder."""

WORK, LOGS, BENCHMARKS = "work", "logs", "benchmarks"
PREVIOUS = "previous"  # the last good results, from the start of a run until it succeeds

ESTIMATES = "estimates.csv"
RESOLVED_CONFIG = "resolved_config.yaml"
MANIFEST = "manifest.json"
# What every version has written. A folder of 0.1.0 has no list of its own.
POOL_FILES = (
    ESTIMATES,
    "covariance.csv",
    "tests.csv",
    "sensitivity.csv",
    "sample.csv",
    "imputations.csv",
    "notes.csv",
    RESOLVED_CONFIG,
    MANIFEST,
)
RISK_FILES = ("risk.csv", "baseline_hazard.csv")
REPORT, WORKBOOK, REPORT_FOLDERS = "report.html", "tables.xlsx", ("figures", "tables")
REPORT_FILES = (REPORT, WORKBOOK, *REPORT_FOLDERS)
# Those of `select`. No run of the analysis touches them.
SELECTION = "select"  # the folder of its work and its logs
ASSAY_LIST, BUDGET_TABLE, BUDGET_PLOT = "assay_list.csv", "assay_budget.csv", "assay_budget.png"

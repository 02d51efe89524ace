"""The names of everything in an output folder."""

WORK, LOGS, BENCHMARKS = "work", "logs", "benchmarks"
PREVIOUS = "previous"  # the last good results, from the start of a run until it succeeds

ESTIMATES = "estimates.csv"
RESOLVED_CONFIG = "resolved_config.yaml"
MANIFEST = "manifest.json"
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
CELLS, WORKBOOK = "cells.csv", "tables.xlsx"  # of a study of several cells
SCAN = "scan.csv"
REPORT = "report.html"
REPORT_FOLDERS = ("figures", "tables")
# Those of `select`. No run of the analysis touches them.
SELECTION = "select"  # the folder of its work and its logs
ASSAY_LIST, BUDGET_TABLE, BUDGET_PLOT = "assay_list.csv", "assay_budget.csv", "assay_budget.png"
RESULTS = (*POOL_FILES, *RISK_FILES, CELLS, SCAN, REPORT, WORKBOOK, *REPORT_FOLDERS)

"""The names of everything in an output folder."""

from dataclasses import dataclass
from pathlib import Path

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
REPORT = "report.html"
REPORT_FILES = (REPORT, "figures", "tables")
RESULTS = (*POOL_FILES, *RISK_FILES, *REPORT_FILES)


@dataclass(frozen=True)
class Layout:
    output: Path

    @property
    def work(self) -> Path:
        return self.output / "work"

    @property
    def logs(self) -> Path:
        return self.output / "logs"

    @property
    def previous(self) -> Path:
        """The last good results, from the start of a run until it succeeds."""
        return self.output / "previous"

    @property
    def error(self) -> Path:
        """The message of a job that failed for a reason that a retry cannot cure."""
        return self.logs / "error.txt"

    @property
    def crash(self) -> Path:
        """The message of a job that failed for any other reason."""
        return self.logs / "crash.txt"

    @property
    def no_room(self) -> str:
        return (
            f"There is no room left to write in {self.output}. Free some disk space or quota, "
            "then run again: finished jobs are kept."
        )

    def stored(self, name: str) -> Path:
        """The record of a job such as "impute/mice_all/3"."""
        return self.work / f"{name}.npz"

    def log(self, name: str) -> Path:
        return self.logs / f"{name}.log"

    def benchmark(self, name: str) -> Path:
        return self.output / "benchmarks" / f"{name}.tsv"

"""Snakemake's screen output, cut down to the jobs to run, the progress and what went wrong.

Its log file under .snakemake/log keeps everything.
"""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn
from snakemake.logging import logger

_SHOWN = ("Job stats", "Nothing to be done", "Trying to restart")
_HIDDEN = ("RuleException", "CalledProcessError", "Exiting because a job", "WorkflowError:\nAt le")


class _BriefConsole(logging.Filter):
    def __init__(self) -> None:
        super().__init__()
        columns = (BarColumn(), MofNCompleteColumn(), "jobs done", TimeElapsedColumn())
        self.bar = Progress(
            *columns, console=Console(stderr=True), redirect_stdout=False, refresh_per_second=2
        )
        self.task = self.bar.add_task("")
        self.tenths = 0

    def attach(self, record: logging.LogRecord) -> bool:
        """Wait for a run to start: the handlers exist by then, and --summary starts none."""
        if vars(record).get("event") == "workflow_started":
            for handler in logger.handlers:
                if handler.name == "DefaultStreamHandler":
                    handler.addFilter(self)
        return not record.getMessage().startswith("Assuming unrestricted shared filesystem")

    def filter(self, record: logging.LogRecord) -> bool:
        details, message = vars(record), record.getMessage().strip()
        event = details.get("event")
        if event == "progress":
            self._advance(details["done"], details["total"])
        elif event == "job_error":
            self.close()
            logs = ", ".join(details["log"])
            print(f"A job of rule {details['rule_name']} failed. Its log: {logs}", file=sys.stderr)
        elif record.levelno >= logging.WARNING:
            return not message.startswith(_HIDDEN)
        return message.startswith(_SHOWN)

    def _advance(self, done: int, total: int) -> None:
        if self.bar.console.is_terminal:
            self.bar.update(self.task, completed=done, total=total)
            self.bar.start()
        elif 10 * done // total > self.tenths:
            self.tenths = 10 * done // total
            print(f"{done} of {total} jobs done ({done / total:.0%})", file=sys.stderr)

    def close(self) -> None:
        if self.bar.live.is_started:
            self.bar.stop()


@contextmanager
def brief_console(enabled: bool) -> Iterator[None]:
    console = _BriefConsole()
    if enabled:
        logger.addFilter(console.attach)
    try:
        yield
    finally:
        logger.removeFilter(console.attach)
        console.close()

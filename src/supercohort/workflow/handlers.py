"""The start and the end of a run, under `snakemake` and `supercohort run` alike."""

import atexit
import logging
import shutil
import sys
from contextlib import ExitStack
from pathlib import Path

from supercohort.errors import InputError
from supercohort.jobs.records import Reported
from supercohort.storage import results
from supercohort.storage.atomic import PARTIAL, remove
from supercohort.storage.full_disk import NO_ROOM, no_room
from supercohort.storage.layout import ESTIMATES, LOGS, PREVIOUS, REPORT, WORKBOOK
from supercohort.storage.lock import locked
from supercohort.storage.records import Records
from supercohort.workflow.plan import Plan
from supercohort.workflow.prune import advice

_NEARLY_FULL_BYTES = 1 << 20


class Handlers:
    """What any workflow does: it locks the output folder, and ends with its answer or its error."""

    def __init__(self, output: Path) -> None:
        self._output, self._lock = output, ExitStack()
        self._earlier_logs: set[tuple[Path, int]] | None = None
        self._succeeded = False

    def start(self) -> None:
        """For `onstart`, which Snakemake calls before the first job and never in a dry run."""
        logging.raiseExceptions = False  # on a full disk, each line of its log gives a traceback
        try:
            self._lock.enter_context(locked(self._output))
            self._prepare()
        except InputError as error:
            sys.exit(f"Error: {error}")
        except OSError as error:
            cause = no_room(str(error)) or f"Cannot write to {self._output}: {error.strerror}."
            sys.exit(f"Error: {cause} Any results there are from an earlier run.")
        self._earlier_logs = self._logs()

    def succeed(self) -> None:
        """For `onsuccess`."""
        self._succeeded = True

    def summarise_at_exit(self) -> None:
        """Snakemake prints on after its handlers, so the answer or the error waits for the exit."""
        atexit.register(lambda: self.summarise() if self._succeeded else self._explain())

    def summarise(self) -> None:
        if text := self._summary():
            print(text.encode(sys.stdout.encoding, "backslashreplace").decode(sys.stdout.encoding))

    def mistake(self) -> str | None:
        """The message of a job of this run that failed for a reason that a retry cannot cure."""
        found = (text.partition("\nError: ")[2] for text in self._new_logs().values())
        return next(filter(None, found), "").strip() or None

    def _prepare(self) -> None:
        """Make the output folder ready for the jobs."""

    def _summary(self) -> str:
        raise NotImplementedError

    def _explain(self) -> None:
        print(f"Error: {self.mistake() or self._failure()}", file=sys.stderr)

    def _failure(self) -> str:
        if any(shutil.disk_usage(place).free < _NEARLY_FULL_BYTES for place in (self._output, ".")):
            return NO_ROOM
        # Snakemake leaves an empty log for a job that a cluster refused.
        logs = self._new_logs().items()
        unfinished = {log: text for log, text in logs if text.strip() and "\nDone in" not in text}
        for log, text in unfinished.items():
            if "\nTraceback" in text:
                cause = "ran out of memory" if "MemoryError" in text else "hit a bug"
                return f"A job {cause}. See {log}."
        cause = (
            "a job was killed, perhaps for lack of memory or time"
            if unfinished
            else "a job never started: a cluster may refuse its partition, account or size"
        )
        return (
            f"The run was stopped, or {cause}. Run again to go on: finished jobs are kept. "
            f"The logs are in {self._output / LOGS}."
        )

    def _logs(self) -> set[tuple[Path, int]]:
        return {(log, log.stat().st_mtime_ns) for log in (self._output / LOGS).rglob("*.log")}

    def _new_logs(self) -> dict[Path, str]:
        new = () if self._earlier_logs is None else sorted(self._logs() - self._earlier_logs)
        return {log: "\n" + log.read_text("utf-8", "replace") for log, _ in new}


class StudyHandlers(Handlers):
    """Those of an analysis, which also keep the last good results until it succeeds."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan.settings.output)
        self._plan = plan

    def succeed(self) -> None:
        super().succeed()
        if not self.stale():
            results.drop_previous(self._output)

    def stale(self) -> tuple[str, ...]:
        """The rules whose results are missing, or are not those of this config."""
        for place, rule in enumerate(results.RULES):
            if not results.is_current(self._output, rule, self._plan.results[rule]):
                return results.RULES[place:]
        return ()

    def _prepare(self) -> None:
        partial = f"{PARTIAL}*"
        for path in (*self._output.glob(partial), *self._plan.folder.rglob(partial)):
            remove(path)
        self._set_aside_stale_results()
        # After a kill in the rule `report`, Snakemake's own copy of the folders would stop it.
        for copy in list(Path(".snakemake").glob("backups/**/tables")):
            if self._output.name == copy.parent.name:
                remove(copy.parent)
        self._plan.data.remember()

    def _summary(self) -> str:
        """Give the results, the warnings, and where the rest is."""
        plan = self._plan
        key = plan.results["report"]
        if self.stale() or not (path := plan.folder / "report" / f"{key}.npz").exists():
            return ""
        plan.data.remember()
        with Records([path]) as records:
            text = records.load(key, Reported).text + "\n"
        files = {"Scan:": "scan.csv"} if plan.settings.scan else {}
        files |= {"Risks:": "risk.csv"} if plan.settings.risk else {}
        files |= {"Estimates:": ESTIMATES, "Tables:": WORKBOOK, "Report:": REPORT}
        text += "".join(f"\n{label:11}{self._output / name}" for label, name in files.items())
        if spare := advice(plan):
            print(f"\n{spare}", file=sys.stderr, flush=True)
        return text

    def _set_aside_stale_results(self) -> None:
        # Current results are copied too, since Snakemake deletes them before a forced job.
        stale = self.stale()
        if results.keep_as_previous(self._output, stale) and stale:
            kept = self._output / PREVIOUS
            print(f"The last results stay in {kept} until this run succeeds.", file=sys.stderr)
        if stale:
            results.withdraw(self._output, stale)

    def _explain(self) -> None:
        if (self._output / PREVIOUS / ESTIMATES).exists():
            print(f"\nThe last good results are in {self._output / PREVIOUS}.", file=sys.stderr)
        super()._explain()

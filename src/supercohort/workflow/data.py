"""What a study's input files hold, told by checksum rather than by date or place."""

import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from supercohort.cells.reading import check_study_headers
from supercohort.config.settings import Settings
from supercohort.errors import InputError
from supercohort.jobs.records import Generated
from supercohort.storage.atomic import write_text
from supercohort.storage.checksums import checksum
from supercohort.storage.layout import WORK
from supercohort.storage.records import load
from supercohort.study.provenance import AARP_FILES
from supercohort.workflow.digest import source_digest


class Data:
    def __init__(self, settings: Settings, example: Path) -> None:
        """`example` is the record that the rule of that name leaves."""
        self._settings = settings
        self._memo = settings.output / WORK / "checksums.json"
        self._seen: dict[str, Any] = {}
        self._remembered: dict[str, Any] = {}
        with suppress(OSError, ValueError):
            self._remembered = json.loads(self._memo.read_bytes())
        file = settings.cohort.file
        self.synthetic = file if isinstance(file, Path) and file.name in AARP_FILES else None
        self.is_to_be_generated = bool(self.synthetic and not self.synthetic.exists())
        # A generated file has none, so that its key is the same before and after it is written.
        self.checksums = [
            None if path == self.synthetic and self._is_generated(path, example) else self._of(path)
            for path in settings.cohort.paths
        ]
        names = [path.name for path in settings.cohort.paths]
        self.identity = [names, [known or example.stem for known in self.checksums]]

    def recall(self, question: Any, find: Callable[[], Any]) -> Any:
        """Return a fact of the data, found now or earlier. `question` is all else it rests on."""
        text = json.dumps(
            [self.identity, question, source_digest("supercohort.workflow.data_facts")]
        )
        key = hashlib.sha256(text.encode()).hexdigest()
        if key not in self._seen:
            self._seen[key] = self._remembered[key] if key in self._remembered else find()
        return self._seen[key]

    def remember(self) -> None:
        """Spare later runs, and each cluster job, from reading large files again."""
        if self._seen != self._remembered:
            with suppress(OSError):
                write_text(self._memo, json.dumps(self._seen))

    def _is_generated(self, path: Path, example: Path) -> bool:
        with suppress(InputError, OSError):
            return not path.exists() or load(example, Generated).checksum == self._of(path)
        return False

    def _of(self, path: Path) -> str:
        try:
            status = path.stat()
            # The change time moves even when a copy keeps the old modification time.
            state = f"{path} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
            if state not in self._seen:
                self._seen[state] = self._remembered.get(state) or checksum(path)
        except OSError as error:
            check_study_headers(None, self._settings)  # the reader words this best
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None
        return self._seen[state]

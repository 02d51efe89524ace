"""The records that only the workflow needs."""

from dataclasses import dataclass
from pathlib import Path

from supercohort.core.arrays import Floats
from supercohort.core.notes import Note
from supercohort.core.results import Chain
from supercohort.storage.records import load, load_field


@dataclass(frozen=True)
class Checked:
    """The data can support the analyses and the risk profiles that were asked for."""


@dataclass(frozen=True)
class Generated:
    checksum: str  # of the synthetic cohort's file


@dataclass(frozen=True)
class Predicted:
    influence: Floats


@dataclass(frozen=True)
class Batch:
    analysis: str
    chains: tuple[Chain, ...]

    @property
    def notes(self) -> list[Note]:
        return [note for chain in self.chains for note in chain.notes]


@dataclass(frozen=True)
class Reported:
    warnings: tuple[Note, ...]
    table: tuple[tuple[str, ...], ...] = ()  # of a study of several cells, for the console
    scan: tuple[tuple[str, ...], ...] = ()  # likewise
    caveats: tuple[str, ...] = ()  # on the hazard ratios that the console shows


@dataclass(frozen=True)
class Selected:
    existed: bool  # the list was there already


def load_chains(batches: list[Path], analysis: str, count: int) -> tuple[Chain, ...]:
    """The first `count` chains of one analysis. A batch of an earlier run may hold more."""
    own = (path for path in batches if load_field(path, Batch, "analysis") == analysis)
    chains = {chain.number: chain for path in own for chain in load(path, Batch).chains}
    return tuple(chains[number] for number in range(1, count + 1))

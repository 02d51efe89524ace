"""Which analysis a warning sends the user to. It is always one that their config can run."""

from collections.abc import Iterable
from dataclasses import dataclass

from supercohort.config.settings import Settings
from supercohort.core.notes import Note
from supercohort.core.results import Reference
from supercohort.estimators.estimator import Estimator
from supercohort.estimators.plan import can_lead
from supercohort.estimators.registry import ESTIMATORS

_WRONG_WEIGHTS = ("unreliable_weights", "undeclared_matching")  # of matched sets


@dataclass(frozen=True)
class Adviser:
    settings: Settings
    safest: str | None  # the analysis that rests least on the models; None if there is none

    @classmethod
    def of(cls, settings: Settings, reference: Reference, notes: Iterable[Note]) -> "Adviser":
        """`notes` are cleaning's."""
        if any(note.code in _WRONG_WEIGHTS for note in notes):
            return cls(settings, "conditional")
        return cls(settings, reference.judge.name if reference.judge else None)

    @property
    def lead(self) -> Estimator:
        return ESTIMATORS[self.settings.lead]

    def report(self, name: str | None, condition: str = "") -> str:
        """A sentence that starts with a space, or nothing if that analysis cannot lead."""
        if name is None or not can_lead(self.settings, name):
            return ""
        how = ", which is the main one" if name == self.lead.name else f": set main: {name}"
        return f" {f'{condition}, r' if condition else 'R'}eport the {name} estimate{how}."

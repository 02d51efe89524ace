"""What the cleaning of one outcome and model takes from the rest of its study."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from supercohort.config.study import CohortSettings
from supercohort.core.arrays import Flags
from supercohort.core.bases import Basis
from supercohort.core.variables import Scaling, Variable
from supercohort.formula.calls import Piece


@dataclass(frozen=True)
class Units:
    """Means, SDs, cut points and knots that are the same for every outcome."""

    bases: Mapping[Piece, Basis] = field(default_factory=dict)
    scalings: Mapping[str, Scaling] = field(default_factory=dict)
    groups: Mapping[str, Variable] = field(default_factory=dict)  # whose codes the scalings use


@dataclass(frozen=True)
class Shared:
    """Flags are by row read. A single study has none."""

    lacking: Flags | None = None  # people whom one of the ladder's models excludes
    units: Units = field(default_factory=Units)
    drawn_for: tuple[CohortSettings, ...] = ()  # as in `Roles`

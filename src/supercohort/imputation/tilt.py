"""How a person's outcome bears on the value to impute, under the Cox model."""

from dataclasses import dataclass

import numpy as np

from supercohort.core.arrays import Floats, Rows
from supercohort.core.bases import Basis
from supercohort.imputation.scale import Scale

Slope = float | Floats  # the same for everyone, or one for each person


@dataclass(slots=True)
class Effect:
    """The part of the linear predictor that depends on a value u, on its imputation scale.

    Values may have a leading axis of candidates; people are on the last axis.
    """

    slopes: list[Slope]  # one for each column of the bases
    bases: tuple[Basis, ...] | None = None  # None: one slope, on u itself
    scale: Scale = Scale()  # noqa: RUF009 - frozen

    def __call__(self, values: Floats) -> Floats:
        if self.bases is None:
            return self.slopes[0] * values
        pairs = zip(self.slopes, features(self.bases, self.scale, values), strict=True)
        return sum(slope * feature for slope, feature in pairs)  # type: ignore[return-value]

    def take(self, rows: Rows) -> "Effect":
        slopes = [slope[rows] if isinstance(slope, np.ndarray) else slope for slope in self.slopes]
        return Effect(slopes, self.bases, self.scale.take(rows))


@dataclass(slots=True)
class Tilt:
    """The log likelihood of a value u is event x effect(u) - exp(log_exposure + effect(u))."""

    log_exposure: Floats  # log of baseline hazard times the rest of the relative risk
    event: Floats | None  # None when nobody here is a case
    effect: Effect
    competing: "Tilt | None" = None  # the same for a competing event; the likelihoods multiply
    excess: Effect | None = None  # adds to the log likelihood of a case who lacks an assay

    @property
    def slope(self) -> Slope | None:
        """The slope, when the effect is proportional to u."""
        return self.effect.slopes[0] if self.effect.bases is None and not self.competing else None

    @property
    def event_slope(self) -> Slope:
        """Of the log likelihood's part that is proportional to u. Only if there is a `slope`."""
        own = 0.0 if self.event is None else self.event * self.effect.slopes[0]
        return own + self.excess.slopes[0] if self.excess else own

    def log_likelihood(self, values: Floats) -> Floats:
        effect = self.effect(values)
        hazard = np.exp(np.minimum(self.log_exposure + effect, 600.0))
        own = -hazard if self.event is None else self.event * effect - hazard
        if self.excess:
            own += self.excess(values)
        return own + self.competing.log_likelihood(values) if self.competing else own

    def acceptance(self, values: Floats) -> Floats:
        """The likelihood over its upper bound: exp(-h) for a non-case, e h exp(-h) for a case.

        With an excess there is no bound, which leaves that person to the Markov step.
        """
        log_hazard = self.effect(values) + self.log_exposure
        if self.event is not None:
            own = np.exp(self.event * (1 + log_hazard) - np.exp(log_hazard))
        else:
            np.exp(log_hazard, out=log_hazard)
            own = np.exp(np.negative(log_hazard, out=log_hazard), out=log_hazard)
        if self.excess:
            own *= ~np.array(self.excess.slopes).any(axis=0)
        return own * self.competing.acceptance(values) if self.competing else own

    def take(self, rows: Rows) -> "Tilt":
        event = None if self.event is None else self.event[rows]
        competing = self.competing and self.competing.take(rows)
        excess = self.excess and self.excess.take(rows)
        return Tilt(self.log_exposure[rows], event, self.effect.take(rows), competing, excess)


def features(bases: tuple[Basis, ...], scale: Scale, values: Floats) -> list[Floats]:
    """The columns of the bases, at values on the imputation scale."""
    values = scale.backward(values)
    return [column for basis in bases for column in basis.evaluate(values)]

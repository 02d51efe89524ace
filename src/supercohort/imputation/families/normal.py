"""Continuous variables: linear regression. The one extra is the log of the residual SD."""

import numpy as np

from supercohort.core.arrays import Floats, Ints
from supercohort.imputation.families.base import Conditional, Derivatives, Family, choose
from supercohort.imputation.tilt import Slope, Tilt

_RETRIES = (4, 16, 64)  # proposals for each person still rejected, round by round
_MARKOV_CANDIDATES = 128

_hermite = np.polynomial.hermite_e.hermegauss(7)
_GAUSS_HERMITE = _hermite[0][:, None], (np.log(_hermite[1]) + _hermite[0] ** 2 / 2)[:, None]
# Steps and sharp bends in the Cox model defeat polynomial quadrature.
_EVEN_GRID = np.linspace(-5, 5, 61)[:, None], 0.0


class Normal(Family):
    def start(self, values: Floats) -> tuple[Floats, Floats]:
        return np.array([values.mean()]), np.log([values.std()])

    def observed(self, model: Conditional, values: Floats) -> Derivatives:
        log_density, score = self.tabulate(model, values)
        information = np.zeros((2, 2, len(values)))
        information[0, 0], information[1, 1] = np.exp(-2 * model.extras[0]), 2
        return Derivatives(log_density, score, information)

    def nodes(self, model: Conditional, smooth: bool) -> tuple[Floats, Floats | float]:
        points, log_weights = _GAUSS_HERMITE if smooth else _EVEN_GRID
        return model.linear[0] + np.exp(model.extras[0]) * points, log_weights

    def tabulate(self, model: Conditional, nodes: Floats) -> tuple[Floats, Floats]:
        score = np.empty((2, *nodes.shape))
        residual = nodes - model.linear[0]
        np.multiply(residual, np.exp(-2 * model.extras[0]), out=score[0])
        square = np.multiply(residual, score[0], out=residual)
        np.subtract(square, 1, out=score[1])
        return -0.5 * square - model.extras[0], score

    def draw(self, model: Conditional, rng: np.random.Generator) -> Floats:
        mean = model.linear[0]
        return _propose(mean, np.exp(model.extras[0]), _limits(model), mean.shape, rng)

    def draw_tilted(
        self, model: Conditional, tilt: Tilt, current: Floats, rng: np.random.Generator
    ) -> tuple[Floats, int]:
        mean, sd, limits = model.linear[0], np.exp(model.extras[0]), _limits(model)
        if tilt.slope is not None and tilt.event is not None:
            # A case's factor exp(slope x u) only shifts a normal density.
            mean = mean + tilt.event_slope * sd**2
            tilt = Tilt(tilt.log_exposure, None, tilt.effect)
        values = _propose(mean, sd, limits, mean.shape, rng)
        left = (rng.random(len(mean)) >= tilt.acceptance(values)).nonzero()[0]
        for tries in _RETRIES:
            if not len(left):
                break
            bounds = None if limits is None else limits[:, left]
            values[left], rejected = _retry(mean[left], sd, bounds, tilt.take(left), tries, rng)
            left = left[rejected]
        if len(left):
            bounds = None if limits is None else limits[:, left]
            values[left] = _markov_step(mean[left], sd, bounds, tilt.take(left), current[left], rng)
        return values, len(left)


def _limits(model: Conditional) -> Floats | None:
    """Each person's lower and upper bound, in two rows."""
    if model.floors is None and model.limits is None:
        return None
    open_end = np.full(model.linear.shape[1], np.inf)
    floors = -open_end if model.floors is None else model.floors
    return np.array([floors, open_end if model.limits is None else model.limits])


def _propose(
    mean: Floats, sd: float, limits: Floats | None, shape: tuple[int, ...], rng: np.random.Generator
) -> Floats:
    values = rng.standard_normal(shape)
    values *= sd
    values += mean
    if limits is not None and (outside := (values < limits[0]) | (values > limits[1])).any():
        people = outside.nonzero()[-1]
        ends = (limits[:, people] - mean[people]) / sd
        values[outside] = mean[people] + sd * _truncated_normal(ends, rng)
    return values


def _truncated_normal(ends: Floats, rng: np.random.Generator) -> Floats:
    """By inversion in the lower tail, where the log of the distribution keeps its digits."""
    from scipy.special import log_ndtr, ndtri_exp  # slow to import, and seldom needed

    side = np.where(ends[0] > -ends[1], -1.0, 1.0)
    low, high = log_ndtr(np.sort(side * ends, axis=0))
    share = 1 - rng.random(len(side))
    return side * ndtri_exp(high + np.log(share + (1 - share) * np.exp(low - high)))


def _retry(
    mean: Floats, sd: float, limits: Floats | None, tilt: Tilt, tries: int, rng: np.random.Generator
) -> tuple[Floats, Ints]:
    """Each person's first accepted proposal, and the people who have none."""
    shape = (tries, len(mean))
    if tilt.slope is None:
        values = _propose(mean, sd, limits, shape, rng)
        chance = tilt.acceptance(values)
    else:
        values, chance = _tangent_proposals(
            mean, sd, limits, tilt.log_exposure, tilt.slope, shape, rng
        )
    accepted = rng.random(shape) < chance
    first = accepted.argmax(axis=0), np.arange(len(mean))
    return values[first], (~accepted[first]).nonzero()[0]


def _tangent_proposals(
    mean: Floats,
    sd: float,
    limits: Floats | None,
    log_exposure: Floats,
    slope: Slope,
    shape: tuple[int, int],
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Proposals that people at high risk accept too, and the chance of accepting each.

    The hazard is convex in u, so a tangent bounds it from below, and the tangent only shifts the
    normal proposal. Any point of contact is exact; one near the target's mode rejects least.
    """
    spread = (slope * sd) ** 2
    log_hazard = log_exposure + slope * mean
    # The mode lowers the log hazard by Lambert's W of spread x hazard; this is Winitzki's form.
    rough = np.log1p(spread * np.exp(log_hazard))
    contact = log_hazard - rough * (1 - np.log1p(rough) / (2 + rough))
    hazard = np.exp(contact)
    values = _propose(mean - hazard * (slope * sd**2), sd, limits, shape, rng)
    gap = np.fmax(slope * values + (log_exposure - contact), -1e300)
    return values, np.exp(hazard * (gap - np.expm1(gap)))


def _markov_step(
    mean: Floats,
    sd: float,
    limits: Floats | None,
    tilt: Tilt,
    current: Floats,
    rng: np.random.Generator,
) -> Floats:
    """Choose among the current value and many proposals by likelihood, which keeps the target."""
    values = _propose(mean, sd, limits, (_MARKOV_CANDIDATES, len(mean)), rng)
    values[0] = current
    return values[choose(tilt.log_likelihood(values), rng), np.arange(len(mean))]

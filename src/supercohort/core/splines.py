"""Natural cubic splines as piecewise polynomials, in the basis of R's `splines::ns`."""

from functools import lru_cache

import numpy as np

from supercohort.core.arrays import Floats


@lru_cache(maxsize=1024)
def natural_spline(knots: tuple[float, ...]) -> tuple[Floats, Floats]:
    """Each piece's origin, and coefficients by power, column and piece.

    The knots include the two boundary ones. The first and last pieces are the straight tails.
    """
    inner = np.stack([_b_splines(knots, piece) for piece in range(len(knots) - 1)], axis=2)
    inner = inner[:, 1:]  # a Cox model has no intercept
    width = knots[-1] - knots[-2]
    last = inner[:, :, -1]
    left, right = np.zeros_like(last), np.zeros_like(last)
    left[:2] = inner[:2, :, 0]
    right[0] = width ** np.arange(4) @ last
    right[1] = np.array([0, 1, 2 * width, 3 * width**2]) @ last
    # Only three B-splines bend at each end. Exact zeros keep the signs of the reflections stable.
    bends = np.zeros((last.shape[1], 2))
    bends[:2, 0] = inner[2, :2, 0]
    bends[-3:, 1] = (last[2] + 3 * width * last[3])[-3:]
    straight_at_ends = np.linalg.qr(bends + 0.0, mode="complete").Q[:, 2:]
    pieces = np.concatenate([left[:, :, None], inner, right[:, :, None]], axis=2)
    coefficients = np.einsum("pbi,bc->pci", pieces, straight_at_ends)
    return np.array([knots[0], *knots]), np.ascontiguousarray(coefficients)


def _b_splines(knots: tuple[float, ...], piece: int) -> Floats:
    """Every cubic B-spline on one piece, as powers of the distance from its start (de Boor)."""
    t = np.array([knots[0]] * 3 + list(knots) + [knots[-1]] * 3) - knots[piece]
    splines = np.zeros((4, len(t) - 1))
    splines[0, piece + 3] = 1
    for degree in (1, 2, 3):
        starts, spans = t[:-degree], t[degree:] - t[:-degree]
        times_x = np.roll(splines, 1, axis=0)
        rising = (times_x - starts * splines) / np.where(spans > 0, spans, np.inf)
        splines = rising[:, :-1] + (splines - rising)[:, 1:]
    return splines

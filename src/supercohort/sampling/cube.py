"""Balanced sampling by the cube method (Deville and Tille, 2004).

Every step moves the probabilities of a few units along a direction that keeps the balancing
equations, forwards or backwards at random so that their expectation stays, until one unit is
decided. Many such blocks of units step at once.

The last digit of any number can change who is drawn. So nothing here uses a matrix product or
`einsum`, which round differently on different processors; see `core.rounding` for the inputs.
"""

import numpy as np

from supercohort.core.arrays import Flags, Floats, Ints

_DECIDED = 1e-11
_CHUNK = 1 << 14  # units that fly together, so that the blocks stay in the cache
_GROUP = 1 << 16  # a larger pool flies in groups first, so that its working copies stay small


def cube(probabilities: Floats, balancing: Floats, rng: np.random.Generator) -> Flags:
    """Draw with exactly these probabilities, and with exact size if their sum is whole.

    The weighted sample totals of the `balancing` rows are as near the true ones as rounding
    allows. The landing gives up the last row first, and the size never.
    """
    state = probabilities.astype(float)

    def flight(units: Ints, kept: int) -> Ints:
        """Decide all the units that the size and the first `kept` rows allow. Returns the rest."""
        # In the equations each variable is over the probability, so the size's row is all ones.
        shares, ratios = state[units], balancing[:kept].take(units, axis=1) / probabilities[units]
        while len(units) > kept + 1:
            for start in range(0, len(units), _CHUNK):
                part = slice(start, start + _CHUNK)
                _fly(shares[part], ratios[:, part], rng)
            state[units] = shares
            left = np.flatnonzero(_undecided(shares))
            units, shares, ratios = units[left], shares[left], ratios.take(left, axis=1)
        return units

    units = np.flatnonzero(_undecided(state))
    if len(units) > _GROUP:
        groups = np.array_split(units, -(-len(units) // _GROUP))
        units = np.concatenate([flight(rng.permutation(group), len(balancing)) for group in groups])
    units = rng.permutation(units)
    for kept in range(len(balancing), -1, -1):
        units = flight(units, kept)
    state[units] = rng.random(len(units)) < state[units].round(6)
    return state > 0.5


def _undecided(shares: Floats) -> Flags:
    return (shares > _DECIDED) & (shares < 1 - _DECIDED)


def _fly(shares: Floats, ratios: Floats, rng: np.random.Generator) -> None:
    """Decide at least one unit in each block, in place."""
    equations = len(ratios) + 1
    free = min(len(shares) - equations, equations // 2 + 1)
    if free < 1:
        return
    width = equations + free
    blocks = len(shares) // width
    used = width * blocks
    system = np.ones((equations, width, blocks))
    system[1:] = ratios[:, :used].reshape(-1, width, blocks)
    block_shares = shares[:used].reshape(width, blocks)
    directions = _null_space(system)
    columns = np.arange(blocks)
    while len(directions):
        decided = _step(block_shares, directions[0], rng)
        # Rotate the directions so that only the first moves the decided unit, and drop that one.
        mirror = _mirror(directions[:, decided, columns])
        along = (mirror[:, None] * directions).sum(axis=0)
        directions = directions[1:] - mirror[1:, None] * along
        directions[:, decided, columns] = 0


def _null_space(system: Floats) -> Floats:
    """For each block on the last axis, orthonormal directions that no equation sees.

    Householder reflections need no pivoting and stay exact when equations are collinear.
    """
    equations, width, blocks = system.shape
    for j in range(equations):
        _reflect(system[j + 1 :, j:], _mirror(system[j, j:]))
    directions = np.zeros((width - equations, width, blocks))
    directions[:, equations:] = np.eye(width - equations)[:, :, None]
    for j in reversed(range(equations)):
        _reflect(directions[:, j:], system[j, j:])
    return directions


def _mirror(vectors: Floats) -> Floats:
    """Turn each block's vector, in place, into the reflection that maps it onto the first axis."""
    length = np.copysign(np.sqrt((vectors * vectors).sum(axis=0)), vectors[0])
    vectors[0] += length
    half_square = length * vectors[0]
    vectors /= np.sqrt(np.where(half_square > 1e-280, half_square, np.inf))
    return vectors


def _reflect(vectors: Floats, mirror: Floats) -> None:
    products = vectors * mirror
    vectors -= np.multiply(products.sum(axis=1, keepdims=True), mirror, out=products)


def _step(shares: Floats, direction: Floats, rng: np.random.Generator) -> Ints:
    """One martingale step in each block. Returns the position of the unit that it decides."""
    to_one = direction / np.maximum(1 - shares, 1e-200)
    to_zero = direction / np.maximum(shares, 1e-200)
    # How fast each unit nears its bound, going forwards and going backwards.
    forwards, backwards = np.maximum(to_one, -to_zero), np.maximum(to_zero, -to_one)
    ahead, behind = forwards.max(axis=0), backwards.max(axis=0)
    go_on = rng.random(len(ahead)) * (ahead + behind) < ahead
    shares += direction / np.where(go_on, ahead, -behind)
    return np.where(go_on, forwards, backwards).argmax(axis=0)

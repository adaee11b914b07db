"""Which directions some unit vectors reach, and how well they pin an ellipsoid down."""

from functools import cache

import numpy as np

from alsnb.numeric import Array, frozen

# A direction is covered within this angle of a reading, on a circle and on a sphere.
REACH = {2: np.radians(10), 3: np.radians(20)}
_CELLS = {2: 360, 3: 1000}
_GAP_WIDTH = np.radians(65)
_MOST_GAPS = 4


@cache
def even_directions(q: int) -> Array:
    """Return unit vectors that stand for equal shares: in space, a Fibonacci lattice."""
    k = np.arange(_CELLS[q]) + 0.5
    if q == 2:
        return frozen(np.column_stack([f(2 * np.pi * k / len(k)) for f in (np.cos, np.sin)]))
    height, turn = 1 - 2 * k / len(k), np.pi * (3 - 5**0.5) * k
    width = np.sqrt(1 - height**2)
    return frozen(np.column_stack([width * np.cos(turn), width * np.sin(turn), height]))


def unit(vectors: Array) -> Array:
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-300)


def angle_to_nearest(directions: Array, readings: Array) -> Array:
    cosines = np.array([(readings @ direction).max() for direction in directions])
    return np.arccos(np.clip(cosines, -1, 1))


def uncovered(readings: Array) -> Array:
    """Return those of the even directions that no reading is near, the farthest first."""
    q = readings.shape[1]
    angles = angle_to_nearest(even_directions(q), readings)
    return even_directions(q)[np.argsort(-angles)[: np.sum(angles > REACH[q])]]


def coverage(readings: Array) -> float:
    return 1 - len(uncovered(readings)) / _CELLS[readings.shape[1]]


def gaps(readings: Array) -> list[Array]:
    """Return the middles of the few widest gaps, leaving out those that chance would leave."""
    found: list[Array] = []
    left = uncovered(readings)
    left = left[angle_to_nearest(left, readings) > 1.5 * REACH[readings.shape[1]]]
    while len(left) and len(found) < _MOST_GAPS:
        found.append(left[0])
        width = max(angle_to_nearest(left[:1], readings)[0], _GAP_WIDTH)
        left = left[left @ left[0] < np.cos(width)]
    return found


def amplification(readings: Array, model: str) -> float:
    """Return how far a change of the model can move the whole sphere, per unit at the readings.

    Both are RMS changes of length. It is 1 for even coverage, and grows without bound as the
    readings shrink to a cap or a ring.

    >>> round(amplification(np.vstack([np.eye(3), -np.eye(3)]), "sphere"), 2)
    1.0
    """
    everywhere = _changes(even_directions(readings.shape[1]), model)
    whitening = np.linalg.inv(np.linalg.qr(everywhere / len(everywhere) ** 0.5, mode="r"))
    seen = _changes(readings, model) @ whitening / len(readings) ** 0.5
    return float(max(np.linalg.eigvalsh(seen.T @ seen)[0], 1e-30) ** -0.5)


def _changes(directions: Array, model: str) -> Array:
    """Return how the length in each direction changes with each parameter."""
    q = directions.shape[1]
    if model == "sphere":
        return np.column_stack([directions, np.ones(len(directions))])
    i, j = np.triu_indices(q) if model == "full" else np.diag_indices(q)
    return np.column_stack([directions, directions[:, i] * directions[:, j]])

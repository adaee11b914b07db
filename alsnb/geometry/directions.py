"""Which directions some unit vectors reach, and how well they pin an ellipsoid down."""

from functools import cache

import numpy as np

from alsnb.numeric import NUDGE, Array, frozen, golden_spiral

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
    return frozen(golden_spiral(1 - 2 * k / len(k), k))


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


def amplification(everywhere: Array, at_readings: Array) -> float:
    """Return how far a change of the model can move the whole shape, per unit at the readings.

    Each column holds how one parameter changes the field's length: in even directions, and at
    the readings. The result is 1 for even coverage, and grows without bound as the readings
    shrink to a cap or a ring.

    >>> round(amplification(even_directions(3), np.vstack([np.eye(3), -np.eye(3)])), 2)
    1.0
    """
    whitening = np.linalg.inv(np.linalg.qr(everywhere / len(everywhere) ** 0.5, mode="r"))
    seen = at_readings @ whitening / len(at_readings) ** 0.5
    return float(max(np.linalg.eigvalsh(seen.T @ seen)[0], NUDGE) ** -0.5)

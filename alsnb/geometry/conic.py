"""The ellipse of a conic in closed form, since LAPACK costs far more than a 2 by 2 problem.

The arithmetic is the same for one conic, on scalars, and for a batch, on arrays.
"""

from typing import Any

import numpy as np

from alsnb.algebra.frame import Frame
from alsnb.geometry.shapes import Ellipse, half_turn, rotation
from alsnb.numeric import TINY, Array, entries


def _completed(form: Array, negligible: Any) -> tuple[Any, ...]:
    """Return whether it is an ellipse, its centre, and the matrix S of ``u' inv(S) u = 1``."""
    a, b, d, _, c, e, _, _, f = entries(form.reshape(*form.shape[:-2], 9))
    determinant = a * c - b * b
    largest = abs(a + c) / 2 + ((a - c) ** 2 / 4 + b * b) ** 0.5
    curved = determinant > negligible * largest
    determinant = determinant * curved + (1 - curved)
    x, y = (b * e - c * d) / determinant, (b * d - a * e) / determinant
    gained = -(d * x + e * y)
    level = gained - f
    closed = curved & (level * a > 0) & (abs(level) > negligible * (1 + abs(gained)))
    ratio = level / determinant
    return closed, x, y, ratio * c, -ratio * b, ratio * a, abs(level) / determinant**0.5


def is_ellipse(form: Array, negligible: Any) -> Any:
    """Say whether quadratic forms are ellipses, by more than what is negligible."""
    return _completed(form, negligible)[0]


def ellipse_parameters(form: Array, frame: Frame, negligible: Any) -> tuple[Any, dict[str, Any]]:
    """Return which quadratic forms are ellipses, and the parameters of those."""
    closed, x, y, xx, xy, yy, product = _completed(form, negligible)
    (left, bottom), (width, height) = entries(frame.center), entries(frame.scale)
    size = width + height  # Squares of the scales themselves could overflow.
    across, up = width / size, height / size
    xx, xy, yy = xx * across**2, xy * across * up, yy * up**2
    major = (abs(xx + yy) / 2 + ((xx - yy) ** 2 / 4 + xy * xy) ** 0.5 + TINY) ** 0.5
    # The product of the semi-axes keeps the digits of a short one beside a very long one.
    minor = np.minimum(product * across * up / major, major)
    angle = half_turn(np.arctan2(2 * xy, xx - yy) / 2)
    return closed, {
        "center": np.array([left + width * x, bottom + height * y]).T,
        "semi_axes": np.array([size * major, size * minor]).T,
        "axes": rotation(angle),
        "angle": angle,
    }


def ellipse_of(form: Array, frame: Frame, negligible: float) -> Ellipse | None:
    """Return one quadratic form's ellipse, if it is one."""
    closed, found = ellipse_parameters(form, frame, negligible)
    if not closed:
        return None
    for name in ("center", "semi_axes", "axes"):
        found[name].flags.writeable = False
    ellipse = object.__new__(Ellipse)  # Its parameters are in order, and need no checks.
    vars(ellipse).update(found, angle=float(found["angle"]))
    return ellipse

"""What shapes about an axis share. Once its direction is given, they are nearly linear.

They are drawn from their parameters, so exactly however thin they are, along the stretch of the
axis that some points span.
"""

from functools import lru_cache

import numpy as np

from alsnb.core.multidegrees import up_to
from alsnb.core.polynomial import Frame, quadratic_form
from alsnb.core.space import Space
from alsnb.core.taubin import Taubin, free_fit
from alsnb.numeric import Array, golden_spiral, nudged, outer, tangent_space, unit
from alsnb.shapes.parametric import Parametric, Values, View, curved_enough, steered

_DIRECTIONS = 120
_SLANT = np.array([0.2, 0.1, 0.0])  # Keeps the choice in `across` clear of ties on the axes.
SIDES = 120
RINGS = 12


def across(direction: Array) -> tuple[Array, Array]:
    """Return two unit vectors at right angles to a direction and to each other."""
    axis = np.eye(3)[(np.abs(direction.real) - _SLANT).argmin(-1)]
    first = axis - direction * (axis * direction).sum(-1, keepdims=True)
    first = first / np.sqrt((first * first).sum(-1, keepdims=True))
    second = direction[..., [1, 2, 0]] * first[..., [2, 0, 1]]
    return first, second - direction[..., [2, 0, 1]] * first[..., [1, 2, 0]]


def flattened(direction: Array) -> Array:
    """Return the projection that takes out what lies along a direction."""
    return np.eye(direction.shape[-1]) - outer(direction, direction)


def axis_and_curvature(form: Array, by_middle: bool = False) -> tuple[Array, Array]:
    """Return a quadric's flattest direction, and its mean curvature across that.

    A cone curves the other way along its axis, so there the sign goes ``by_middle`` eigenvalue.
    """
    values, vectors = np.linalg.eigh(form[..., :-1, :-1])
    positive = (values[..., 1] if by_middle else values[..., 0] + values[..., -1])[..., None] > 0
    axis = np.where(positive, vectors[..., 0], vectors[..., -1])
    return axis, curved_enough(np.where(positive, values[..., 1:], values[..., :-1]).mean(-1), form)


def spread(view: View, psi0: Array) -> Array:
    """Return the points' covariance in the view, whose centre is their mean."""
    q = len(view.center)
    return psi0[1 : q + 1, 1 : q + 1] * view.stretch[:q, :q]


@lru_cache(maxsize=2)
def _hemisphere(q: int) -> Array:
    if q == 2:
        angles = np.linspace(0, np.pi, _DIRECTIONS // 3, endpoint=False)
        return np.c_[np.cos(angles), np.sin(angles)]
    steps = np.arange(_DIRECTIONS)
    return golden_spiral((steps + 0.5) / _DIRECTIONS, steps)


def directions(family: Parametric, frame: Frame, psi0: Array) -> Array:
    """Return axes to try: the points' own and the free quadric's, and an even spread of others.

    A long or a flat shape has too narrow a valley for the spread alone to hit.
    """
    view, q = family.view(frame), family.basis.q
    monomials = up_to(q, 2)
    size = len(monomials)
    free = free_fit(Space(monomials, np.eye(size)), frame, psi0[:size, :size])
    quadric = quadratic_form(monomials, free) / view.stretch
    own = np.linalg.eigh([spread(view, psi0), quadric[:q, :q]])[1].mT.reshape(-1, q)
    found = np.vstack([own, _hemisphere(q)])
    if "direction" not in view.pins:
        return found
    return np.unique(steered(found, view.pins["direction"]), axis=0)


def revolved(view: View, psi0: Array, axes: Array, terms: int) -> Array:
    """Return Taubin's fit about each axis, as weights of rho^2, a, b, h, h^2 and then 1.

    Here h runs along the axis, a and b run `across` it, and rho^2 is a^2 + b^2. Only the first
    ``terms`` of the five are used. About the mean their gradients are uncorrelated.
    """
    rows = up_to(3, 2).rows[4:]
    i, j = rows.argmax(1), 2 - rows[:, ::-1].argmax(1)
    table = np.zeros((len(axes), 5, 9))
    table[:, 4, 3:] = axes[:, i] * axes[:, j] * (1 + (i != j))
    table[:, 0, 3:] = (i == j) - table[:, 4, 3:]
    table[:, 1, :3], table[:, 2, :3] = across(axes)
    table[:, 3, :3] = axes
    table = table[:, :terms] * np.append(view.stretch[3, :3], view.stretch[i, j])
    means = table @ psi0[0, 1:]
    steepness = np.ones_like(means)
    steepness[:, ::4] = nudged(2 * np.sqrt(np.abs(means[:, ::4])))
    scatter = table @ psi0[1:, 1:] @ table.mT - outer(means, means)
    weights = np.zeros((len(axes), 6))
    weights[:, :terms] = Taubin(scatter, steepness[..., None] ** 2 * np.eye(terms)).least()
    weights[:, 5] = -np.vecdot(weights[:, :terms], means)
    return unit(weights)


def axis_moves(view: View, name: str, values: Values) -> list[Values]:
    """Return the shifts and turns of an axis, whose point ``name`` stays nearest the centre."""
    point, direction = values[name], values["direction"]
    slides = not np.isfinite(view.pins.get(name, np.nan)).all()
    ways = tangent_space(direction).T
    turns = [{"direction": way, name: -direction * (point @ way) * slides} for way in ways]
    return [{name: way} for way in ways] + turns


def abreast(view: View, name: str, values: Values) -> Values:
    """Use the free coordinates of a partly fixed point to keep it nearest the centre."""
    if not view.pins:
        return values
    point, direction = values[name], values["direction"]
    free = direction * np.isnan(view.pins.get(name, np.nan))
    room = np.vecdot(free, free)
    slide = np.vecdot(point, direction) / np.where(room > 1e-6, room, np.inf)
    return values | {name: point - slide[..., None] * free}


def ring(axis: Array) -> Array:
    """Return the vertices of a unit circle about an axis."""
    turn = np.linspace(0, 2 * np.pi, SIDES + 1)
    return np.c_[np.cos(turn), np.sin(turn)] @ tangent_space(axis).T


def stretch(points: Array, start: Array, direction: Array, count: int = RINGS) -> Array:
    """Return heights along an axis that span those of the points, with a margin."""
    heights = (points - start) @ direction
    margin = 0.04 * np.ptp(heights)
    return np.linspace(heights.min() - margin, heights.max() + margin, count)


def reach_and_height(points: Array, start: Array, direction: Array) -> tuple[Array, Array]:
    """Return the points' distances from an axis, and along it."""
    offsets = points - start
    heights = offsets @ direction
    return np.linalg.norm(offsets - heights[:, None] * direction, axis=1), heights


def swept(centers: Array, radii: Array, ring: Array) -> tuple[Array, Array]:
    """Return the vertices and triangles through copies of a ring, of these centres and radii."""
    vertices = centers[:, None] + radii[:, None, None] * ring
    at = np.arange(len(radii) * len(ring)).reshape(len(radii), -1)
    a, b, c, d = at[:-1, :-1], at[:-1, 1:], at[1:, 1:], at[1:, :-1]
    return vertices.reshape(-1, 3), np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)

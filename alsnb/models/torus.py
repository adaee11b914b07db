"""Tori, as a curved family of quartics.

A start takes three linear steps on the moments: the free fit in the torus's 14 terms, the axis
about which that fit changes least, and the circle that the points make in a plane through it.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from alsnb.algebra.basis import Basis
from alsnb.algebra.frame import Frame
from alsnb.algebra.polynomial import Polynomial
from alsnb.geometry import torus
from alsnb.geometry.classify import canonical
from alsnb.geometry.torus import MONOMIALS, TERMS, Torus, quadric_terms, squared_sphere
from alsnb.models import axial
from alsnb.models.family import gradient_gram, ratios
from alsnb.models.parametric import Parametric, Values, View
from alsnb.numeric import SMALL, Array, least_ratio, nonzero, nudged, outer, unit

TORUS_BASIS = Basis.from_coefficients(TERMS, MONOMIALS.rows)
_BLENDS = 12  # How many mixtures of two motions are tried as the axis.
_SWAPPED = 4  # How many of the best starts are also tried with their curvatures swapped.
_WIDE = 2  # In sizes of the points.
_FARTHEST = 1e4  # In sizes of the points. Beyond it, the bend is lost in rounding.


class Tori(Parametric):
    usual_shape = Torus
    limits = ("cylinder", "cone", "sphere")
    rough_starts = True

    def coefficients(self, view: View, values: Values) -> Array:
        return torus.torus_coefficients(**values) * _stretch(view)

    def values(self, view: View, coefficients: Array) -> Values:
        values = torus.torus_parameters(coefficients / _stretch(view))
        return self.pinned(view, values | {"direction": canonical(values["direction"])})

    def resized(self, values: Values, name: str, size: Array) -> Values:
        if name == "minor_radius":
            return values
        across = (axial.flattened(values["direction"]) @ values["center"][..., None])[..., 0]
        return values | {"center": values["center"] + across * (size / values[name] - 1)[..., None]}

    def moved(self, member: Polynomial, tangent: Array, step: Array) -> Polynomial:
        """Step in the parameters if the swept circle is large, as its terms then tell little."""
        view = self.view(member.frame)
        values = self.values(view, member.coefficients)
        if values["minor_radius"] < _WIDE:
            return super().moved(member, tangent, step)
        rates = self.rates(member, values, tangent)
        values = {name: value + step @ rates[name] for name, value in values.items()}
        values["direction"] = unit(values["direction"])
        return replace(member, coefficients=self.from_values(view, values))

    def starts(self, frame: Frame, plain: Array) -> Array:
        view = self.view(frame)
        terms = TERMS * _stretch(view)
        steepness = gradient_gram(MONOMIALS, plain, np.diag(1 / view.stretch[3, :3]))
        top, bottom = terms @ plain @ terms.T, terms @ steepness @ terms.T
        free = _least_in(np.eye(len(TERMS)), top, bottom)
        quadric = _least_in(np.eye(10, len(TERMS)), top, bottom)
        axes = [_symmetry_axes(each, top) for each in (free, quadric)] + [_own_axes(top, bottom)]
        # The free fit needs many points. Given its direction, it needs fewer.
        if "direction" in view.pins or np.linalg.matrix_rank(plain, 1e-13) < len(plain) - 1:
            directions = axial.directions(self, frame, plain)
            axes.append((_centers_along(directions, top, bottom), directions))
        points, directions = (np.vstack(each) for each in zip(*axes, strict=True))
        found = self.pinned(view, _about(points, directions, top, bottom))
        direct = self.members(frame, free @ terms)
        rows = np.vstack([direct, *self.from_values(view, found)])
        best = self.values(view, rows[np.argsort(ratios(rows, plain, steepness))[:_SWAPPED]])
        return np.vstack([rows, *self.from_values(view, self.pinned(view, _swapped(**best)))])

    def runs_away(self, member: Polynomial) -> bool:
        values = self.values(self.view(member.frame), member.coefficients)
        sizes = [values[name] for name in self.roles if "radius" in name and name not in self.fixed]
        return any(not 1 / _FARTHEST < size < _FARTHEST for size in sizes)


def _stretch(view: View) -> Array:
    return MONOMIALS.powers(view.stretch[3, :3])


def _least_in(spans: Array, top: Array, bottom: Array) -> Array:
    """Return Taubin's fit among the combinations of each set of rows."""
    spans = unit(spans)
    weights = least_ratio(spans @ top @ spans.mT, spans @ bottom @ spans.mT)
    return (weights[..., None, :] @ spans)[..., 0, :]


@cache
def _motions() -> Array:
    """Return how the terms change as space turns about each axis, and then moves along each."""
    shifts = MONOMIALS.differentiate(TERMS)
    raised = MONOMIALS.index(MONOMIALS.rows + np.eye(3, dtype=int)[:, None])
    # What a product takes out of the monomials cancels in a turn.
    times = (raised[..., None] == np.arange(len(MONOMIALS))).astype(float)
    turns = [shifts[k - 1] @ times[k - 2] - shifts[k - 2] @ times[k - 1] for k in range(3)]
    return np.array([*turns, *shifts]) @ np.linalg.pinv(TERMS)


def _symmetry_axes(surface: Array, top: Array) -> tuple[Array, Array]:
    """Return points and directions of axes about which a turn hardly changes a surface.

    A short elbow can also turn about its own middle, so the best two motions are mixed.
    """
    changes = surface @ _motions()
    first, second = np.linalg.eigh(changes @ top @ changes.T)[1].T[:2]
    pair = np.array([first, second])
    # A motion is a pure turn where its two halves are at right angles.
    pitch = pair[:, :3] @ pair[:, 3:].T
    values, vectors = np.linalg.eigh(pitch + pitch.T)
    pure = np.sqrt(np.abs(values[::-1])) * [[1, 1], [1, -1]] @ vectors.T
    angles = np.pi * np.arange(_BLENDS) / _BLENDS
    motions = nudged(np.vstack([pure, np.c_[np.cos(angles), np.sin(angles)]]) @ pair)
    spin, shift = motions[:, :3], motions[:, 3:]
    points = np.cross(spin, shift) / (np.vecdot(spin, spin)[:, None] + _FARTHEST**-2)
    return points, unit(spin)


def _own_axes(top: Array, bottom: Array) -> tuple[Array, Array]:
    """Return the points' principal axes, through their mean and through a thin ring's centre."""
    axes = np.linalg.eigh(top[1:4, 1:4])[1].T
    spans = np.zeros((3, 4, len(TERMS)))
    spans[:, 0, 0], spans[:, 1:3, 1:4] = 1, axes[[[1, 2], [0, 2], [0, 1]]]
    spans[:, 3] = quadric_terms(np.eye(3), np.zeros(3), np.zeros(()))
    rings = _least_in(spans, top, bottom)
    centers = -rings[:, 1:4] * _inverse(2 * rings[:, 4:5])
    return np.vstack([0 * axes, centers]), np.vstack([axes, axes])


def _centers_along(directions: Array, top: Array, bottom: Array) -> Array:
    """Return a point of the best axis along each direction.

    The square of the sphere about it is the only part of a torus's equation that is not linear,
    and the last fit's centre serves to linearise it.
    """
    zeros = np.zeros(len(directions))
    spans = np.zeros((len(directions), 10, len(TERMS)))
    spans[:, :4] = np.eye(4, len(TERMS))
    spans[:, 4] = quadric_terms(np.eye(3), np.zeros(3), np.zeros(()))
    spans[:, 5] = quadric_terms(outer(directions, directions), 0 * directions, zeros)
    centers = 0 * directions
    for _ in range(3):
        spans[:, 6] = squared_sphere(centers, zeros)
        shifts = centers[:, None] + np.eye(3), centers[:, None] - np.eye(3)
        spans[:, 7:] = np.subtract(*(squared_sphere(c, zeros[:, None] + [0, 0, 0]) for c in shifts))
        fits = _least_in(spans, top, bottom)
        centers = -fits[:, 10:13] * _inverse(4 * fits[:, 13:])
    return centers


def _swapped(center: Array, direction: Array, major_radius: Array, minor_radius: Array) -> Values:
    """Return the tori that have the same two curvatures by the points, with their parts swapped.

    A barrel and the outside of a tight bend are such a pair, and a strip fits both.
    """
    outward = unit(nudged(direction * np.vecdot(center, direction)[:, None] - center))
    sides, signs = np.array([[-1, 1, 1], [-1, 1, -1]])[..., None]
    return {
        "center": center + (sides * major_radius)[..., None] * outward,
        "direction": np.array([unit(nudged(np.cross(direction, outward)))] * 3),
        "major_radius": np.array([major_radius] * 3),
        "minor_radius": nonzero(np.abs(minor_radius + signs * major_radius), SMALL),
    }


def _inverse(values: Array) -> Array:
    return values / (values**2 + _FARTHEST**-2)


def _about(points: Array, directions: Array, top: Array, bottom: Array) -> Values:
    """Return the torus about each axis, from a circle in the distances rho and heights h.

    Rho is no polynomial, so its series about the points' mean of rho^2 stands in for it: once to
    first order, which suits a long barrel, and once with a second term, which suits a ring.
    """
    points = points - directions * np.vecdot(points, directions)[:, None]
    nothing, one = np.zeros(len(points)), np.eye(len(TERMS))[0]
    sphere = quadric_terms(np.eye(3), -2 * points, np.vecdot(points, points))
    height = quadric_terms(np.zeros((3, 3)), directions, nothing)
    square = sphere - quadric_terms(outer(directions, directions), 0 * points, nothing)
    mean = np.abs(square @ top[0])[:, None] + _FARTHEST**-2
    bend = squared_sphere(points, np.vecdot(points, points) - mean[:, 0])
    rho = (square + mean * one - np.multiply.outer([0, 1], bend) / (4 * mean)) / (2 * np.sqrt(mean))
    # With rho = middle + x, the terms are x^2 + h^2, x and h.
    middle = (rho @ top[0])[..., None]
    round_term = sphere - 2 * middle * rho + middle**2 * one
    columns = np.stack([round_term, rho - middle * one, height + 0 * rho], axis=-2)
    means = columns @ top[0]
    columns = columns - means[..., None] * one
    weights = least_ratio(columns @ top @ columns.mT, columns @ bottom @ columns.mT)
    center = -weights[..., 1:] * _inverse(2 * weights[..., :1])
    return {
        "center": points + center[..., 1:] * directions,
        "direction": directions + 0 * middle,
        "major_radius": nonzero(np.abs(middle[..., 0] + center[..., 0]), SMALL),
        "minor_radius": nonzero(np.sqrt(np.abs(np.vecdot(center, center) + means[..., 0])), SMALL),
    }

"""Curved families that are given by their shape's parameters, any of which may be fixed."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, ClassVar, NamedTuple

import numpy as np

from alsnb.core.polynomial import Frame, Polynomial, form_coefficients, oriented, quadratic_form
from alsnb.numeric import NUDGE, SMALL, Array, nonzero, outer, tangent_space, unit
from alsnb.shapes.family import Family
from alsnb.shapes.roles import SIZES, Role
from alsnb.shapes.shape import Shape

Values = dict[str, Array]

_SCALED = (Role.POSITION, Role.OFFSET, *SIZES)
FLAT = 1e-7  # The least curvature. Ten times as much is still no different from none.


class View(NamedTuple):
    """The coordinates of the parameters: about a frame's centre, with one ``unit`` on all axes.

    In them the frame has the sides ``stretch``, the user's origin is at ``-center``, and the fixed
    values are ``pins``.
    """

    unit: float
    center: Array
    stretch: Array
    pins: Values


@dataclass(frozen=True, eq=False)
class Parametric(Family):
    """A subclass turns parameters into quadratic `forms`, and can `read` them back.

    Both work on batches, in a `View`. `forms` must also take complex numbers, with no conjugate
    or absolute value, as its derivatives are found by a complex step. A shape of higher degree
    overrides `coefficients` and `values` in their place.
    """

    curved: ClassVar[bool] = True

    def forms(self, view: View, values: Values) -> list[Array]:
        """Return the form of each equation."""
        raise NotImplementedError

    def read(self, view: View, *forms: Array) -> Values:
        """Return the parameters of a member that is close to any forms, near the centre."""
        raise NotImplementedError

    def moves(self, view: View, values: Values) -> list[Values]:
        """Return independent changes of one member's parameters, as if none were fixed."""
        ways = {
            name: tangent_space(value).T
            if self.roles[name] is Role.DIRECTION
            else np.eye(value.size).reshape(-1, *value.shape)
            for name, value in values.items()
        }
        return [{name: way} for name, each in ways.items() for way in each]

    @cached_property
    def roles(self) -> dict[str, Role]:
        assert self.usual_shape is not None
        return self.usual_shape.roles

    @cached_property
    def size(self) -> int:
        generic = np.random.default_rng(0).normal(size=self.equations * len(self.monomials))
        view = self.view(Frame.identity(self.basis.q))
        _, held = self._moves(view, self.values(view, generic))
        return len(held) - (np.linalg.matrix_rank(held, 1e-9) if held.size else 0)

    def view(self, frame: Frame) -> View:
        return _view(self, frame.center.tobytes(), frame.scale.tobytes())

    def in_view(self, frame: Frame, name: str, value: Array) -> Array:
        """Return a parameter's value in the coordinates of the frame's `view`."""
        if self.roles[name] not in _SCALED:
            return value
        return (
            value - frame.center if self.roles[name] is Role.POSITION else value
        ) / frame.scale.max()

    def values(self, view: View, coefficients: Array) -> Values:
        rows = coefficients.reshape(*coefficients.shape[:-1], self.equations, -1)
        forms = quadratic_form(self.monomials, rows) / view.stretch
        return self.pinned(
            view, self.read(view, *(forms[..., k, :, :] for k in range(self.equations)))
        )

    def pinned(self, view: View, values: Values) -> Values:
        """Return the values with the fixed ones put in, and the shape kept near the points."""
        values = dict(values)
        for name, pin in view.pins.items():
            if self.roles[name] is Role.LENGTH:
                values = self.resized(values, name, pin)
        for name, pin in view.pins.items():
            directed = self.roles[name] is Role.DIRECTION
            values[name] = (steered if directed else overlaid)(values[name], pin)
        return values

    def resized(self, values: Values, name: str, size: Array) -> Values:
        """Return the place at which the shape stays near the points, when a length is changed."""
        return values | {"center": values["center"] * (size / values[name])[..., None]}

    def coefficients(self, view: View, values: Values) -> Array:
        forms = [
            form_coefficients(self.monomials, f * view.stretch) for f in self.forms(view, values)
        ]
        return np.concatenate(forms, axis=-1)

    def from_values(self, view: View, values: Values) -> Array:
        """Return the members of unit length that have these parameters."""
        coefficients = self.coefficients(view, values)
        return unit(coefficients) if self.equations > 1 else oriented(self.monomials, coefficients)

    def members(self, frame: Frame, coefficients: Array) -> Array:
        view = self.view(frame)
        return self.from_values(view, self.values(view, coefficients))

    def with_mirror_images(self, frame: Frame, starts: Array) -> Array:
        """Add each start bent the other way, since a flat arc fits a fixed radius both ways."""
        if "radius" not in self.fixed:
            return starts
        view = self.view(frame)
        values = self.values(view, starts)
        mirrored = self.pinned(view, values | {"center": -values["center"]})
        return np.vstack([starts, self.from_values(view, mirrored)])

    def tangent(self, member: Polynomial) -> Array:
        view = self.view(member.frame)
        slopes = self._slopes(view, self.values(view, member.coefficients))[1]
        return np.linalg.qr(np.vstack([member.coefficients, slopes]).T)[0][:, 1:]

    def rates(self, member: Polynomial, values: Values, tangent: Array) -> Values:
        """Return how a member's values change along each column of its tangent, in rows."""
        view = self.view(member.frame)
        moves, slopes = self._slopes(view, values)
        amounts = np.linalg.pinv(slopes @ tangent, 1e-13)
        amounts *= self.coefficients(view, values) @ member.coefficients
        return {name: np.tensordot(amounts, move, 1) for name, move in moves.items()}

    def _slopes(self, view: View, values: Values) -> tuple[Values, Array]:
        """Return the moves that keep the fixed entries, and what each does to the coefficients."""
        moves, held = self._moves(view, values)
        if held.size:
            kept = np.linalg.svd(held)[0].T[len(held) - self.size :]
            moves = {name: np.tensordot(kept, move, 1) for name, move in moves.items()}
        stepped = {name: value + 1j * NUDGE * moves[name] for name, value in values.items()}
        if not self.size:
            return moves, np.empty((0, self.equations * len(self.monomials)))
        return moves, self.coefficients(view, stepped).imag / NUDGE

    def _moves(self, view: View, values: Values) -> tuple[Values, Array]:
        """Return the moves as arrays, and in rows what each does to the fixed entries."""
        listed = self.moves(view, values)
        moves = {name: np.zeros((len(listed), *np.shape(value))) for name, value in values.items()}
        for k, move in enumerate(listed):
            for name, change in move.items():
                moves[name][k] = change
        held = [moves[name][:, np.isfinite(pin)] for name, pin in view.pins.items()]
        return moves, np.hstack([np.empty((len(listed), 0)), *held])

    def runs_away(self, member: Polynomial) -> bool:
        values = self.values(self.view(member.frame), member.coefficients)
        free = [
            n for n in values if self.roles[n] in (Role.POSITION, *SIZES) and n not in self.fixed
        ]
        return any(np.abs(values[name]).max() > 0.1 / FLAT for name in free)

    def parameters(self, member: Polynomial) -> dict[str, Any]:
        """Return the parameters in the user's coordinates, the fixed ones as they were given."""
        view = self.view(member.frame)
        values = self.values(view, member.coefficients)
        for name, value in values.items():
            if self.roles[name] in _SCALED:
                shift = member.frame.center if self.roles[name] is Role.POSITION else 0
                values[name] = overlaid(view.unit * value + shift, self.fixed.get(name, np.nan))
        return values

    def parameters_like(self, shape: Shape, members: Polynomial) -> dict[str, Array] | None:
        return self.parameters(members)

    def shape(self, member: Polynomial) -> Shape:
        kind: Any = self.usual_shape
        return self.facing(kind(**self.parameters(member)))


@lru_cache(maxsize=16)
def _view(family: Parametric, center_bytes: bytes, scale_bytes: bytes) -> View:
    center, scale = np.frombuffer(center_bytes), np.frombuffer(scale_bytes)
    size, frame = float(scale.max()), Frame(center, scale)
    pins = {name: family.in_view(frame, name, value) for name, value in family.fixed.items()}
    sides = np.append(scale / size, 1)
    return View(size, center / size, outer(sides, sides), pins)


def overlaid(values: Array, pin: Any) -> Array:
    return np.where(np.isnan(pin), values, pin)


def steered(directions: Array, pin: Array) -> Array:
    """Return unit vectors with the pin's entries, and otherwise along the same lines."""
    given, free = np.nan_to_num(pin), np.isnan(pin)
    rest = np.where((directions @ given < 0)[..., None], -directions, directions) * free
    return given + np.sqrt(max(1 - given @ given, 0)) * unit(rest + NUDGE * free)


def curved_enough(curvature: Array, form: Array) -> Array:
    """Return a form's leading coefficient, kept away from 0 so that it can be divided by."""
    least = nonzero(FLAT / 4 * np.abs(form).max((-2, -1)), SMALL)
    return np.copysign(np.maximum(np.abs(curvature), least), curvature)


def form_about(center: Array, matrix: Array, level: Array | float) -> Array:
    """Return the form of ``(d - center)' matrix (d - center) - level``."""
    q, slope = center.shape[-1], -(matrix @ center[..., None])[..., 0]
    form = np.empty((*slope.shape[:-1], q + 1, q + 1), slope.dtype)
    form[..., :q, :q], form[..., q, :q], form[..., :q, q] = matrix, slope, slope
    form[..., q, q] = -(slope * center).sum(-1) - level
    return form


def plane_form(normal: Array, offset: Array) -> Array:
    """Return the form of ``normal . d - offset``."""
    row = np.concatenate([normal, -offset[..., None]], axis=-1) / 2
    half = outer(row, np.eye(row.shape[-1])[-1])
    return half + half.mT


def plane_of(form: Array) -> tuple[Array, Array]:
    """Return the unit normal and the offset of a `plane_form` in space."""
    slope = nonzero(2 * form[..., 3, :3], SMALL)
    return unit(slope), -form[..., 3, 3] / np.linalg.norm(slope, axis=-1)

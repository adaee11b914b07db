"""A family's bounds as a descent meets them: walls for its steps, and a way back inside."""

from dataclasses import replace

import numpy as np
import scipy

from alsnb.core.polynomial import Frame, Polynomial
from alsnb.core.taubin import Taubin
from alsnb.numeric import Array, unit
from alsnb.shapes.family import SIGNED, Family, excess, unwrapped
from alsnb.shapes.parametric import Parametric, Values, overlaid
from alsnb.shapes.restrictions import fixing
from alsnb.shapes.roles import Role
from alsnb.shapes.shape import angle_of, rotation

_TOUCHING = 1e-7  # A member of unit length that is this near a wall is held by it.
_ROUNDING = 1e-9
_LEAST_GAP = 1e-6  # An ellipse keeps its semi-axes this share apart, so as to have an angle.


class Box:
    """The bounds of a `Parametric` family, in its view of a frame."""

    def __init__(self, family: Parametric, frame: Frame) -> None:
        self.family, self.frame, self.view = family, frame, family.view(frame)
        self.ends = {
            name: family.in_view(frame, name, ends) for name, ends in family.bounds.items()
        }

    def values(self, member: Polynomial) -> Values:
        """Return a member's parameters, with the sign that suits the bounds better."""
        both = self._each_way(self.family.values(self.view, member.coefficients))
        return min(both, key=lambda values: excess(values, self.ends))

    def inside(self, member: Polynomial) -> Polynomial | None:
        """Return a member within the bounds that is close to any polynomial, if one is found."""
        return self._member(self.values(member))

    def starts(self, ratio: Taubin, each: int = 2) -> Array:
        """Return members within the bounds, near the best starts inside and on each wall."""
        faces: list[Family] = [self.family]
        for name, ends in self.family.bounds.items():
            for end, *place in np.argwhere(np.isfinite(ends)):
                pin = np.full(ends.shape[1:], np.nan)
                pin[*place] = ends[end, *place]
                faces.append(fixing(self.family, {name: pin}))
        found: list[Polynomial | None] = []
        for face in faces:
            rows = face.starts(self.frame, ratio.psi[: len(face.monomials), : len(face.monomials)])
            for row in rows[np.argsort(ratio(rows))[:each]]:
                found += map(self._member, self._each_way(self.family.values(self.view, row)))
        return np.array([member.coefficients for member in found if member is not None])

    def walls(self, member: Polynomial, tangent: Array) -> tuple[Array, Array]:
        """Return rows and their room: to first order, ``rows @ step <= room`` stays in bounds."""
        values = self.values(member)
        rates = self.family.rates(member, values, tangent)
        rows, room = (
            np.concatenate(each) for each in zip(*self._walls(values, rates), strict=True)
        )
        lengths = np.linalg.norm(rows, axis=1)
        kept = np.isfinite(room) & (lengths > _ROUNDING)
        return rows[kept] / lengths[kept, None], room[kept].clip(0) / lengths[kept]

    def held(self, member: Polynomial) -> dict[str, Array]:
        """Return the bounds that a member is at, in the user's units, and NaN elsewhere."""
        values, found = self.values(member), {}
        rates = self.family.rates(member, values, self.family.tangent(member))
        for name, (value, rate) in self._bounded(values, rates).items():
            speed = np.linalg.norm(rate, axis=0)
            gaps = np.abs(self._along(name, self.ends[name], values) - value)
            ends = self._along(name, self.family.bounds[name], values)
            touching = (gaps.min(0) <= _TOUCHING * speed) & (speed > _ROUNDING)
            if touching.any():
                found[name] = np.where(touching, np.where(gaps[0] <= gaps[1], *ends), np.nan)
        return found

    def _each_way(self, values: Values) -> list[Values]:
        signed = [name for name in values if self.family.roles[name] in SIGNED]
        if not self.family.is_reversible or not set(signed) & set(self.ends):
            return [values]
        return [values, values | {name: -values[name] for name in signed}]

    def _along(self, name: str, ends: Array, values: Values) -> Array:
        """Return bounds in the order of the values. Those of semi-axes go from the longest down."""
        if self.family.roles[name] is not Role.LENGTHS:
            return ends
        return ends[:, np.argsort(np.argsort(-values[name], kind="stable"))]

    def _bounded(self, values: Values, rates: Values) -> dict[str, tuple[Array, Array]]:
        """Return the value and the rates of change of each parameter that has bounds."""
        return {name: (values[name], rates[name]) for name in self.ends if name in values}

    def _walls(self, values: Values, rates: Values) -> list[tuple[Array, Array]]:
        walls = [(np.empty((0, self.family.size)), np.empty(0))]
        for name, (value, rate) in self._bounded(values, rates).items():
            (low, high), rows = self._along(name, self.ends[name], values), np.atleast_2d(rate.T)
            walls += [(rows, np.ravel(high - value)), (-rows, np.ravel(value - low))]
        return walls

    def _passed(self, values: Values) -> Values:
        """Return the bounds that the values pass, and NaN elsewhere."""
        passed = {}
        for name in (name for name in self.ends if name in values):
            value, ends = values[name], self._along(name, self.ends[name], values)
            clipped = np.clip(value, *ends)
            beyond = np.abs(clipped - value) > _ROUNDING * np.maximum(np.abs(value), 1e-3)
            if beyond.any():
                passed[name] = np.where(beyond, clipped, np.nan)
        return passed

    def _clipped(self, values: Values) -> Values:
        """Pin what passes a bound. That may move the rest, so look again."""
        pins = dict(self.view.pins)
        for _ in self.ends:
            for name, pin in (passed := self._passed(values)).items():
                if self.family.roles[name] is Role.DIRECTION:
                    ends = overlaid(self.ends[name], self.view.pins.get(name, np.nan))
                    pins[name] = _direction_within(values[name], ends)
                    # Turned less than a quarter, so that it is not taken for its reverse.
                    values = values | {name: unit(values[name] + 1.1 * pins[name])}
                else:
                    pins[name] = overlaid(pin, pins.get(name, np.nan))
            if not passed:
                break
            values = self.family.pinned(self.view._replace(pins=pins), values)
        return values

    def _member(self, values: Values) -> Polynomial | None:
        clipped = self._clipped(values)
        coefficients = self.family.from_values(self.view, clipped)
        member = Polynomial(self.family.monomials, self.frame, coefficients)
        if not np.isfinite(coefficients).all():
            return None
        return member if clipped is values or not self._passed(self.values(member)) else None


class _AngleBox(Box):
    """An ellipse's angle is that of its longer axis, so the semi-axes must keep their order."""

    def _angle(self, values: Values) -> Array:
        return unwrapped(angle_of(values["axes"]), self.ends["angle"])

    def _bounded(self, values: Values, rates: Values) -> dict[str, tuple[Array, Array]]:
        (x, y), moves = values["axes"][:, 0], rates["axes"][..., 0]
        return super()._bounded(values, rates) | {"angle": (self._angle(values), moves @ [-y, x])}

    def _walls(self, values: Values, rates: Values) -> list[tuple[Array, Array]]:
        closing = np.array([[_LEAST_GAP - 1, 1]])
        order = closing @ rates["semi_axes"].T, -closing @ values["semi_axes"]
        return [*super()._walls(values, rates), order]

    def _clipped(self, values: Values) -> Values:
        angle = self._angle(values)
        turn = np.clip(angle, *self.ends["angle"]) - angle
        if abs(turn) > _ROUNDING:  # Keep as much of the elongation as lies along the new axes.
            mean, gap = values["semi_axes"].mean(), -np.diff(values["semi_axes"]) * np.cos(2 * turn)
            semi_axes = mean + max(gap[0], _LEAST_GAP * mean) * np.array([0.5, -0.5])
            values = values | {"axes": rotation(angle + turn), "semi_axes": semi_axes}
            values = self.family.pinned(self.view, values)
        return super()._clipped(values)


def box_of(family: Family, frame: Frame) -> Box | None:
    """Return the box that a descent must keep to, if the family is confined to its bounds."""
    if not (family.confined and isinstance(family, Parametric)):
        return None
    turns = "angle" in family.bounds and "axes" not in family.view(frame).pins
    return (_AngleBox if turns else Box)(family, frame)


def holding(family: Family, member: Polynomial) -> Family:
    """Return the family in which the bounds that a confined member is at are fixed."""
    box = box_of(family, member.frame)
    return family if box is None else replace(fixing(family, box.held(member)), confined=False)


def _direction_within(direction: Array, ends: Array) -> Array:
    """Return a unit vector within bounds, near a direction: a multiple of it, clipped."""

    def spare(scale: float, way: Array) -> float:
        return float(np.linalg.norm(np.clip(np.exp(scale) * way, *ends)) - 1)

    # If no multiple is long enough, go towards the corner that is farthest out.
    corner = np.where(-ends[0] > ends[1], -1.0, 1.0)
    for way in (direction, corner):
        if spare(-30, way) < 0 < spare(30, way):
            return np.clip(
                np.exp(scipy.optimize.brentq(spare, -30, 30, (way,), 1e-15)) * way, *ends
            )
    return unit(np.clip(direction, *ends))

"""``fix=`` and ``bounds=``, checked against the parameters that a shape declares."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from alsnb.errors import InputError, quoted
from alsnb.notes import Option
from alsnb.numeric import Array, frozen
from alsnb.shapes.family import Family
from alsnb.shapes.parametric import overlaid
from alsnb.shapes.roles import SIZES, Role


def restricted(family: Family, fix: Any, bounds: Any) -> Family:
    """Return a family with the user's ``fix`` and ``bounds``."""
    fixed, limits = as_fixed(family, fix), as_bounds(family, bounds)
    check_agreement(fixed, limits)
    found = fixing(replace(family, bounds={**family.bounds, **limits}), fixed)
    if not found.released.size:
        raise InputError(
            f"That fixes all of the {family.name}, and leaves nothing to fit. Free a part."
        )
    return found


def fixing(family: Family, values: Mapping[str, Array]) -> Family:
    """Return a family with these values fixed too. NaN leaves an entry as it was."""
    if not values:
        return family
    more = {name: overlaid(family.fixed.get(name, value), value) for name, value in values.items()}
    return _curved(replace(family, fixed={**family.fixed, **more}))


def confined(family: Family) -> Family:
    """Return the family whose descents keep within its bounds."""
    return _curved(replace(family, confined=True))


def _curved(family: Family) -> Family:
    kind = family.model.parametric or type(family)
    return kind(**{field.name: getattr(family, field.name) for field in fields(family)})


def as_fixed(family: Family, fix: Any) -> dict[str, Array]:
    """Return each parameter's value, with NaN for the entries that are left free."""
    fixed = {}
    for name, role, given in _entries(family, "fix", fix, '{"radius": 0.05}'):
        value = _array(Option("fix", entry=name), given, (family.basis.q,) * len(role.dims), np.nan)
        if np.isinf(value).any():
            raise InputError(
                Option("fix", entry=name), " must be finite. Write None for an entry that is free."
            )
        if role is Role.DIRECTION and np.isfinite(value).all() and value.any():
            length = np.linalg.norm(value)
            value = value / length if abs(length - 1) > 1e-15 else value
        if not np.isnan(value).all():
            _check_possible(name, role, value)
            fixed[name] = frozen(value)
    if {"angle", "axes"} <= set(fixed):
        raise InputError('"angle" and "axes" say the same thing. Fix one of them.')
    return fixed


def as_bounds(family: Family, bounds: Any) -> dict[str, Array]:
    """Return each parameter's lows and highs, infinite where there is no bound."""
    found = {}
    for name, role, given in _entries(family, "bounds", bounds, '{"radius": (0.05, 0.3)}'):
        label, shape = Option("bounds", entry=name), (family.basis.q,) * len(role.dims)
        if role is Role.AXES:
            raise InputError('"axes" can be fixed, but not bounded. In the plane, bound "angle".')
        if isinstance(given, str) or not hasattr(given, "__len__") or len(given) != 2:
            raise InputError(label, " must be a pair (low, high), with None for no bound.")
        low, high = (
            _array(
                label, np.broadcast_to(np.array(end, object), np.shape(end) or shape), shape, none
            )
            for end, none in zip(given, (-np.inf, np.inf), strict=True)
        )
        if name == "angle":
            low, high = np.where(np.isinf(low), 0, low), np.where(np.isinf(high), np.pi, high)
        if role is Role.LENGTHS:  # The longest comes first.
            low, high = np.maximum.accumulate(low[::-1])[::-1], np.minimum.accumulate(high)
        least, most = _range_of(name, role)
        if not ((low <= high) & (high > least) & (low < most)).all():
            raise InputError(
                label,
                " leaves no possible value: give (low, high) in that order, reaching "
                f"into the range from {least:.4g} to {most:.4g}"
                f"{', with the longest semi-axis first' * (role is Role.LENGTHS)}; got {given!r}.",
            )
        if role is Role.DIRECTION:
            shortest, longest = np.clip(0, low, high), np.maximum(-low, high).clip(0, 1)
            if shortest @ shortest > 1 or longest @ longest < 1:
                raise InputError(
                    label,
                    f" holds no vector of length 1; got {given!r}. Widen the bounds, "
                    "or write None for the entries that do not matter.",
                )
        # A bound at the end of the range holds nothing back.
        ends = np.where(low > least, low, -np.inf), np.where(high < most, high, np.inf)
        if np.isfinite(ends).any() and not (name == "angle" and high - low >= np.pi):
            found[name] = frozen(ends)
    return found


def _range_of(name: str, role: Role) -> tuple[float, float]:
    if name == "half_angle":
        return 0, np.pi / 2
    return (-1, 1) if role is Role.DIRECTION else (0 if role in SIZES else -np.inf, np.inf)


def check_agreement(fixed: Mapping[str, Array], bounds: Mapping[str, Array]) -> None:
    for name in set(fixed) & set(bounds) - {"angle"}:
        value, (low, high) = fixed[name], bounds[name]
        if name == "semi_axes" and {"angle", "axes"} & set(fixed):
            low, high = low.min(), high.max()  # Any of them may be the longest.
        if ((value < low) | (value > high)).any():
            raise InputError(f'"{name}" is fixed outside its bounds. Drop one of the two.')


def _entries(family: Family, option: str, given: Any, example: str) -> list[tuple[str, Role, Any]]:
    if given is None:
        return []
    if not isinstance(given, Mapping):
        raise InputError(
            f"{option} must be a dict of parameters, such as {example}; got {given!r}."
        )
    if given and family.is_general:
        raise InputError(
            f'{option} needs a named shape, such as "circle", "ellipse", "plane" or "cylinder". '
            f"{family.phrase} has no fixed set of parameters."
        )
    roles = family.usual_shape.roles if family.usual_shape else {}
    for name in given:
        if name not in roles:
            raise InputError(
                f"{family.phrase} has no parameter {name!r}. "
                f"For {option}, choose among {quoted(roles)}."
            )
    return [(name, roles[name], value) for name, value in given.items() if value is not None]


def _array(label: Option, given: Any, shape: tuple[int, ...], none: float) -> Array:
    try:
        entries = np.array(given, object)
        words = any(isinstance(entry, str | bool) for entry in entries.flat)
        numbers = [none if entry is None else entry for entry in entries.flat]
        value = np.array(numbers, float).reshape(entries.shape)
        usable = not words and value.shape == shape and not np.isnan(value[entries != None]).any()  # noqa: E711
    except (TypeError, ValueError):
        usable = False
    if not usable:
        wanted = " by ".join(map(str, shape)) + " numbers, with None for any that is free"
        raise InputError(label, f" must be {wanted if shape else 'a number'}; got {given!r}.")
    return value


def _check_possible(name: str, role: Role, value: Array) -> None:
    given, rule = value[np.isfinite(value)], ""
    if role in SIZES and (given <= 0).any():
        rule = "above 0"
    elif name == "half_angle" and not 0 < value < np.pi / 2:
        rule = "in radians, between 0 and pi / 2"
    elif role is Role.DIRECTION and (given @ given > 1 + 1e-12 or not value.any()):
        rule = "a direction: not all 0, and where some entries are free, part of a unit vector"
    elif role is Role.AXES and not np.abs(value.T @ value - np.eye(len(value))).max() < 1e-6:
        rule = "a whole matrix of orthonormal columns, such as np.eye(3)"
    if rule:
        raise InputError(Option("fix", entry=name), f" must be {rule}; got {value.tolist()}.")

"""How the errors of a polynomial carry over to its shape."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from alsnb.core.polynomial import Frame, Polynomial
from alsnb.core.sums import Sample
from alsnb.fitting.equations import Errors, widening
from alsnb.fitting.problem import Solution, derived
from alsnb.inference.uncertainty.errors import errors_of, require_errors
from alsnb.inference.uncertainty.intervals import central_differences, linearised
from alsnb.inference.uncertainty.nonlinearity import at_equal_steepness, steepness
from alsnb.notes import Message
from alsnb.numeric import EPS, SMALL, Array, nonzero, norms
from alsnb.shapes.catalogue import LinearFamily
from alsnb.shapes.family import Family
from alsnb.shapes.quadric import Quadric
from alsnb.shapes.roles import Measure, Role, evaluate
from alsnb.shapes.shape import Shape

_GRADIENT_POINTS = 500


def _principal(root: Array) -> Array:
    """Return independent displacements of one standard deviation each, largest first, in rows."""
    directions, sizes, _ = np.linalg.svd(root, full_matrices=False)
    return (directions * sizes).T[sizes > nonzero(1e-9 * sizes[0], SMALL)]


def difference_steps(frame: Frame, displacements: Array) -> Array:
    """Return how many of each displacement, in rows, make a step for a derivative.

    It is small, but not lost in the rounding of a far position.
    """
    offset = np.max(np.abs(frame.center) / frame.scale, axis=-1, keepdims=True)
    least, sizes = np.minimum(1e4 * EPS * (1 + offset), 1e-2), norms(displacements)
    return np.maximum(np.minimum(1e-3 * sizes, 1e-6), least) / nonzero(sizes, SMALL)


@dataclass(frozen=True, eq=False)
class ShapeUncertainty:
    """The shapes that a fit's errors allow, each given by a row z of standard errors."""

    family: Family
    polynomial: Polynomial
    shape: Shape
    errors: Errors

    @classmethod
    def of(cls, solution: Solution, shape: Shape, errors: Errors) -> "ShapeUncertainty":
        """Return the spread in which large errors keep their Gaussian law."""
        polynomial, problem, sample = solution.polynomial, solution.problem, solution.sample
        if sample is not None:
            few = Sample.of(sample.points, sample.weights, _GRADIENT_POINTS)
            gram = steepness(polynomial, polynomial.table(few.points), few.shares, problem.noise)
            errors = errors._replace(root=at_equal_steepness(errors.root, polynomial, gram))
        return cls(problem.family.released, polynomial, shape, errors)

    @cached_property
    def displacements(self) -> Array:
        return _principal(self.errors.root) / widening(self.errors.freedom)

    @cached_property
    def steps(self) -> Array:
        return difference_steps(self.polynomial.frame, self.displacements)

    def parameters(self, z: Array, bounded: bool = False) -> dict[str, Array]:
        """Return a batch of parameters, which are NaN where the shape is of another kind."""
        found = self._read(self.polynomial.changed(z @ self.displacements))
        found = _turned_towards(self._own, found, self.shape.roles)
        for name, value in self._own.items():
            if name in self.family.fixed and self.shape.roles[name] is not Role.LENGTHS:
                found[name] = np.where(np.isnan(self.family.fixed[name]), found[name], value)
        for name, (low, high) in self.family.bounds.items() if bounded else ():
            value = self._own[name]
            # A bound may hold for the same shape with its direction reversed, and then not here.
            holds = np.isclose(np.clip(value, low, high), value, rtol=1e-12)
            found[name] = np.where(holds, np.clip(found[name], low, high), found[name])
        return found

    def shapes(self, z: Array, bounded: bool = False) -> list[Shape | None]:
        """Return a shape for each row, or None where it would be of another kind."""
        if isinstance(self.shape, Quadric):  # Its parameters are only a part of what it holds.
            return self._one_by_one(self.polynomial.changed(z @ self.displacements))
        found = self.parameters(z, bounded)
        rows = (dict(zip(found, row, strict=True)) for row in zip(*found.values(), strict=True))
        real = np.isfinite(as_flat(found, len(z)).sum(1))
        return [self.shape.moved(r) if ok else None for r, ok in zip(rows, real, strict=True)]

    @cached_property
    def _own(self) -> dict[str, Any]:
        if isinstance(self.shape, Quadric):
            return self.shape.parameters()
        return {name: getattr(self.shape, name) for name in self.shape.roles}

    @np.errstate(all="ignore")
    def _read(self, members: Polynomial) -> dict[str, Array]:
        if (found := self.family.parameters_like(self.shape, members)) is not None:
            return found
        listed = [each and self._listed(each) for each in self._one_by_one(members)]
        return {
            name: np.array([each[name] if each else np.nan * value for each in listed])
            for name, value in self._own.items()
        }

    def _listed(self, shape: Shape) -> dict[str, Any]:
        return {name: getattr(shape, name) for name in self._own} | shape.parameters()

    def _one_by_one(self, members: Polynomial) -> list[Shape | None]:
        changes = members.coefficients - self.polynomial.coefficients
        found = (self.family.shape(self.polynomial.changed(change)) for change in changes)
        return [
            each if each is not None and each.kind == self.shape.kind else None for each in found
        ]


def _turned_towards(
    own: Mapping[str, Any], found: dict[str, Array], roles: Mapping[str, Role]
) -> dict[str, Array]:
    """Return parameters with the directions and angles nearest to a fit's own, lest they jump."""
    if "offset" in found:  # Its sign goes with that of the normal.
        found["offset"] = found["offset"] * np.sign(np.vecdot(found["normal"], own["normal"]))
    for name, value in own.items():
        if roles[name] in (Role.DIRECTION, Role.AXES, Role.ANGLE):
            found[name] = value + roles[name].change(value, found[name])
    return found


def batch_shape_errors(
    family: LinearFamily,
    members: Polynomial,
    roots: Array,
    own: Mapping[str, Array],
    measures: Mapping[str, Measure],
) -> dict[str, Array]:
    """Return the errors of the parameters ``own`` of a batch of members, and of their measures."""
    assert family.usual_shape is not None
    steps = difference_steps(members.frame, roots.mT).T  # They are NaN where there are no errors.
    changes = np.nan_to_num(np.moveaxis(roots, -1, 0) * steps[..., None])
    coefficients = members.coefficients + np.concatenate([changes, -changes])
    frame = Frame(*(np.tile(part, (len(coefficients), 1)) for part in members.frame))
    negligible = np.tile(members.negligible, len(coefficients))
    moved = Polynomial(members.monomials, frame, np.concatenate(coefficients), negligible)
    found = family.usual_parameters(moved)
    found = {name: found[name].reshape(-1, *value.shape) for name, value in own.items()}
    found = _turned_towards(own, found, family.usual_shape.roles)
    return {
        name: norms(central_differences(values, steps), axis=0)
        for name, values in (found | evaluate(measures, found)).items()
    }


def as_flat(parameters: dict[str, Array], count: int) -> Array:
    """Return a batch of parameters with a row for each shape."""
    return np.hstack([np.empty((count, 0)), *(v.reshape(count, -1) for v in parameters.values())])


def from_flat(parameters: dict[str, Any], row: Array) -> dict[str, Any]:
    """Return a `as_flat` row in the form of one shape's parameters."""
    parts = np.split(row, np.cumsum([np.size(value) for value in parameters.values()]))
    return {
        name: part.reshape(np.shape(value)) if np.ndim(value) else float(part[0])
        for (name, value), part in zip(parameters.items(), parts, strict=False)
    }


def nearby_shapes(family: Family, polynomial: Polynomial, root: Array) -> list[Any]:
    """Return the shapes three standard errors away, along the two least certain changes."""
    changes = [sign * 3 * step for step in _principal(root)[:2] for sign in (1, -1)]
    return [family.released.shape(polynomial.changed(change)) for change in changes]


@derived
def shape_errors_of(solution: Solution) -> dict[str, Any] | None:
    """The errors of the shape's parameters, or None where the least change alters its kind."""
    if (shape := solution.shape) is None or isinstance(errors := errors_of(solution), Message):
        return None
    nearby = ShapeUncertainty(
        solution.family.released, solution.polynomial, shape, Errors(errors.root)
    )
    own = shape.parameters()

    def listed(z: Array) -> Array:
        found = nearby.parameters(z)
        return as_flat({name: found[name] for name in own}, len(z))

    stderr = linearised(listed, [nearby.steps], [np.inf]).stderr
    return None if np.isnan(stderr).any() else from_flat(own, stderr)


@derived
def uncertainty_of(solution: Solution) -> ShapeUncertainty | None:
    """The shapes that the errors allow, if the shape has errors."""
    if solution.shape is None or shape_errors_of(solution) is None:
        return None
    return ShapeUncertainty.of(solution, solution.shape, require_errors(solution))

"""How the errors of a polynomial carry over to its shape."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from alsnb.algebra.polynomial import Polynomial, quadratic_form
from alsnb.core.sample import Sample
from alsnb.estimators.equations import Errors, widening
from alsnb.fitting.solve import Outcome
from alsnb.geometry.classify import parameters_as
from alsnb.geometry.roles import Role
from alsnb.geometry.shapes import Ellipsoid, Hyperplane, Quadric, Shape
from alsnb.inference.uncertainty.intervals import linearised
from alsnb.inference.uncertainty.nonlinearity import at_equal_steepness, steepness
from alsnb.models.family import Family
from alsnb.models.parametric import Parametric
from alsnb.numeric import EPS, SMALL, Array, nonzero

_GRADIENT_POINTS = 500


def _principal(root: Array) -> Array:
    """Return independent displacements of one standard deviation each, largest first, in rows."""
    directions, sizes, _ = np.linalg.svd(root, full_matrices=False)
    return (directions * sizes).T[sizes > nonzero(1e-9 * sizes[0], SMALL)]


@dataclass(frozen=True, eq=False)
class Spread:
    """The shapes that a fit's errors allow, each given by a row z of standard errors."""

    family: Family
    polynomial: Polynomial
    shape: Shape
    errors: Errors

    @classmethod
    def of(cls, outcome: Outcome, shape: Shape, errors: Errors) -> "Spread":
        """Return the spread in which large errors keep their Gaussian law."""
        polynomial, problem, sample = outcome.estimate.polynomial, outcome.problem, outcome.sample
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
        """Steps in z for derivatives: small, but not lost in the rounding of a far position."""
        frame, sizes = self.polynomial.frame, np.linalg.norm(self.displacements, axis=1)
        least = min(1e4 * EPS * (1 + np.max(np.abs(frame.center) / frame.scale)), 1e-2)
        return np.maximum(np.minimum(1e-3 * sizes, 1e-6), least) / sizes

    def parameters(self, z: Array, bounded: bool = False) -> dict[str, Array]:
        """Return a batch of parameters, which are NaN where the shape is of another kind.

        Directions and angles are those nearest to the fit's own, so that they never jump.
        """
        found = self._read(self.polynomial.changed(z @ self.displacements))
        if isinstance(self.shape, Hyperplane):
            found["offset"] = found["offset"] * np.sign(found["normal"] @ self.shape.normal)
        for name, value in self._own.items():
            if (role := self.shape.roles[name]) in (Role.DIRECTION, Role.AXES, Role.ANGLE):
                found[name] = value + role.change(value, found[name])
            if name in self.family.fixed and role is not Role.LENGTHS:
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
        real = np.isfinite(flattened(found, len(z)).sum(1))
        return [self.shape.moved(r) if ok else None for r, ok in zip(rows, real, strict=True)]

    @cached_property
    def _own(self) -> dict[str, Any]:
        if isinstance(self.shape, Quadric):
            return self.shape.parameters()
        return {name: getattr(self.shape, name) for name in self.shape.roles}

    @np.errstate(all="ignore")
    def _read(self, members: Polynomial) -> dict[str, Array]:
        family, shape = self.family, self.shape
        if isinstance(family, Parametric) and not isinstance(shape, Ellipsoid):
            return family.parameters(members)
        if not family.curved and type(shape) is family.usual_shape:
            form = quadratic_form(members.monomials, members.coefficients)
            negligible = np.array(members.negligible)
            same, found = parameters_as(type(shape), form, members.frame, negligible)
            return {name: np.where(same, each.T, np.nan).T for name, each in found.items()}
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


def flattened(parameters: dict[str, Array], count: int) -> Array:
    """Return a batch of parameters with a row for each shape."""
    return np.hstack([np.empty((count, 0)), *(v.reshape(count, -1) for v in parameters.values())])


def like(parameters: dict[str, Any], row: Array) -> dict[str, Any]:
    """Return a `flattened` row in the form of one shape's parameters."""
    parts = np.split(row, np.cumsum([np.size(value) for value in parameters.values()]))
    return {
        name: part.reshape(np.shape(value)) if np.ndim(value) else float(part[0])
        for (name, value), part in zip(parameters.items(), parts, strict=False)
    }


def shape_errors(
    family: Family, polynomial: Polynomial, shape: Shape, root: Array
) -> dict[str, Any] | None:
    """Return errors by central differences, or None where the least change alters the kind."""
    spread, own = Spread(family.released, polynomial, shape, Errors(root)), shape.parameters()

    def listed(z: Array) -> Array:
        found = spread.parameters(z)
        return flattened({name: found[name] for name in own}, len(z))

    errors = linearised(listed, [spread.steps], [np.inf]).stderr
    return None if np.isnan(errors).any() else like(own, errors)


def nearby_shapes(family: Family, polynomial: Polynomial, root: Array) -> list[Any]:
    """Return the shapes three standard errors away, along the two least certain changes."""
    changes = [sign * 3 * step for step in _principal(root)[:2] for sign in (1, -1)]
    return [family.released.shape(polynomial.changed(change)) for change in changes]

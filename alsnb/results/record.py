"""An outcome with all that follows from it, each part worked out when it is first asked for."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from alsnb.algebra.basis import Basis
from alsnb.algebra.notation import write_sum
from alsnb.algebra.polynomial import Polynomial
from alsnb.errors import FitError
from alsnb.estimators.equations import Errors
from alsnb.geometry.shapes import AnyShape
from alsnb.inference import uncertainty
from alsnb.models.family import Family
from alsnb.numeric import EPS, Array, frozen
from alsnb.search.solve import Outcome


@dataclass(frozen=True, eq=False)
class Record:
    """What a `Fit`, its report and its figures show. A loaded one brings the parts it saved."""

    outcome: Outcome
    saved_theta: Array | None = None
    saved_errors: Errors | None = None

    @property
    def family(self) -> Family:
        return self.outcome.problem.family

    @property
    def basis(self) -> Basis:
        return self.family.basis

    @property
    def polynomial(self) -> Polynomial:
        return self.outcome.estimate.polynomial

    @property
    def sigma(self) -> float | None:
        return self.outcome.estimate.sigma

    @cached_property
    def shape(self) -> AnyShape | None:
        return self.family.shape(self.polynomial)

    @cached_property
    def scaling(self) -> tuple[Array, float]:
        """The map from the frame's coefficients to theta, and the norm that it divides by."""
        space, polynomial = self.family.space, self.polynomial
        norm = space.norm(self.outcome.problem.norm)
        matrix, length = space.unit_theta_map(polynomial.frame, polynomial.coefficients, norm)
        if np.isnan(length):
            raise FitError(
                "In these coordinates the coefficients overflow. Move the points nearer to the "
                "origin, or change their unit."
            )
        return matrix, float(length)

    @cached_property
    def theta(self) -> Array:
        if self.saved_theta is not None:  # As saved, on any machine.
            return self.saved_theta
        return frozen(self.scaling[0] @ self.polynomial.coefficients)

    @property
    def equation(self) -> str:
        rounding = np.abs(self.scaling[0]).sum(1) * self.polynomial.negligible / 100
        rounding[np.abs(self.theta).argmax()] = 0
        terms = [
            f"({term})" if set(term) & set("+-") or (term[0].isdigit() and term != "1") else term
            for term in self.basis.terms
        ]
        order = np.argsort(-self.family.space.term_degrees, kind="stable")
        theta = np.where(np.abs(self.theta) > rounding, self.theta, 0)
        return f"{write_sum(theta[order], [terms[k] for k in order])} = 0"

    @cached_property
    def errors(self) -> Errors | str:
        """The errors in the frame, or why there are none."""
        if self.saved_errors is not None:
            return self.saved_errors
        equations = self.outcome.estimate.equations()
        return equations if isinstance(equations, str) else equations.sandwich

    def require_errors(self) -> Errors:
        if isinstance(self.errors, str):
            raise FitError(f"This fit has no standard errors: {self.errors}.")
        return self.errors

    @cached_property
    def theta_root(self) -> Array:
        """A root of theta's covariance."""
        norm = self.family.space.norm(self.outcome.problem.norm)
        root = self.scaling[0] @ self.require_errors().root
        return root - np.outer(self.theta, (norm @ self.theta) @ norm @ root)

    @property
    def stderr(self) -> Array:
        return np.hypot.reduce(self.theta_root, axis=-1, initial=0)

    @cached_property
    def shape_errors(self) -> dict[str, Any] | None:
        if self.shape is None or isinstance(self.errors, str):
            return None
        return uncertainty.shape_errors(self.family, self.polynomial, self.shape, self.errors.root)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        notes, polynomial = [*map(str, self.outcome.notes)], self.polynomial
        if self.shape is not None and self.shape.kind == "empty":
            notes.append("No real point satisfies this equation. Check sigma and the model.")
        if isinstance(self.errors, Errors):
            notes += uncertainty.doubts(
                self.family, polynomial, self.shape, self.errors.root, self.shape_errors
            )
        offset = np.max(np.abs(polynomial.frame.center) / polynomial.frame.scale)
        if offset > (1e-4 / EPS) ** (1 / self.basis.degree):
            notes.append(
                "This far from the origin, the terms of the equation cancel and rounding eats "
                "their sum. Use shape, evaluate and distance, which keep their digits."
            )
        return tuple(notes)

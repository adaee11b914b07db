"""The result of a fit."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from alsnb.algebra.basis import Basis
from alsnb.algebra.notation import write_sum
from alsnb.algebra.polynomial import Polynomial
from alsnb.clouds.cloud import Cloud
from alsnb.core.pencil import unit_theta_map
from alsnb.core.sample import Sample
from alsnb.errors import FitError
from alsnb.estimators.problem import Errors, Estimate, LazyErrors, Problem
from alsnb.geometry.classify import classify
from alsnb.geometry.distance import shortest_steps
from alsnb.inference import uncertainty
from alsnb.io.arrays import coordinates
from alsnb.numeric import EPS, Array, frozen
from alsnb.results import report, storage
from alsnb.search.selection import Candidate

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted polynomial ``theta . phi(d) = 0``. It is immutable, and shows as a report.

    Attributes
    ----------
    sigma
        The size of the noise, as estimated or given; None for OLS.
    n_points
        How many points the estimate rests on.
    """

    sigma: float | None
    n_points: int
    _problem: Problem
    _polynomial: Polynomial
    _lazy_errors: LazyErrors
    _notes: tuple[str, ...]
    _sample: Sample | None
    _kept: Array | None
    _outliers: Sample | None
    _comparison: tuple[Candidate, ...]

    @classmethod
    def _of(
        cls,
        cloud: Cloud,
        problem: Problem,
        estimate: Estimate,
        outliers: Sample | None,
        comparison: tuple[Candidate, ...],
    ) -> Fit:
        polynomial, sigma, errors, notes = estimate
        count = cloud.moments(polynomial.monomials.doubled).n_points
        notes = cloud.notes + notes
        return cls(
            sigma,
            count,
            problem,
            polynomial,
            errors,
            notes,
            cloud.sample,
            cloud.kept,
            outliers,
            comparison,
        )

    @property
    def basis(self) -> Basis:
        return self._problem.basis

    @property
    def method(self) -> str:
        return self._problem.method

    @property
    def theta(self) -> xr.DataArray:
        """The coefficients over ``term``, in the user's coordinates and of unit norm."""
        return self._by_term(self._theta, "theta")

    @property
    def equation(self) -> str:
        """The polynomial as text, without the terms that are only rounding."""
        polynomial = self._polynomial
        rounding = np.abs(self._scaling[0]).sum(1) * polynomial.negligible / 100
        rounding[np.abs(self._theta).argmax()] = 0
        terms = [
            f"({term})" if set(term) & set("+-") or (term[0].isdigit() and term != "1") else term
            for term in self.basis.terms
        ]
        order = np.argsort(-self.basis._term_degrees, kind="stable")
        theta = np.where(np.abs(self._theta) > rounding, self._theta, 0)
        return f"{write_sum(theta[order], [terms[k] for k in order])} = 0"

    @cached_property
    def shape(self) -> Any:
        """The kind and geometric parameters of a fit of degree 1 or 2; None above that."""
        return classify(self._polynomial, self.basis._is_round)

    @property
    def cov(self) -> xr.DataArray:
        """The covariance of theta over ``(term, term2)``. Raises FitError if there is none."""
        terms = list(self.basis.terms)
        root = self._theta_root
        return xr.DataArray(
            root @ root.T, {"term": terms, "term2": terms}, ("term", "term2"), "cov"
        )

    @property
    def stderr(self) -> xr.DataArray:
        """The standard errors of theta. Raises FitError if there are none."""
        return self._by_term(np.hypot.reduce(self._theta_root, axis=1, initial=0), "stderr")

    @property
    def shape_stderr(self) -> dict[str, Any]:
        """The standard errors of the shape's parameters. Raises FitError if there are none."""
        self._require_errors()
        if self._shape_errors is None:
            why = (
                "only degrees 1 and 2 have one"
                if self.shape is None
                else "the least noise changes its kind"
            )
            raise FitError(f"There are no errors for the shape: {why}. Use stderr, for theta.")
        return {name: np.copy(e) if np.ndim(e) else e for name, e in self._shape_errors.items()}

    @property
    def inliers(self) -> Array:
        """A mask of the rows that were used: not outliers, omitted or of weight 0."""
        return (
            np.broadcast_to(True, self.n_points) if self._kept is None else frozen(self._kept, bool)
        )

    @property
    def comparison(self) -> pd.DataFrame | None:
        """For ``model="auto"``, a row for each model tried; otherwise None."""
        return pd.DataFrame(self._comparison).set_index("model") if self._comparison else None

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What the user should know about this fit, in plain sentences."""
        notes = [*map(str, self._notes)]
        polynomial, errors = self._polynomial, self._errors
        if self.shape is not None and self.shape.kind == "empty":
            notes.append("No real point satisfies this equation. Check sigma and the model.")
        if isinstance(errors, Errors):
            round_ = self.basis._is_round
            notes += uncertainty.doubts(
                polynomial, self.shape, errors.root, self._shape_errors, round_
            )
        offset = np.max(np.abs(polynomial.frame.center) / polynomial.frame.scale)
        if offset > (1e-4 / EPS) ** (1 / self.basis.degree):
            notes.append(
                "This far from the origin, the terms of the equation cancel and rounding eats "
                "their sum. Use shape, evaluate and distance, which keep their digits."
            )
        return tuple(notes)

    def evaluate(self, points: Any) -> Array:
        """Return ``theta . phi(d)`` at each point."""
        return self._polynomial(coordinates(points, self.basis.variables)) / self._scaling[1]

    def distance(self, points: Any) -> Array:
        """Return each point's Euclidean distance to the curve or surface."""
        return np.linalg.norm(self._steps(coordinates(points, self.basis.variables)), axis=1)

    def project(self, points: Any) -> Array:
        """Return the nearest point of the curve or surface to each point.

        It is the nearest of all for degrees 1 and 2. Above that it is the better of two local
        searches; see docs/shapes.md for what that promises.
        """
        values = coordinates(points, self.basis.variables)
        return values + self._steps(values)

    def plot(self, *others: Fit, truth: Any = None, band: bool = True) -> Figure:
        """Return a figure of the points and the fit, with other fits and a true shape if given."""
        from alsnb.plots.figures import plot_fits

        return plot_fits([self, *others], truth, band)

    def plot_residuals(self) -> Figure:
        """Return a figure of the signed distances, in order and as a histogram."""
        from alsnb.plots.diagnostics import plot_residuals

        return plot_residuals(self)

    def to_dataset(self) -> xr.Dataset:
        """Return the results as a Dataset, ready for ``to_netcdf``."""
        return storage.to_dataset(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a JSON file from which `load` restores this fit exactly."""
        storage.save(self, path)

    def __repr__(self) -> str:
        return report.as_text(self)

    def _repr_html_(self) -> str:
        return report.as_html(self)

    def _by_term(self, values: Array, name: str) -> xr.DataArray:
        return _over_terms(self.basis).copy(deep=False, data=values).rename(name)

    def _steps(self, points: Array) -> Array:
        steps = shortest_steps(self._polynomial, points, np.eye(self.basis.q))
        if np.isnan(steps).any():
            raise FitError(
                "No real point of this polynomial was found, so there is no distance to it. "
                "Check sigma and the model."
            )
        return steps

    @cached_property
    def _scaling(self) -> tuple[Array, float]:
        """The map from the frame's coefficients to theta, and the norm that it divides by."""
        polynomial, norm = self._polynomial, self.basis._norm(self._problem.norm)
        matrix, length = unit_theta_map(self.basis, polynomial.frame, polynomial.coefficients, norm)
        if np.isnan(length):
            raise FitError(
                "In these coordinates the coefficients overflow. Move the points nearer to the "
                "origin, or change their unit."
            )
        return matrix, float(length)

    @cached_property
    def _theta(self) -> Array:
        return frozen(self._scaling[0] @ self._polynomial.coefficients)

    @cached_property
    def _errors(self) -> Errors | str:
        return self._lazy_errors()

    def _require_errors(self) -> Errors:
        if isinstance(self._errors, str):
            raise FitError(f"This fit has no standard errors: {self._errors}.")
        return self._errors

    @cached_property
    def _theta_root(self) -> Array:
        norm = self.basis._norm(self._problem.norm)
        root = self._scaling[0] @ self._require_errors().root
        return root - np.outer(self._theta, (norm @ self._theta) @ norm @ root)

    @cached_property
    def _shape_errors(self) -> dict[str, Any] | None:
        if self.shape is None or isinstance(self._errors, str):
            return None
        return uncertainty.shape_errors(
            self._polynomial, self.shape, self._errors.root, self.basis._is_round
        )


@lru_cache(maxsize=32)
def _over_terms(basis: Basis) -> xr.DataArray:
    return xr.DataArray(np.zeros(len(basis)), {"term": list(basis.terms)}, "term")


def load(path: str | os.PathLike[str]) -> Fit:
    """Return the fit that `Fit.save` wrote to ``path``."""
    return storage.load(path, Fit)

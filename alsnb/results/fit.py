"""The result of a fit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from alsnb.basis import Basis
from alsnb.errors import FitError, InputError
from alsnb.fitting.problem import Solution
from alsnb.geometry.distance import shortest_steps
from alsnb.inference.diagnosis.causes import findings_of
from alsnb.inference.diagnosis.verdict import trust_of, verdict_of
from alsnb.inference.uncertainty.spread import shape_errors_of
from alsnb.io.arrays import coordinates
from alsnb.numeric import Array, frozen
from alsnb.results import measures, storage
from alsnb.results.checks import Checks, notes_of
from alsnb.results.dataset import as_dataset
from alsnb.results.fit_report import report_on
from alsnb.results.measures import Measurement
from alsnb.results.report import Report
from alsnb.results.restore import Document
from alsnb.results.result import SavedResult
from alsnb.results.tables import fit_table
from alsnb.results.theta import by_term, covariance, equation_of, stderr_of, theta_map_of, theta_of
from alsnb.shapes.catalogue import AnyShape
from alsnb.shapes.queries import outside, steps_to

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Fit(SavedResult):
    """A fitted polynomial ``theta . phi(d) = 0``. It is immutable, and shows as a report."""

    _solution: Solution

    @property
    def sigma(self) -> float | None:
        """The size of the noise, as estimated or given; None for OLS."""
        return self._solution.sigma

    @property
    def n_points(self) -> int:
        """How many points the estimate rests on."""
        return self._solution.n_points

    @property
    def basis(self) -> Basis:
        return self._solution.basis

    @property
    def method(self) -> str:
        return self._solution.problem.method

    @property
    def theta(self) -> xr.DataArray:
        """The coefficients over ``term``, in the user's coordinates and of unit norm.

        A line or circle in space has two rows of them, over ``equation``.
        """
        return by_term(self.basis, theta_of(self._solution), "theta")

    @property
    def equation(self) -> str:
        """The polynomial as text, without the terms that are only rounding."""
        return equation_of(self._solution)

    @property
    def shape(self) -> AnyShape | None:
        """The kind and geometric parameters of a fit of degree 1 or 2; None above that."""
        return self._solution.shape

    @property
    def cov(self) -> xr.DataArray:
        """The covariance of theta over ``(term, term2)``. Raises FitError if there is none."""
        return covariance(self._solution)

    @property
    def stderr(self) -> xr.DataArray:
        """The standard errors of theta. Raises FitError if there are none."""
        return by_term(self.basis, stderr_of(self._solution), "stderr")

    @property
    def shape_stderr(self) -> dict[str, Any]:
        """The standard errors of the shape's parameters. Raises FitError if there are none.

        From few points they include Student's t, so that two of them still cover 95 %.
        """
        measures.require_uncertainty(self._solution)
        errors = shape_errors_of(self._solution) or {}
        return {name: np.copy(e) if np.ndim(e) else e for name, e in errors.items()}

    def shape_interval(self, level: float = 0.95) -> dict[str, tuple[Any, Any]]:
        """Return ``(low, high)`` for each of the shape's parameters.

        An interval holds the truth with probability ``level``. It is lopsided where a size is
        poorly known, and has an infinite end where the points set no limit. Raises FitError if
        the fit has no errors.
        """
        return measures.shape_interval(self._solution, level)

    @property
    def measures(self) -> pd.DataFrame:
        """The shape's usual quantities, such as ``diameter`` or ``slope``, and its parameters.

        Each row has a ``value``, its ``stderr``, and its 95 % interval from ``low`` to ``high``.
        Angles are in radians. If the fit has no errors, the last three columns are NaN.

        Examples
        --------
        >>> import alsnb
        >>> circle = alsnb.fit([[6, 2], [4, 6], [1, 7], [-4, 2], [1, -3]], "circle")
        >>> print(circle.measures.value["diameter"].round(6))
        10.0
        """
        return measures.table(self._solution)

    @property
    def inliers(self) -> Array:
        """A mask of the rows that were used: not outliers, omitted or of weight 0."""
        kept = self._solution.kept
        return np.broadcast_to(True, self.n_points) if kept is None else frozen(kept, bool)

    @property
    def comparison(self) -> pd.DataFrame | None:
        """For ``model="auto"``, a row for each model tried; otherwise None."""
        rows = self._solution.comparison
        return pd.DataFrame(rows).set_index("model") if rows else None

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know about this fit, in plain sentences."""
        return notes_of(self._solution)

    @property
    def trusted(self) -> bool | None:
        """False if a failed check matters, None if the checks cannot tell, and otherwise True."""
        return trust_of(self._solution)

    @property
    def verdict(self) -> str:
        """One or two plain sentences that say why the fit is trusted or not."""
        return str(verdict_of(self._solution).message)

    @property
    def checks(self) -> Checks:
        """The six tests of the fit's assumptions, by name. They are run when first asked for.

        Examples
        --------
        >>> import alsnb
        >>> check = alsnb.fit(alsnb.datasets.ellipse(), "circle").checks["model"]
        >>> check.passed, check.remedy
        (False, {'model': 'ellipse'})
        """
        return Checks(findings_of(self._solution))

    def evaluate(self, points: Any) -> Array:
        """Return ``theta . phi(d)`` at each point, with two columns for a curve in space."""
        values = self._solution.polynomial(coordinates(points, self.basis.variables))
        return values / theta_map_of(self._solution)[1]

    def distance(self, points: Any, signed: bool = False) -> Array:
        """Return each point's Euclidean distance to the curve or surface.

        If ``signed``, it is positive outside a named shape, or along a line's or plane's normal.
        For any other polynomial it has the sign of `evaluate`.
        """
        values = coordinates(points, self.basis.variables)
        distances = np.linalg.norm(self._steps(values), axis=1)
        if not signed:
            return distances
        if self._solution.family.equations > 1:
            raise InputError(
                "A curve in space has no sides, so its distances have no sign. Leave signed "
                "out, or take the points minus project(points) for the direction of each."
            )
        is_inside = outside(self.shape, self._solution.polynomial, values) < 0
        return np.where(is_inside, -distances, distances) + 0.0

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
        """Return a figure of the signed distances, in four views that show what the checks saw."""
        from alsnb.plots.diagnostics import plot_residuals

        return plot_residuals(self._solution)

    def to_dataset(self) -> xr.Dataset:
        """Return the results as a Dataset, ready for ``to_netcdf``."""
        return as_dataset(self._solution)

    def _report(self, whole: bool) -> Report:
        return report_on(self._solution)

    def _table(self, unit: str) -> pd.DataFrame:
        return fit_table(self._solution, unit)

    def _figures(self) -> list[Figure]:
        return [self.plot(), self.plot_residuals()]

    def _document(self) -> Document:
        return storage.fit_document(self._solution)

    def _steps(self, points: Array) -> Array:
        if (steps := steps_to(self.shape, points)) is None:
            steps = shortest_steps(self._solution.polynomial, points, np.eye(self.basis.q))
        if np.isnan(steps).any():
            raise FitError(
                "No real point of this polynomial was found, so there is no distance to it. "
                "Check sigma and the model."
            )
        return steps


def measure(function: Callable[..., Any], *fits: Fit, level: float = 0.95) -> Measurement:
    """Return any function of the fits' shapes, with its standard error and its interval.

    Parameters
    ----------
    function
        Takes one shape for each fit, and returns a number or an array of numbers.
    *fits
        Fits to separate points, whose errors are independent. A fit given twice counts as one.
    level
        The probability that the interval holds the truth.

    Returns
    -------
    Measurement
        Its ``value``, ``stderr``, ``low`` and ``high`` are arrays if the function's result is.

    Examples
    --------
    >>> import alsnb
    >>> hole = alsnb.datasets.ellipse(semi_axes=(1, 1)).points
    >>> holes = alsnb.fit(hole, "circle"), alsnb.fit(hole + [3, 4], "circle")
    >>> gap = alsnb.measure(lambda a, b: np.linalg.norm(a.center - b.center), *holes)
    >>> round(gap.value, 6), gap.low < 5 < gap.high
    (5.0, True)
    """
    if not callable(function) or not fits or not all(isinstance(each, Fit) for each in fits):
        raise InputError(
            "measure takes a function, and then a fit for each of its arguments, as in "
            "measure(lambda a, b: a.radius - b.radius, outer, inner)."
        )
    return measures.measure(function, [solution_of(each) for each in fits], level)


def solution_of(fit: Fit) -> Solution:
    """Return what stands behind a fit that the user hands back."""
    return fit._solution

"""The result of a fit."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from alsnb.algebra.basis import Basis
from alsnb.errors import FitError, InputError
from alsnb.geometry.kinds import AnyShape
from alsnb.geometry.sides import sides
from alsnb.io.arrays import coordinates
from alsnb.numeric import Array, frozen
from alsnb.results import labels, measures, report, storage
from alsnb.results.checks import Checks
from alsnb.results.measures import Measurement
from alsnb.results.record import Record

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted polynomial ``theta . phi(d) = 0``. It is immutable, and shows as a report."""

    _record: Record

    @property
    def sigma(self) -> float | None:
        """The size of the noise, as estimated or given; None for OLS."""
        return self._record.sigma

    @property
    def n_points(self) -> int:
        """How many points the estimate rests on."""
        return self._record.outcome.n_points

    @property
    def basis(self) -> Basis:
        return self._record.basis

    @property
    def method(self) -> str:
        return self._record.outcome.problem.method

    @property
    def theta(self) -> xr.DataArray:
        """The coefficients over ``term``, in the user's coordinates and of unit norm.

        A line or circle in space has two rows of them, over ``equation``.
        """
        return labels.by_term(self.basis, self._record.theta, "theta")

    @property
    def equation(self) -> str:
        """The polynomial as text, without the terms that are only rounding."""
        return self._record.equation

    @property
    def shape(self) -> AnyShape | None:
        """The kind and geometric parameters of a fit of degree 1 or 2; None above that."""
        return self._record.shape

    @property
    def cov(self) -> xr.DataArray:
        """The covariance of theta over ``(term, term2)``. Raises FitError if there is none."""
        return labels.covariance(self._record)

    @property
    def stderr(self) -> xr.DataArray:
        """The standard errors of theta. Raises FitError if there are none."""
        return labels.by_term(self.basis, self._record.stderr, "stderr")

    @property
    def shape_stderr(self) -> dict[str, Any]:
        """The standard errors of the shape's parameters. Raises FitError if there are none.

        From few points they include Student's t, so that two of them still cover 95 %.
        """
        measures.require_spread(self._record)
        errors = self._record.shape_errors or {}
        return {name: np.copy(e) if np.ndim(e) else e for name, e in errors.items()}

    def shape_interval(self, level: float = 0.95) -> dict[str, tuple[Any, Any]]:
        """Return ``(low, high)`` for each of the shape's parameters.

        An interval holds the truth with probability ``level``. It is lopsided where a size is
        poorly known, and has an infinite end where the points set no limit. Raises FitError if
        the fit has no errors.
        """
        return measures.shape_interval(self._record, level)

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
        return measures.table(self._record)

    @property
    def inliers(self) -> Array:
        """A mask of the rows that were used: not outliers, omitted or of weight 0."""
        kept = self._record.outcome.kept
        return np.broadcast_to(True, self.n_points) if kept is None else frozen(kept, bool)

    @property
    def comparison(self) -> pd.DataFrame | None:
        """For ``model="auto"``, a row for each model tried; otherwise None."""
        rows = self._record.outcome.comparison
        return pd.DataFrame(rows).set_index("model") if rows else None

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know about this fit, in plain sentences."""
        return self._record.notes

    @property
    def trusted(self) -> bool | None:
        """False if a failed check matters, None if the checks cannot tell, and otherwise True."""
        return self._record.trusted

    @property
    def verdict(self) -> str:
        """One or two plain sentences that say why the fit is trusted or not."""
        return self._record.verdict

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
        return Checks(self._record.findings)

    def evaluate(self, points: Any) -> Array:
        """Return ``theta . phi(d)`` at each point, with two columns for a curve in space."""
        values = self._record.polynomial(coordinates(points, self.basis.variables))
        return values / self._record.scaling[1]

    def distance(self, points: Any, signed: bool = False) -> Array:
        """Return each point's Euclidean distance to the curve or surface.

        If ``signed``, it is positive outside a named shape, or along a line's or plane's normal.
        For any other polynomial it has the sign of `evaluate`.
        """
        values = coordinates(points, self.basis.variables)
        distances = np.linalg.norm(self._steps(values), axis=1)
        if not signed:
            return distances
        return distances * sides(self.shape, self._record.polynomial, values) + 0.0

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

        return plot_residuals(self._record)

    def to_dataset(self) -> xr.Dataset:
        """Return the results as a Dataset, ready for ``to_netcdf``."""
        return labels.as_dataset(self._record)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a JSON file from which `load` restores this fit exactly."""
        storage.save(self._record, path)

    def __repr__(self) -> str:
        return report.as_text(self._record)

    def _repr_html_(self) -> str:
        return report.as_html(self._record)

    def _steps(self, points: Array) -> Array:
        steps = self._record.family.steps(self._record.polynomial, points)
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
    return measures.measure(function, [record_of(each) for each in fits], level)


def record_of(fit: Fit) -> Record:
    """Return what stands behind a fit that the user hands back."""
    return fit._record

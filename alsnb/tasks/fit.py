"""``fit``: options in, one trip through the estimators, a ``Fit`` out."""

from collections.abc import Mapping
from typing import Any

from alsnb.basis import Basis
from alsnb.core.noise import has_point_noise
from alsnb.errors import warn_of
from alsnb.fitting.clouds import Cloud, as_cloud
from alsnb.fitting.point_noise import noisy_cloud
from alsnb.fitting.problem import Options, Robust
from alsnb.fitting.solve import solve
from alsnb.io.choices import Tag
from alsnb.io.columns import Columns
from alsnb.io.source import as_source
from alsnb.results.fit import Fit


def fit(
    points: Any,
    model: int | str | Basis = 2,
    *,
    method: str = "als",
    sigma: float | None = None,
    noise_cov: Any = None,
    noise: Any = "gaussian",
    weights: Any = None,
    norm: Any = "bombieri",
    robust: bool | Robust = False,
    nan_policy: str = "raise",
    columns: Columns = None,
    tag: Tag = None,
    coordinates: str | None = None,
    errors: str = "auto",
    point_sigma: Any = None,
    fix: Mapping[str, Any] | None = None,
    bounds: Mapping[str, Any] | None = None,
) -> Fit:
    """Fit an implicit curve or surface ``theta . phi(d) = 0`` to noisy points.

    Parameters
    ----------
    points
        An ``(N, q)`` array, an OpenCV contour, a DataFrame, DataArray or Dataset, a path, an
        iterable of chunks, a Dask array or DataFrame, or `Moments`. It is never changed.
    model
        A degree, a `Basis`, ``"line"``, ``"plane"``, ``"circle"``, ``"sphere"``, ``"ellipse"``,
        ``"ellipsoid"``, ``"conic"``, ``"quadric"``, ``"cylinder"``, ``"cone"``, ``"torus"``,
        ``"parabola"``, ``"paraboloid"`` or ``"auto"``.
    method
        ``"als"`` (adjusted least squares), ``"ols"`` (ordinary least squares), ``"geometric"``
        (orthogonal distances) or ``"efficient"`` (consistent like ALS, with smaller errors).
    sigma
        The standard deviation of the noise, if it is known. By default it is estimated.
    noise_cov
        The noise has covariance ``sigma^2 * noise_cov``: a positive semidefinite matrix, or its
        diagonal. By default, the identity. An ``(N, q, q)`` array gives each point its own.
    noise
        ``"gaussian"``, ``"uniform"``, ``"laplace"``, or the moments ``[1, 0, 1, 0, m4, ...]``
        of a symmetric law.
    weights
        One for each point, not negative. Weight 2 gives the estimate of a point taken twice.
    norm
        The norm in which theta has length 1: ``"bombieri"``, ``"euclidean"``, or a weight for
        each term. It changes the curve only for OLS and for ALS with known sigma.
    robust
        True or a `Robust`, to find the outliers and leave them out.
    nan_policy
        ``"raise"`` or ``"omit"``, for points that hold NaN or infinity.
    columns
        The names or positions of the coordinates, where there are other columns too.
    tag
        Which of several tables in a file: the word that tags its rows, a sheet, or a group.
    coordinates
        What the columns hold, if not Cartesian coordinates: ``"polar"`` (an angle in degrees,
        then a radius), ``"db"`` (decibels, then degrees) or ``"lonlat"`` (fitted in metres).
    errors
        ``"independent"`` takes each point's error as its own, ``"blocks"`` allows for errors that
        neighbours share, and ``"auto"`` takes blocks where the independence check fails.
    point_sigma
        Each point's own noise: ``(N,)``, ``(N, q)``, or the names of the columns that hold it.
        It is relative, and ``sigma`` is its estimated factor; ``sigma=1`` trusts it.
    fix
        Known parameters of a named shape, as ``{"radius": 0.05}`` or ``{"center": [0, None]}``.
    bounds
        Limits on them, as ``{"radius": (0.05, 0.3)}``. None stands for no limit.

    Raises
    ------
    InputError
        The points or an option cannot be used.
    FitError
        The points have no fit, or more than one.

    Examples
    --------
    >>> circle = fit([[6, 2], [4, 6], [1, 7], [-4, 2], [1, -3]], "circle")
    >>> circle.shape.center.round(6), round(circle.shape.radius, 6)
    (array([1., 2.]), 5.0)
    """
    options = Options(model, method, sigma, None, noise, norm, robust, errors, fix, bounds)
    as_given = columns is None and tag is None and coordinates is None
    source = points if as_given else as_source(points, columns, tag, coordinates)
    cloud, noise_cov = cloud_with_noise(
        source, point_sigma, noise_cov, weights, nan_policy, options.needs_one_pass
    )
    solution = solve(cloud, options._replace(noise_cov=noise_cov))
    warn_of(solution.notes)
    return Fit(solution)


def cloud_with_noise(
    source: Any,
    point_sigma: Any,
    noise_cov: Any,
    weights: Any = None,
    nan_policy: str = "raise",
    one_pass: bool = False,
) -> tuple[Cloud, Any]:
    """Return the cloud, and the ``noise_cov`` of its fit: None if the points hold their own."""
    if has_point_noise(point_sigma, noise_cov):
        return noisy_cloud(source, point_sigma, noise_cov, weights, nan_policy), None
    return as_cloud(source, weights, nan_policy, one_pass=one_pass), noise_cov

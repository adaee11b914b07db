"""``fit``: options in, one trip through the estimators, a ``Fit`` out."""

from typing import Any

import numpy as np

from alsnb.algebra.basis import Basis
from alsnb.algebra.multidegrees import LowerSet
from alsnb.clouds.cloud import ArrayCloud, Cloud
from alsnb.clouds.sources import as_cloud
from alsnb.core.noise import as_noise
from alsnb.core.sample import Sample
from alsnb.errors import InputError, warn_of
from alsnb.estimators.algebraic import fit_algebraic
from alsnb.estimators.constrained import with_promised_shape
from alsnb.estimators.efficient import fit_efficient, moments_needed
from alsnb.estimators.geometric import fit_geometric
from alsnb.estimators.problem import Estimate, Problem
from alsnb.io.columns import Columns
from alsnb.models.named import Model, as_model
from alsnb.results.fit import Fit
from alsnb.search.robust import Robust, consensus, find_inliers
from alsnb.search.selection import Candidate, candidates, select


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
) -> Fit:
    """Fit an implicit curve or surface ``theta . phi(d) = 0`` to noisy points.

    Parameters
    ----------
    points
        An ``(N, q)`` array, an OpenCV contour, a DataFrame, DataArray or Dataset, a path, an
        iterable of chunks, a Dask array or DataFrame, or `Moments`. It is never changed.
    model
        A degree, a `Basis`, ``"line"``, ``"plane"``, ``"circle"``, ``"sphere"``, ``"ellipse"``,
        ``"ellipsoid"``, ``"conic"``, ``"quadric"`` or ``"auto"``.
    method
        ``"als"`` (adjusted least squares), ``"ols"`` (ordinary least squares), ``"geometric"``
        (orthogonal distances) or ``"efficient"`` (consistent like ALS, with smaller errors).
    sigma
        The standard deviation of the noise, if it is known. By default it is estimated.
    noise_cov
        The noise has covariance ``sigma^2 * noise_cov``: a positive semidefinite matrix, or its
        diagonal. By default, the identity.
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
    one_pass = not robust and method != "geometric"
    cloud = as_cloud(points, weights, nan_policy, columns, one_pass)
    result = fit_cloud(cloud, model, method, sigma, noise_cov, noise, norm, robust)
    warn_of(result._notes)
    return result


def fit_cloud(
    cloud: Cloud,
    model: Any = 2,
    method: str = "als",
    sigma: float | None = None,
    noise_cov: Any = None,
    noise: Any = "gaussian",
    norm: Any = "bombieri",
    robust: bool | Robust = False,
) -> Fit:
    """Fit a cloud, which keeps its moments for the next fit. Caveats are not yet warnings."""
    auto = isinstance(model, str) and model == "auto"
    if auto and not isinstance(norm, str):
        raise InputError(
            'Weights as the norm need a fixed basis, so they do not go with model="auto".'
        )
    if not isinstance(robust, bool | np.bool_ | Robust):
        raise InputError(f"robust must be True, False or a Robust(...); got {robust!r}.")
    models = candidates(cloud.names) if auto else [as_model(model, cloud.names)]
    problem = Problem.of(
        models[0], method, sigma, as_noise(len(cloud.names), noise_cov, noise), norm
    )
    if method == "geometric":
        cloud.in_memory('method="geometric"')

    comparison: tuple[Candidate, ...] = ()
    outliers = None
    if robust:
        whole = cloud.in_memory("robust")
        settings = robust if isinstance(robust, Robust) else Robust()
        if auto:
            problem, comparison = _select_robustly(whole, models, problem, settings)
        inliers = find_inliers(whole, problem, settings)
        cloud, outliers = whole.subset(inliers), Sample.of(whole.values[~inliers])
    elif auto:
        if cloud.sample is None:  # A stream has one pass, so take all that any winner needs.
            cloud.moments(max((_support(problem._replace(model=m)) for m in models), key=len))
        chosen, comparison = select(cloud, models, problem.noise)
        problem = problem._replace(model=chosen)

    return Fit._of(cloud, problem, _estimate(cloud, problem), outliers, comparison)


def _support(problem: Problem) -> LowerSet:
    efficient = problem.method == "efficient"
    return moments_needed(problem) if efficient else problem.basis._monomials.doubled


def _estimate(cloud: Cloud, problem: Problem) -> Estimate:
    cloud.moments(_support(problem))
    estimate = fit_algebraic(cloud, problem)
    if problem.method == "geometric":
        estimate = fit_geometric(cloud, problem, estimate)
    elif problem.method == "efficient":
        estimate = fit_efficient(cloud, problem, estimate)
    return with_promised_shape(cloud, problem, estimate)


def _select_robustly(
    cloud: ArrayCloud, models: list[Model], problem: Problem, settings: Robust
) -> tuple[Problem, tuple[Candidate, ...]]:
    """Take the inliers of the simplest model that is nearly the best, and choose on those."""
    searchable = [m for m in models[1:] if len(m.basis) <= min(15, len(cloud.values) // 3)]
    problems = [problem._replace(model=model) for model in [models[0], *searchable]]
    costs = np.array([consensus(cloud, each, settings).cost for each in problems])
    rough = problems[int(np.argmax(costs <= costs.min() + 0.25))]
    inliers = cloud.subset(find_inliers(cloud, rough, settings))
    chosen, comparison = select(inliers, models, problem.noise)
    return problem._replace(model=chosen), comparison

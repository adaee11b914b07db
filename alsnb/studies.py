"""Monte Carlo experiments, and the lower bound that they are measured against."""

import itertools
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from alsnb.core.noise import as_covariance
from alsnb.datasets import Simulation, true_polynomial
from alsnb.errors import FitWarning, InputError, whole_number
from alsnb.numeric import Array
from alsnb.tasks.many.fit_many import fit_many

__all__ = ["angle_error", "kcr_bound", "monte_carlo", "plot_errors"]

Method = Mapping[str, Any] | Callable[[Array], ArrayLike | None]
_BATCH_POINTS = 2**20
_SINGULAR = 1e-20  # A squared gradient under this share of the largest marks a singular point.


def angle_error(theta: ArrayLike, truth: ArrayLike) -> Any:
    """Return the sine of the angle between coefficient vectors, along the last axis.

    Examples
    --------
    >>> float(angle_error([0, -2], [0, 1])), float(angle_error([1, 0], [0, 1]))
    (0.0, 1.0)
    """
    first, second = (
        np.asarray(v) / np.linalg.norm(v, axis=-1, keepdims=True)
        for v in (np.asarray(theta), np.asarray(truth))
    )
    return np.linalg.norm(first - np.vecdot(first, second)[..., None] * second, axis=-1)


def kcr_bound(data: Simulation, noise_cov: ArrayLike | None = None) -> float:
    """Return the least RMS `angle_error` that an unbiased fit can have, for small Gaussian noise.

    This is the Kanatani-Cramer-Rao bound. True points at which the gradient vanishes, such as
    a crossing, are left out: the bound is not defined there.
    """
    gradients = true_polynomial(data).slope(data.true_points)[1]
    variances = np.vecdot(gradients @ as_covariance(noise_cov, data.basis.q), gradients)
    regular = variances > _SINGULAR * variances.max()
    design = data.basis.vandermonde(data.true_points[regular]).values / np.sqrt(variances[regular])
    sizes = np.linalg.svd(design, compute_uv=False)[: len(data.basis) - 1]
    if len(sizes) < len(data.basis) - 1:
        raise InputError("The bound needs as many points as the model has parameters. Add some.")
    return float(data.sigma * np.linalg.norm(1 / sizes) / np.linalg.norm(data.theta))


def monte_carlo(
    generator: Callable[..., Simulation],
    methods: Sequence[str] | Mapping[str, Method] = ("ols", "als"),
    *,
    runs: int = 100,
    seed: int = 0,
    progress: bool = True,
    **settings: Any,
) -> xr.Dataset:
    """Draw data again and again, fit it by each method, and measure the errors.

    Parameters
    ----------
    generator
        A function of `alsnb.datasets`, or one like it.
    methods
        Names of methods; or labels, each with options for `alsnb.fit` or with a function from
        points to theta in the generator's basis (None if it fails). All see the same points.
    runs, seed, progress
        Draws for each setting, the seed of them all, and whether to show a progress bar.
    **settings
        Arguments of the generator. Each that is a list, range or array becomes a dimension;
        a tuple is passed whole.

    Returns
    -------
    xarray.Dataset
        Over ``estimator`` and the settings. For each run its ``error`` (`angle_error`, or 1 if
        the fit failed), ``ok`` and ``sigma_hat``. Over the runs: ``rms_error``, which is the
        paper's spread, ``variance_error`` (the RMS error of sigma^2), and ``bound`` (`kcr_bound`).

    Examples
    --------
    >>> from alsnb.datasets import ellipse
    >>> monte_carlo(ellipse, n=[100, 1000], runs=5, progress=False).rms_error.dims
    ('n', 'estimator')
    """
    from tqdm.auto import tqdm

    labelled = methods if isinstance(methods, Mapping) else {m: {"method": m} for m in methods}
    swept = {k: list(v) for k, v in settings.items() if isinstance(v, list | range | np.ndarray)}
    cells = [
        settings | dict(zip(swept, v, strict=True)) for v in itertools.product(*swept.values())
    ]
    results = np.empty((len(cells), len(labelled), 2, whole_number("runs", runs, 1)))
    truths = np.empty((len(cells), 2))
    with tqdm(total=len(cells) * runs, unit="run", leave=False, disable=not progress) as bar:
        for k, cell in enumerate(cells):
            first = generator(seed=[seed, k, 0], **cell)
            truths[k] = first.sigma, kcr_bound(first, cell.get("noise_cov"))
            step = max(min(_BATCH_POINTS // len(first.points), 25), 1)
            for start in range(0, runs, step):
                batch = range(start, min(start + step, runs))
                points = np.stack([generator(seed=[seed, k, run], **cell).points for run in batch])
                results[k][..., batch] = [_errors(m, points, first) for m in labelled.values()]
                bar.update(len(batch))

    grid = [len(values) for values in swept.values()]
    coords = {**swept, "estimator": list(labelled)}
    errors, sigmas = (
        xr.DataArray(results[:, :, k].reshape(*grid, -1, runs), coords, (*coords, "run"))
        for k in (0, 1)
    )
    sigma, bound = (xr.DataArray(values.reshape(grid), swept, tuple(swept)) for values in truths.T)
    return xr.Dataset(
        {
            "error": errors.fillna(1),
            "ok": errors.notnull(),
            "sigma_hat": sigmas,
            "rms_error": (errors.fillna(1) ** 2).mean("run") ** 0.5,
            "variance_error": ((sigmas**2 - sigma**2) ** 2).mean("run") ** 0.5,
            "bound": bound,
        },
        attrs={"seed": seed},
    )


def plot_errors(errors: xr.DataArray, title: str = "", slope: float | None = None) -> Any:
    """Return a log-log figure of errors over one setting and ``estimator``.

    A ``slope`` adds a dotted guide under the curves: -0.5 for errors that fall as 1 / sqrt(N).
    """
    from alsnb.plots import style
    from alsnb.plots.diagnostics import draw_errors
    from alsnb.plots.figures import curve

    if errors.ndim != 2 or "estimator" not in errors.dims:
        raise InputError(f"Select one setting and estimator as dimensions; got {errors.dims}.")
    figure = draw_errors(errors).figure().update_layout(height=380)
    if slope is not None:
        x = errors[next(dim for dim in errors.dims if dim != "estimator")]
        guide = x**slope * (errors / x**slope).min() / 1.5
        figure.add_trace(curve(np.c_[x, guide], f"slope {slope:g}", style.NEUTRAL, dash="dot"))
    if title:
        figure.update_layout(title={"text": style.text(title), "y": 0.96}, margin_t=70)
    return figure


def _errors(method: Method, points: Array, truth: Simulation) -> tuple[Array, Array]:
    """Return each set's angle error and sigma, with NaN where there is none."""
    if callable(method):
        failure = np.full(len(truth.basis), np.nan)
        thetas = [failure if (theta := method(each)) is None else theta for each in points]
        return angle_error(np.array(thetas), truth.theta), np.full(len(points), np.nan)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)  # A poor fit shows in its error.
        fits = fit_many(points, truth.basis, **dict[str, Any](method, errors=None))
    return angle_error(fits.theta, truth.theta), fits.sigma.values

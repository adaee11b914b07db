"""``fit_many``: the core run on many sets at once, and ``fit`` on those that need more."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from alsnb.algebra.basis import Basis
from alsnb.clouds.batches import Sets
from alsnb.clouds.cloud import Cloud
from alsnb.clouds.set_noise import NoisySets, is_per_point
from alsnb.clouds.sources import as_cloud
from alsnb.consensus.robust import Robust
from alsnb.errors import Caveat, FitError, InputError, one_of, warn_of
from alsnb.fitting.solve import Options, solve
from alsnb.io.arrays import default_names
from alsnb.models.named import NAMES, usual_dimension
from alsnb.results.record import Record
from alsnb.results.table import Table
from alsnb.tasks.together import fit_together, suits_batches


def fit_many(
    sets: Any,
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
    errors: str | None = "independent",
    checks: bool = False,
    point_sigma: Any = None,
    fix: Mapping[str, Any] | None = None,
    bounds: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Fit one model to each of many sets of points, with the options and results of `fit`.

    ``sets`` is an array ``(..., N, q)``, a DataArray whose other dimensions and coordinates
    carry through, or a list of sets of any lengths, such as OpenCV's contours. ``weights``,
    ``point_sigma`` and a ``noise_cov`` for each point are arranged as the sets are.

    The Dataset has ``theta``, ``sigma``, ``n_points``, ``ok``, ``reason``, ``note``, and for
    degrees 1 and 2 ``kind`` and the shape's parameters. A set that fails has ``ok`` False, a
    reason, and NaN for numbers. So has the shape of a conic or quadric that is not closed.

    Standard errors are ``stderr`` for theta, and ``center_stderr`` and so on for the shape; where
    there are none, ``stderr_note`` says why. They take the points to be independent.
    ``errors="auto"`` and ``"blocks"`` are as in `fit`, at its speed, and None leaves them out.

    ``checks=True`` runs those of `Fit.checks` on each set, and adds ``passed`` (1, 0, or NaN where
    a check cannot tell), ``message`` and ``remedy`` over the dimension ``check``.

    Examples
    --------
    >>> square = np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])
    >>> found = fit_many([square, 2 * square, square[:2]], "circle")
    >>> found.ok.values, found.radius.values.round(6)
    (array([ True,  True, False]), array([ 1.,  2., nan]))
    """
    if isinstance(model, str) and model == "auto":
        raise InputError('fit_many needs one model for all sets, so it does not take model="auto".')
    one_of("nan_policy", nan_policy, ("raise", "omit"))
    source = Sets(sets, weights)
    noisy = (
        NoisySets(source, point_sigma, noise_cov) if is_per_point(point_sigma, noise_cov) else None
    )
    names = (noisy or source).names or default_names(_usual_dimension(model))
    shared_cov, kind = None if noisy else noise_cov, "independent" if errors is None else errors
    options = Options(model, method, sigma, shared_cov, noise, norm, robust, kind, fix, bounds)
    problem = options.problem(names, np.eye(len(names))[None] if noisy else None)
    table = Table(problem.family, len(source.points), errors is not None, bool(checks))

    settings = Robust() if robust is True else robust or None
    if suits_batches(problem) and not checks and isinstance(settings, Robust | None):
        for rows, results in fit_together(source, problem, settings, table.errors):
            table.enter_batch(rows, results)
    caveats = 0
    for row in np.flatnonzero(~table.columns["ok"]).tolist():
        try:
            outcome = solve(_cloud(source, noisy, row, names, nan_policy), options)
            table.enter_record(row, Record(outcome))
            caveats += any(isinstance(note, Caveat) for note in outcome.notes)
        except (InputError, FitError) as error:
            table.enter(row, {"reason": str(error)})
    if caveats:
        warn_of([Caveat(f'{caveats:,} of the fits come with a caveat. Read the result\'s "note".')])

    found = table.dataset(source.dims, source.shape, source.coords)
    return found.assign_attrs(model=problem.family.name, method=method)


def _cloud(
    source: Sets, noisy: NoisySets | None, row: int, names: tuple[str, ...], nan_policy: str
) -> Cloud:
    weights = None if source.weights is None else source.weights[row]
    cloud = (
        noisy.cloud(row, weights, nan_policy)
        if noisy
        else as_cloud(source.points[row], weights, nan_policy)
    )
    if isinstance(source.points, list) and cloud.names != names:
        raise InputError(f"This set has the columns {cloud.names}, and most have {names}.")
    cloud.names = names
    return cloud


def _usual_dimension(model: Any) -> int:
    """Return the dimension to assume when no set has any points."""
    if isinstance(model, Basis):
        return model.q
    return usual_dimension(model) if model in NAMES else 2

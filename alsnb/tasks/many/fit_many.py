"""``fit_many``: the core run on many sets at once, and ``fit`` on those that need more."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from alsnb.basis import Basis
from alsnb.core.multidegrees import default_names
from alsnb.core.noise import has_point_noise
from alsnb.errors import FitError, InputError, message_of, one_of, warn_of
from alsnb.fitting.clouds import Cloud, as_cloud, is_lazy
from alsnb.fitting.problem import Options, Robust, settings_of
from alsnb.fitting.solve import solve
from alsnb.io.arrays import as_attributes
from alsnb.io.choices import Tag
from alsnb.io.columns import Columns
from alsnb.io.source import as_source
from alsnb.notes import PYTHON, Caveat, Option, Wording, caveats_among
from alsnb.results.many.table import FitTable
from alsnb.shapes.catalogue import NAMES, usual_dimension
from alsnb.tasks.many.groups import By, split
from alsnb.tasks.many.set_noise import NoisySets
from alsnb.tasks.many.sets import Sets
from alsnb.tasks.many.together import fit_together, suits_batches
from alsnb.tasks.many.workers import FittedSets, fit_on_workers


def fit_many(
    sets: Any,
    model: int | str | Basis = 2,
    *,
    by: By | None = None,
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
    columns: Columns = None,
    tag: Tag = None,
    coordinates: str | None = None,
) -> xr.Dataset:
    """Fit one model to each of many sets of points, with the options and results of `fit`.

    ``sets`` is an array ``(..., N, q)``, a DataArray whose other dimensions and coordinates
    carry through, or a list of sets of any lengths, such as OpenCV's contours. ``weights``,
    ``point_sigma`` and a ``noise_cov`` for each point are arranged as the sets are.

    With ``by``, ``sets`` is one long table or a file, and each value of those columns makes a set
    and labels its result. ``weights`` and ``point_sigma`` may then name columns. A Dask DataFrame,
    or a DataArray that is chunked over its sets, is fitted on Dask's workers.

    The Dataset has ``theta``, ``sigma``, ``n_points``, ``ok``, ``reason``, ``note``, and for
    degrees 1 and 2 ``kind`` and the shape's parameters and measures. A set that fails has ``ok``
    False, a reason, and NaN for numbers. So has the shape of a conic or quadric that is not closed.

    Standard errors are ``stderr`` for theta, and ``center_stderr`` and so on for the shape; where
    there are none, ``stderr_note`` says why. They take the points to be independent.
    ``errors="auto"`` and ``"blocks"`` are as in `fit`, at its speed, and None leaves them out.

    ``checks=True`` runs those of `Fit.checks` on each set. It adds ``trusted`` (1, 0, or NaN where
    the checks cannot tell) and ``verdict``, and over the dimension ``check`` it adds ``passed``,
    ``matters``, ``message`` and ``remedy``.

    Examples
    --------
    >>> square = np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])
    >>> found = fit_many([square, 2 * square, square[:2]], "circle")
    >>> found.ok.values, found.radius.values.round(6)
    (array([ True,  True, False]), array([ 1.,  2., nan]))
    """
    one_of("nan_policy", nan_policy, ("raise", "omit"))
    kind = "independent" if errors is None else errors
    options = Options(model, method, sigma, None, noise, norm, robust, kind, fix, bounds)
    reading = {"columns": columns, "tag": tag, "coordinates": coordinates}
    run = ManyFits(options, errors is not None, bool(checks), nan_policy, by, reading).run
    per_point = {"weights": weights, "point_sigma": point_sigma, "noise_cov": noise_cov}
    result = fit_on_workers(run, sets, by, per_point) if is_lazy(sets) else run(sets, **per_point)
    notes = result.notes
    if result.caveats:
        notes += (Caveat(f'{result.caveats:,} of the fits come with a caveat. Read their "note".'),)
    warn_of(notes)
    return result.dataset.assign_attrs(as_attributes(result.notes))


class ManyFits(NamedTuple):
    """The options that all sets share. It can be sent to a worker with some of the sets."""

    options: Options
    errors: bool
    checks: bool
    nan_policy: str
    by: By | None
    reading: dict[str, Any]
    wording: Wording = PYTHON

    def run(self, sets: Any, weights: Any, point_sigma: Any, noise_cov: Any) -> FittedSets:
        if isinstance(self.options.model, str) and self.options.model == "auto":
            auto = Option("model", "auto")
            raise InputError(
                "fit_many needs one model for all sets, so it does not take ", auto, "."
            )
        if self.by is None:
            return self._fit(Sets(sets, weights, **self.reading), point_sigma, noise_cov)
        groups = split(as_source(sets, **self.reading), self.by, weights, point_sigma, noise_cov)
        found = self._fit(Sets.of_groups(groups), groups.point_sigma, groups.noise_cov)
        return found._replace(notes=groups.notes)

    def _fit(self, source: Sets, point_sigma: Any, noise_cov: Any) -> FittedSets:
        noisy, options = None, self.options._replace(noise_cov=noise_cov)
        if has_point_noise(point_sigma, noise_cov):
            noisy, options = NoisySets(source, point_sigma, noise_cov), self.options
        names = (noisy or source).names or default_names(_usual_dimension(options.model))
        problem = options.problem(names, np.eye(len(names))[None] if noisy else None)
        table = FitTable(problem.family, len(source.points), self.errors, self.checks, self.wording)
        if suits_batches(problem) and not self.checks:
            with suppress(InputError):  # A bad option is then each set's reason.
                blocks = source.blocks(self.nan_policy == "omit")
                robust = settings_of(options.robust)
                for rows, results in fit_together(blocks, problem, robust, self.errors):
                    table.enter_batch(rows, results)
        caveats = 0
        for row in np.flatnonzero(~table.columns["ok"]).tolist():
            try:
                solution = solve(_cloud(source, noisy, row, names, self.nan_policy), options)
                table.enter_solution(row, solution)
                caveats += bool(caveats_among(solution.notes))
            except (InputError, FitError) as error:
                table.enter(row, {"reason": self.wording(message_of(error))})
        found = table.dataset(source.dims, source.shape, source.coords)
        return FittedSets(
            found.assign_attrs(model=problem.family.name, method=options.method), caveats
        )


def _cloud(
    source: Sets, noisy: NoisySets | None, row: int, names: tuple[str, ...], nan_policy: str
) -> Cloud:
    weights = None if source.weights is None else source.weights[row]
    cloud = (
        noisy.cloud(row, weights, nan_policy)
        if noisy
        else as_cloud(source.source(row), weights, nan_policy)
    )
    if cloud.names != names:
        raise InputError(f"This set has the columns {cloud.names}, and most have {names}.")
    return cloud


def _usual_dimension(model: Any) -> int:
    """Return the dimension to assume when no set has any points."""
    if isinstance(model, Basis):
        return model.q
    return usual_dimension(model) if model in NAMES else 2

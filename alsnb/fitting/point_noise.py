"""Points that each bring their own noise: ``point_sigma``, or a ``noise_cov`` for each."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from alsnb.core.noise import as_covariance, has_point_noise, square_roots
from alsnb.errors import InputError
from alsnb.fitting.clouds import ArrayCloud, as_cloud
from alsnb.io.arrays import Points, aligned, real_array
from alsnb.io.source import PointSource, as_source
from alsnb.notes import Aside, Note, Option
from alsnb.numeric import Array

Places = Sequence[str | int]  # Columns, by name or by position.


def error_columns(point_sigma: Any) -> list[str]:
    """Return the names in ``point_sigma``, if it names columns."""
    names = [point_sigma] if isinstance(point_sigma, str) else point_sigma
    named = isinstance(names, list | tuple) and all(isinstance(name, str) for name in names)
    return list(names) if named else []


class OwnColumns(NamedTuple):
    """Points with what their other columns hold, which is None where no column was named."""

    points: Points
    weights: Array | None
    point_sigma: Array | None
    labels: dict[str, Any]


def read_own_columns(
    source: PointSource, weighing: Places = (), errors: Places = (), labels: Places = ()
) -> OwnColumns:
    """Read the points together with the columns of their weights, their noise and their labels."""
    if source.converts and len(errors) > 1:
        raise InputError(
            "The errors in several columns are not converted with the coordinates. Give ",
            Option("point_sigma"),
            " one column, or an array of errors in the converted coordinates.",
        )
    others = list(dict.fromkeys([*weighing, *errors]))
    points, values, found = source.read_with(others, labels)
    sigmas = values[:, [others.index(name) for name in errors]] if errors else None
    return OwnColumns(points, values[:, 0] if weighing else None, sigmas, found)


def noisy_cloud(
    source: Any, point_sigma: Any, noise_cov: Any, weights: Any = None, nan_policy: str = "raise"
) -> ArrayCloud:
    """Return a cloud whose ``factors`` hold both ``point_sigma`` and ``noise_cov``."""
    source = as_source(source)
    weights = aligned(weights, source.data)
    if names := error_columns(point_sigma):
        source, _, point_sigma, _ = read_own_columns(source, errors=names)
    else:
        point_sigma = aligned(point_sigma, source.data, "point_sigma")
    option = Option("noise_cov" if point_sigma is None else "point_sigma")
    bare = as_cloud(source, weights, nan_policy).in_memory(option)
    rows = np.arange(len(bare.values)) if bare.kept is None else np.flatnonzero(bare.kept)
    count, q = len(bare.values if bare.kept is None else bare.kept), len(bare.names)
    factors = _deviations(point_sigma, count, q)[rows, :, None] * _roots(noise_cov, count, q, rows)

    cloud = ArrayCloud(bare.values, bare.names, bare.weights, factors)
    cloud.notes, cloud.kept = bare.notes, bare.kept
    known = np.isfinite(factors).all((1, 2))
    bad = ~factors.any((1, 2)) | (~known & (nan_policy != "omit"))
    if bad.any():
        raise InputError(
            option,
            f" gives the point in row {rows[bad][0]} (counting from 0) no noise, or an "
            "unknown one. Give it a small one, or remove the row",
            Aside("nan_policy", Note(", or for NaN ", Option("nan_policy", "omit", "use"))),
            ".",
        )
    if not known.all():
        cloud = cloud.subset(known)
        cloud.notes += (f"Left out {(~known).sum():,} of the points, whose noise is unknown.",)
    return cloud


def _deviations(point_sigma: Any, count: int, q: int) -> Array:
    values = np.ones(count) if point_sigma is None else real_array(point_sigma, "point_sigma")
    if values.shape not in ((count,), (count, 1), (count, q)):
        raise InputError(
            Option("point_sigma"),
            f" needs one number or {q} for each of {count:,} points, or the names of "
            f"as many columns; got shape {values.shape}. For noise that all points share, use "
            "sigma and ",
            Option("noise_cov"),
            ". With other columns too, pick the coordinates ",
            Option("columns", verb="with"),
            ".",
        )
    if (values < 0).any():
        row = np.argwhere(values < 0)[0, 0]
        raise InputError(
            Option("point_sigma"), f" holds standard deviations, but row {row} is negative."
        )
    return values.reshape(count, -1).astype(float)


def _roots(noise_cov: Any, count: int, q: int, rows: Array) -> Array:
    if not has_point_noise(None, noise_cov):
        return square_roots(as_covariance(noise_cov, q)[None], rows)
    covs = real_array(noise_cov, "noise_cov")
    if covs.shape != (count, q, q):
        raise InputError(
            f"A noise_cov for each point needs shape {(count, q, q)}; got {covs.shape}."
        )
    return square_roots(covs[rows].astype(float), rows)

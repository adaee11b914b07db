"""Points that each bring their own noise: ``point_sigma``, or a ``noise_cov`` for each."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from alsnb.algebra import covariance
from alsnb.clouds.cloud import ArrayCloud, Cloud
from alsnb.clouds.sources import as_cloud
from alsnb.errors import InputError
from alsnb.io.arrays import Points, aligned, real_array
from alsnb.io.source import PointSource, as_source
from alsnb.numeric import Array

Places = Sequence[str | int]  # Columns, by name or by position.


def has_point_noise(point_sigma: Any, noise_cov: Any) -> bool:
    """Say whether each point has its own noise, in one set of points or in many."""
    depth = 0
    while isinstance(noise_cov, list | tuple) and noise_cov:
        noise_cov, depth = noise_cov[0], depth + 1
    return point_sigma is not None or depth + np.ndim(noise_cov) >= 3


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
            "The errors in several columns are not converted with the coordinates. Give "
            "point_sigma one column, or an array of errors in the converted coordinates."
        )
    others = list(dict.fromkeys([*weighing, *errors]))
    points, values, found = source.read_with(others, labels)
    sigmas = values[:, [others.index(name) for name in errors]] if errors else None
    return OwnColumns(points, values[:, 0] if weighing else None, sigmas, found)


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
    option = "A noise_cov for each point" if point_sigma is None else "point_sigma"
    plain = as_cloud(source, weights, nan_policy).in_memory(option)
    rows = np.arange(len(plain.values)) if plain.kept is None else np.flatnonzero(plain.kept)
    count, q = len(plain.values if plain.kept is None else plain.kept), len(plain.names)
    factors = _deviations(point_sigma, count, q)[rows, :, None] * _roots(noise_cov, count, q, rows)

    cloud = ArrayCloud(plain.values, plain.names, plain.weights, factors)
    cloud.notes, cloud.kept = plain.notes, plain.kept
    known = np.isfinite(factors).all((1, 2))
    bad = ~factors.any((1, 2)) | (~known & (nan_policy != "omit"))
    if bad.any():
        raise InputError(
            f"{option} gives the point in row {rows[bad][0]} (counting from 0) no noise, or an "
            'unknown one. Give it a small one, remove the row, or for NaN use nan_policy="omit".'
        )
    if not known.all():
        cloud = cloud.subset(known)
        cloud.notes += (f"Left out {(~known).sum():,} of the points, whose noise is unknown.",)
    return cloud


def _deviations(point_sigma: Any, count: int, q: int) -> Array:
    values = np.ones(count) if point_sigma is None else real_array(point_sigma, "point_sigma")
    if values.shape not in ((count,), (count, 1), (count, q)):
        raise InputError(
            f"point_sigma needs one number or {q} for each of {count:,} points, or the names of "
            f"as many columns; got shape {values.shape}. For noise that all points share, use "
            "sigma and noise_cov. With other columns too, pick the coordinates with columns=."
        )
    if (values < 0).any():
        row = np.argwhere(values < 0)[0, 0]
        raise InputError(f"point_sigma holds standard deviations, but row {row} is negative.")
    return values.reshape(count, -1).astype(float)


def _roots(noise_cov: Any, count: int, q: int, rows: Array) -> Array:
    if not has_point_noise(None, noise_cov):
        return covariance.square_roots(covariance.as_covariance(noise_cov, q)[None], rows)
    covs = real_array(noise_cov, "noise_cov")
    if covs.shape != (count, q, q):
        raise InputError(
            f"A noise_cov for each point needs shape {(count, q, q)}; got {covs.shape}."
        )
    return covariance.square_roots(covs[rows].astype(float), rows)

"""Subspace clustering (section 5.2.1), carried through to normals and labels.

A union of n hyperplanes is one polynomial of degree n, whose gradient on each is its normal.
ALS finds the polynomial, the gradients propose hyperplanes, and a mixture model refines them.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from alsnb.basis import Basis
from alsnb.core.multidegrees import up_to
from alsnb.core.polynomial import oriented
from alsnb.core.sums import Sample
from alsnb.errors import FitError, InputError, warn_of, whole_number
from alsnb.fitting.clouds import ArrayCloud, as_cloud
from alsnb.fitting.problem import Options, Robust, Solution, settings_of
from alsnb.fitting.solve import solve
from alsnb.geometry.distance import signed_distances
from alsnb.io.arrays import OMIT, check_finite
from alsnb.io.columns import Columns
from alsnb.notes import Caveat, Message
from alsnb.numeric import Array, frozen, least_ratio, nonzero, unit
from alsnb.results.fit import Fit
from alsnb.search.cloud import solve_several

_PROPOSALS = 300
_SEARCH_POINTS = 2000
_MISFIT = 3  # In sigmas. Points that are this far from the hyperplanes, as an RMS, are not on them.
_LEAST_VARIANCE = 1e-24  # In the frame. Exact points would otherwise leave none to divide by.


@dataclass(frozen=True, eq=False, repr=False)
class Hyperplanes:
    """The hyperplanes ``normals[k] . d = offsets[k]``, the one with most points first.

    ``labels`` gives each row's nearest hyperplane, or -1 for a row that was left out.
    ``fit`` is the ALS polynomial that they were found from.
    """

    normals: Array
    offsets: Array
    labels: Array
    fit: Fit

    def __repr__(self) -> str:
        rows = (
            f"  normal {normal.round(4) + 0.0}, offset {offset:.6g}, "
            f"{(self.labels == k).sum():,} points"
            for k, (normal, offset) in enumerate(zip(self.normals, self.offsets, strict=True))
        )
        return "\n".join(["Hyperplanes", *rows])


def fit_hyperplanes(
    points: Any,
    n: int,
    affine: bool = False,
    *,
    noise_cov: Any = None,
    weights: Any = None,
    nan_policy: str = "raise",
    columns: Columns = None,
    coordinates: str | None = None,
    robust: bool | Robust = False,
) -> Hyperplanes:
    """Fit ``n`` lines, planes or hyperplanes at once, and say which one each point is on.

    They pass through the origin unless ``affine`` is set. With ``robust``, points that are on
    none of them get the label -1. Other arguments are as for `fit`.

    Examples
    --------
    >>> x = np.array([1.0, 2, 3])
    >>> fit_hyperplanes(np.r_[np.c_[x, x], np.c_[x, -x][:2]], 2).labels
    array([0, 0, 0, 1, 1])
    """
    read = as_cloud(points, weights, nan_policy, columns, coordinates=coordinates)
    cloud = read.in_memory("fit_hyperplanes")
    q, n = len(cloud.names), whole_number("n", n, 1)
    if q == 1 and not affine:
        raise InputError("In one dimension the only hyperplane through 0 is 0. Pass affine=True.")
    if robust_settings := settings_of(robust):
        flat = Basis.triangular(q, 1) if affine else Basis.homogeneous(q, 1)
        cloud = _without_clutter(cloud, Options(flat, noise_cov=noise_cov), n, robust_settings)
    basis = Basis.triangular(q, n) if affine else Basis.homogeneous(q, n)
    solution = solve(cloud, Options(basis, noise_cov=noise_cov))
    fit = Fit(solution)
    frame, noise = solution.polynomial.frame, solution.problem.noise

    # A hyperplane is a row p with p . lift(d) = 0, scaled so that this is a distance in sigmas.
    def lift(d: Array) -> Array:
        return np.c_[frame.enter(d), np.ones(len(d))] if affine else d / frame.scale

    cov = np.zeros((q + affine,) * 2)
    cov[:q, :q] = noise.cov / np.outer(frame.scale, frame.scale)
    few = Sample.of(cloud.values, cloud.weights, _SEARCH_POINTS)
    proposals = _scaled(_tangent_planes(solution, few, affine), cov)
    planes = _best_cover(proposals, lift(few.points), few.shares, n)
    lifted = lift(cloud.values)
    planes = _refine(
        planes, lifted, np.ones(len(lifted)) if cloud.weights is None else cloud.weights, cov
    )

    distances = np.abs(lifted @ planes.T)
    order = np.argsort(-np.bincount(distances.argmin(1), minlength=n), kind="stable")
    labels = np.full(len(fit.inliers), -1)
    labels[fit.inliers] = distances[:, order].argmin(1)
    slopes = planes[order, :q] / frame.scale
    normals = oriented(up_to(q, 1), np.c_[np.zeros(n), slopes])[:, 1:]
    offsets = (
        normals @ frame.center - planes[order, -1] / np.vecdot(slopes, normals)
        if affine
        else np.zeros(n)
    )
    warn_of([*solution.notes, *_misfit(distances.min(1), cloud.weights, solution, affine)])
    return Hyperplanes(frozen(normals), frozen(offsets), frozen(labels, int), fit)


def _without_clutter(cloud: ArrayCloud, options: Options, n: int, settings: Robust) -> ArrayCloud:
    check_finite(cloud.values, OMIT)
    found, labels = solve_several(cloud, [options], n, settings.threshold, settings.seed, False)
    if len(found) < n:
        raise FitError(
            f"Only {len(found)} of the {n} hyperplanes stand out from chance. Lower n, pass "
            "affine=True if they miss the origin, or leave robust out."
        )
    return cloud.subset(labels >= 0)


def _scaled(planes: Array, cov: Array) -> Array:
    planes = unit(planes)
    return planes / np.sqrt(np.vecdot(planes @ cov, planes) + 1e-12 * cov.max())[:, None]


def _tangent_planes(solution: Solution, sample: Sample, affine: bool) -> Array:
    """Return the polynomial's tangent planes at the feet of some points."""
    polynomial, metric = solution.polynomial, solution.problem.noise.factor
    points = Sample.of(sample.points, size=_PROPOSALS).points
    feet = signed_distances(polynomial, points, metric, landmarks=0)[1]
    normals = polynomial.slope(feet)[1] * polynomial.frame.scale
    planes = (
        np.c_[normals, -np.vecdot(normals, polynomial.frame.enter(feet))] if affine else normals
    )
    return planes[normals.any(1)]


def _best_cover(proposals: Array, lifted: Array, shares: Array, n: int) -> Array:
    """Choose n proposals that leave the least mean distance: greedily, then by swaps."""
    distances = np.abs(proposals @ lifted.T)
    chosen: list[int] = []
    for _ in range(4 * n):
        chosen = chosen[1:] if len(chosen) == n else chosen
        nearest = distances[chosen].min(0, initial=np.inf)
        chosen.append(int((np.minimum(distances, nearest) @ shares).argmin()))
    return proposals[chosen]


def _refine(planes: Array, lifted: Array, weights: Array, cov: Array) -> Array:
    """Alternate soft memberships and total least squares; hard ones would push planes apart."""
    weights = weights / weights.sum()
    shares = np.full(len(planes), 1 / len(planes))
    variance = ((lifted @ planes.T) ** 2).min(1) @ weights
    for _ in range(200):
        squares = (planes @ lifted.T) ** 2
        variance = max(variance, _LEAST_VARIANCE / cov.max())
        members = (
            scipy.special.softmax(np.log(shares)[:, None] - squares / (2 * variance), axis=0)
            * weights
        )
        shares, variance = nonzero(members.sum(1)), np.vdot(members, squares)
        scatter = np.array([(lifted.T * member) @ lifted for member in members])
        before, planes = planes, _scaled(least_ratio(scatter, cov), cov)
        planes *= np.where(np.vecdot(planes, before) < 0, -1, 1)[:, None]
        if np.abs(planes - before).max() < 1e-9 * np.abs(planes).max():
            break
    return planes


def _misfit(
    distances: Array, weights: Array | None, solution: Solution, affine: bool
) -> list[Message]:
    spread = np.sqrt(np.average(distances**2, weights=weights))
    size = solution.polynomial.frame.scale.max() / solution.problem.noise.deviations.max()
    if spread <= _MISFIT * (solution.sigma or 0) + 1e-6 * size:
        return []
    way_out = "Check n." if affine else "Check n, or pass affine=True if they miss the origin."
    return [
        Caveat(
            f"The points lie {spread:.3g} from these hyperplanes, but their noise is only "
            f"{solution.sigma:.3g}, so they are not such a union. {way_out}"
        )
    ]

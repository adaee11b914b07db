"""``robust=True``: find the points that belong to the shape, with no threshold to guess."""

from dataclasses import dataclass

import numpy as np
import scipy

from alsnb.algebra.frame import Frame
from alsnb.clouds.cloud import ArrayCloud
from alsnb.consensus.consensus import best_shape
from alsnb.consensus.glance import glance
from alsnb.consensus.patch import Patch
from alsnb.consensus.scene import Rules, Scene, tamed
from alsnb.consensus.tracks import Track
from alsnb.consensus.wanted import within_bounds
from alsnb.core.sample import pick, sample_rows
from alsnb.errors import FitError, InputError, real_number, whole_number
from alsnb.estimators.degenerate import check_count
from alsnb.estimators.problem import Problem
from alsnb.io.arrays import OMIT, check_finite
from alsnb.numeric import Array, in_blocks

_SCENE_POINTS = 10_000


@dataclass(frozen=True)
class Robust:
    """Settings for ``fit(..., robust=)``.

    Parameters
    ----------
    threshold
        The largest distance of an inlier, in the units of sigma. By default it is found from
        the points.
    trials
        How many minimal sets to draw at each size of neighbourhood. By default 2,000 to 10,000,
        or far fewer if most points are plainly on one shape.
    seed
        The same seed gives the same fit.
    """

    threshold: float | None = None
    trials: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if self.threshold is not None:
            real_number("threshold", self.threshold)
        if self.trials is not None:
            whole_number("trials", self.trials, 1)
        whole_number("seed", self.seed)


def settings_of(robust: bool | Robust) -> Robust | None:
    if not isinstance(robust, bool | np.bool_ | Robust):
        raise InputError(f"robust must be True, False or a Robust(...); got {robust!r}.")
    return robust if isinstance(robust, Robust) else Robust() if robust else None


def _best_track(cloud: ArrayCloud, problem: Problem, settings: Robust) -> Track:
    check_finite(cloud.values, OMIT)
    check_count(problem.family, len(cloud.values))
    family, rules = problem.family, Rules.of(problem.noise, settings.threshold)
    weights, own = (None if a is None else a[None] for a in (cloud.weights, cloud.factors))
    patch, mixture, plain = glance(cloud.values[None], weights, family, rules, settings.seed, own)
    frame = Frame(patch.frame.center[0], patch.frame.scale[0])
    numbers = mixture.scale.item(), mixture.cutoff(rules).item()
    first = Track(
        family, np.arange(0), frame.center, 0, frame, mixture.shapes[0], mixture.slack[0], *numbers
    )
    if plain[0] and settings.trials is None and within_bounds(first):
        return first
    scene = Scene(cloud, rules, _SCENE_POINTS, settings.seed)
    return best_shape(scene, family, first, settings.trials)


def description_length(cloud: ArrayCloud, problem: Problem, settings: Robust) -> float:
    """Return the cost per point, in nats, of the points as noise about a shape plus outliers."""
    track = _best_track(cloud, problem, settings)
    rules, points = Rules.of(problem.noise, None), cloud.sample.points
    places = rules.places(points, np.median(points, axis=0))
    room = max(np.quantile(np.hypot.reduce(places, axis=1), 0.55), 10 * track.scale)
    sizes = np.minimum(track.distances(points, rules, cloud.sample.factors) / track.scale, 30)
    share = np.mean(sizes < 3).clip(0.01, 0.999)
    density = share * 0.8 / track.scale * np.exp(-(sizes**2) / 2) + (1 - share) / room
    price = problem.family.size * np.log(room / track.scale) / len(points)
    return float(price - np.log(density).mean())


def find_inliers(cloud: ArrayCloud, problem: Problem, settings: Robust) -> Array:
    """Return a mask of the points that are near the shape, where the others pin it down."""
    track, rules = _best_track(cloud, problem, settings), Rules.of(problem.noise, None)

    def belongs(rows: Array) -> Array:
        patch = track.patch(cloud.values[rows], rules, pick(cloud.factors, rows))
        return np.asarray(patch.holds(track.shape[None], track.slack, track.cutoff)[0])

    inliers = in_blocks(belongs, np.arange(len(cloud.values)))
    spare = track.family.monomials.degree > 2
    if (spare or track.family.curved) and inliers.any():
        inliers[inliers] = _in_company(cloud.values, inliers, 0.7 if spare else 0.35)
    if inliers.sum() < problem.family.least_points:
        raise FitError(
            f"No {problem.family.name} was found with enough points near it. "
            "Raise the threshold or the number of trials, or choose another model."
        )
    return inliers


def _in_company(points: Array, inliers: Array, least: float) -> Array:
    """Return which inliers have others about them. Unseen parts meet outliers by chance."""
    rows = sample_rows(len(points), 1000)
    points, count = tamed(np.asarray(points, dtype=float))[0], max(len(rows) // 25, 2)
    company = inliers[rows][scipy.spatial.KDTree(points[rows]).query(points[inliers], count)[1]]
    return np.asarray(company.mean(1) >= least * company.mean())


def plain_inliers(
    sets: Array, weights: Array | None, problem: Problem, settings: Robust
) -> tuple[Array, Array]:
    """Return the masks of `find_inliers` for (sets, points, q), and which of them are settled.

    The others need the whole search, as do sets with a weight of 0 or a value that is not finite.
    """
    family, rules = problem.family, Rules.of(problem.noise, settings.threshold)
    inliers, settled = np.zeros(sets.shape[:2], bool), np.asarray(np.isfinite(sets).all((1, 2)))
    if weights is not None:
        settled &= (np.isfinite(weights) & (weights > 0)).all(1)
    settled &= settings.trials is None and not family.bounds and sets.shape[1] > 3 * family.size
    if settled.any():
        places, sets = np.flatnonzero(settled), sets[settled]
        patch, mixture, plain = glance(sets, pick(weights, places), family, rules, settings.seed)
        patch = Patch(family, sets, rules.metric, patch.frame)
        inliers[places] = patch.holds(mixture.shapes, mixture.slack, mixture.cutoff(rules))
        settled[places] = plain
    return inliers, settled

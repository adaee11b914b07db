"""The core run on many sets at once, for the sets that need no more than its first answer."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from alsnb.algebra.frame import Frame
from alsnb.algebra.polynomial import oriented, quadratic_form
from alsnb.clouds.batches import Block
from alsnb.clouds.cloud import omitted
from alsnb.consensus.robust import Robust, plain_inliers
from alsnb.core import estimators
from alsnb.core.kernel import block_sums
from alsnb.core.pencil import Pencil, value_and_slope
from alsnb.core.threads import map_in_threads
from alsnb.errors import FitError
from alsnb.estimators.algebraic import SHAKY, negligible
from alsnb.estimators.problem import Problem
from alsnb.geometry.classify import parameters_as
from alsnb.geometry.measures import evaluate
from alsnb.inference.batched.sensitivity import Sensitivity
from alsnb.inference.batched.shapes import shape_errors
from alsnb.numeric import Array, norms
from alsnb.results.many.table import measures_of

Results = dict[str, Array]
_SOLVED_CELLS = 2**17
_HELD_POINTS = 2**20
_SEARCHED_SETS = 50  # Their candidates' residuals still fit the cache.


class _Measured(NamedTuple):
    """The usable sets of a block."""

    block: Block
    counts: Array
    frame: Frame
    sums: Array


def suits_batches(problem: Problem) -> bool:
    """Say whether one eigenproblem and the plain sandwich are all that a set needs."""
    family = problem.family
    plain = not (family.curved or family.fixed or family.bounds or problem.noise.per_point)
    return plain and problem.method in ("als", "ols") and problem.errors == "independent"


def fit_together(
    blocks: Iterator[Block], problem: Problem, robust: Robust | None, errors: bool
) -> list[tuple[Array, Results]]:
    """Return places among the sets, with their results. Any other set is left for `solve`."""
    most = _SOLVED_CELLS // len(problem.family.monomials) ** 2 // problem.basis.degree
    groups = list(_groups(blocks, min(most, _SEARCHED_SETS) if robust else most))
    return map_in_threads(partial(_fit_group, problem, robust, errors), groups)


def _groups(blocks: Iterator[Block], most_sets: int) -> Iterator[list[Block]]:
    """Points are read by the block, to stay in the cache, and solved by the group, in few calls."""
    group, sets, points = list[Block](), 0, 0
    for whole in blocks:
        for start in range(0, len(whole.places), step := max(most_sets, 1)):
            group.append(block := whole.part(slice(start, start + step)))
            sets, points = sets + len(block.places), points + block.points[..., 0].size
            if sets >= most_sets or points >= _HELD_POINTS:
                yield group
                group, sets, points = [], 0, 0
    if group:
        yield group


@np.errstate(all="ignore")
def _fit_group(
    problem: Problem, robust: Robust | None, errors: bool, blocks: list[Block]
) -> tuple[Array, Results]:
    if robust:
        blocks = [_without_outliers(problem, robust, block) for block in blocks]
    parts = [_measure(problem, block) for block in blocks]
    columns = [
        (part.block.places, part.block.omitted, part.counts, *part.frame, part.sums)
        for part in parts
    ]
    places, omissions, counts, centers, scales, sums = map(
        np.concatenate, zip(*columns, strict=True)
    )
    if not len(places):
        return places, {}
    try:
        good, results = _solve(problem, Frame(centers, scales), sums, parts if errors else None)
    except FitError:  # Some set overflows, and `solve` will say which.
        return places[:0], {}
    results |= {"n_points": counts, "ok": good}
    if omissions.any():
        distinct, which = np.unique(omissions, return_inverse=True)
        results["note"] = np.array(["".join(omitted(count)) for count in distinct], object)[which]
    return places[good], {name: values[good] for name, values in results.items()}


def _without_outliers(problem: Problem, robust: Robust, block: Block) -> Block:
    """Give outliers weight 0. A set in which they are not plain to see loses all its weight."""
    points = np.asarray(block.points, float)
    given = np.ones(points.shape[:2]) if block.weights is None else block.weights
    weights, lengths = np.zeros(given.shape), given.shape[1] - (given[:, ::-1] != 0).argmax(1)
    for length in np.unique(lengths):  # Padding must not be taken for points.
        own = lengths == length, slice(length)
        inliers, settled = plain_inliers(points[own], given[own], problem, robust)
        weights[own] = given[own] * (inliers & settled[:, None])
    return block._replace(points=points, weights=weights)


def _measure(problem: Problem, block: Block) -> _Measured:
    points = np.moveaxis(np.array(np.moveaxis(block.points, -1, 0), float, order="C"), 0, -1)
    block, weights = block._replace(points=points), block.weights
    frame = Frame.around(points, weights)
    sums = block_sums(points, weights, frame, problem.family.monomials.doubled)
    counts = np.full(len(points), points.shape[1])
    if weights is not None:
        counts = (weights > 0).sum(1) * (weights >= 0).all(1)
    usable = np.isfinite(sums).all(1) & (counts >= problem.family.size)
    if usable.all():
        return _Measured(block, counts, frame, sums)
    frame = Frame(frame.center[usable], frame.scale[usable])
    return _Measured(block.part(usable), counts[usable], frame, sums[usable])


def _solve(
    problem: Problem, frame: Frame, sums: Array, parts: list[_Measured] | None
) -> tuple[Array, Results]:
    """Return which sets have their answer, and the results: with errors, given the points."""
    space, kind, ols = problem.family.space, problem.family.usual_shape, problem.method == "ols"
    norm = space.norm(problem.norm)
    pencil = Pencil.of(space, frame, sums, problem.noise)
    y, t, gap = estimators.solve(pencil, space, frame, 0.0 if ols else problem.sigma, norm)
    unoriented = (pencil.span @ y[..., None])[..., 0]
    coefficients = oriented(space.monomials, unoriented)
    matrix, length = space.unit_theta_map(frame, coefficients, norm)
    theta = (matrix @ coefficients[..., None])[..., 0]
    tolerance, t = negligible(frame, gap), np.maximum(t, 0)
    good = np.isfinite(t) & (tolerance <= SHAKY) & np.isfinite(length)
    sigma = pencil.unit * np.sqrt(t) if problem.sigma is None else problem.sigma
    results = {"theta": theta, "sigma": np.full(len(t), np.nan if ols else sigma)}
    if kind is not None:
        form = quadratic_form(space.monomials, np.where(good[:, None], coefficients, 1))
        listed, shape = parameters_as(kind, form, frame, tolerance)
        measures = measures_of(problem.family)
        good, results = good & listed, results | shape | evaluate(measures, shape)
    if parts is not None:
        y = y / np.vecdot(unoriented, coefficients)[:, None]
        root = _root(problem, frame, pencil, y, t, norm @ matrix @ pencil.span, parts)
        of_theta = matrix @ root
        of_theta -= theta[..., None] * ((theta @ norm.T @ norm)[:, None] @ of_theta)
        results["stderr"] = norms(of_theta)
        if kind is not None:
            changes = quadratic_form(space.monomials, root.mT)
            errors = shape_errors(kind, shape, measures, form, changes, frame)
            results |= {f"{name}_stderr": each for name, each in errors.items()}
    return good, results


def _root(
    problem: Problem,
    frame: Frame,
    pencil: Pencil,
    y: Array,
    t: Array,
    norm: Array,
    parts: list[_Measured],
) -> Array:
    """Return roots of the coefficients' covariance. ``norm @ y`` has length 1."""
    t = np.nan_to_num(t)  # Such a set is left for `solve`.
    (psi, slope), column = value_and_slope(pencil.matrices, t), y[..., None]
    if problem.sigma is None and problem.method != "ols":
        last = slope @ column
    else:  # The equations are Psi y = lambda B y.
        last = norm.mT @ (norm @ column)
        psi = psi - column.mT @ psi @ column * (norm.mT @ norm)
    per_unit, sigma = pencil.unit[:, None] / frame.scale, np.sqrt(t)
    sensitivity = Sensitivity.of(
        problem.family.monomials,
        pencil.span,
        y,
        np.concatenate([part.sums for part in parts]),
        (psi, last[..., 0]),
        problem.noise,
        per_unit,
        sigma,
    )
    roots, start = [], 0
    for block, _, (center, scale), _ in parts:
        local = (np.moveaxis(block.points, -1, 0) - center.T[..., None]) / scale.T[..., None]
        sets = slice(start, start := start + len(center))
        roots.append(sensitivity.root(sets, local, block.weights, sigma if problem.sigma else None))
    return np.concatenate(roots)

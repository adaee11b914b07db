"""The core run on many sets at once, for the sets that need no more than its first answer."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from alsnb.core.kernels.blocks import set_sums
from alsnb.core.kernels.threads import map_in_threads
from alsnb.core.pencil import Pencil
from alsnb.core.polynomial import Frame, Polynomial, oriented
from alsnb.core.sums import Sample, Sums
from alsnb.errors import FitError
from alsnb.fitting.als import SHAKY, als, negligible
from alsnb.fitting.clouds import omitted
from alsnb.fitting.problem import Problem, Robust
from alsnb.fitting.robust import quick_inliers
from alsnb.inference.uncertainty.batch import batch_roots
from alsnb.inference.uncertainty.spread import batch_shape_errors
from alsnb.notes import sentences
from alsnb.numeric import Array, norms
from alsnb.results.many.table import usual_measures
from alsnb.results.theta import at_unit_norm
from alsnb.shapes.catalogue import LinearFamily
from alsnb.shapes.roles import evaluate
from alsnb.tasks.many.sets import Block

Results = dict[str, Array]
_SOLVED_CELLS = 2**17
_HELD_POINTS = 2**20
_SEARCHED_SETS = 50  # Their candidates' residuals still fit the cache.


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
    usable, parts = zip(*(_summed(problem, block) for block in blocks), strict=True)
    places, sums = np.concatenate([block.places for block in usable]), Sums.joined(parts)
    if not len(places):
        return places, {}
    samples = [Sample(b.points, b.weights, b.points.shape[1]) for b in usable if len(b.points)]
    try:
        good, results = _solve(problem, sums, samples if errors else None)
    except FitError:  # Some set overflows, and `solve` will say which.
        return places[:0], {}
    results |= {"n_points": sums.count, "ok": good}
    if (omissions := np.concatenate([block.omitted for block in usable])).any():
        distinct, which = np.unique(omissions, return_inverse=True)
        notes = [str(sentences(*omitted(count))) for count in distinct]
        results["note"] = np.array(notes, object)[which]
    return places[good], {name: values[good] for name, values in results.items()}


def _without_outliers(problem: Problem, robust: Robust, block: Block) -> Block:
    """Give outliers weight 0. A set in which they are not plain to see loses all its weight."""
    points = np.asarray(block.points, float)
    given = np.ones(points.shape[:2]) if block.weights is None else block.weights
    weights, lengths = np.zeros(given.shape), given.shape[1] - (given[:, ::-1] != 0).argmax(1)
    for length in np.unique(lengths):  # Padding must not be taken for points.
        own = lengths == length, slice(length)
        inliers, settled = quick_inliers(points[own], given[own], problem, robust)
        weights[own] = given[own] * (inliers & settled[:, None])
    return block._replace(points=points, weights=weights)


def _summed(problem: Problem, block: Block) -> tuple[Block, Sums]:
    """Return the usable sets of a block, with their moments."""
    points = np.moveaxis(np.array(np.moveaxis(block.points, -1, 0), float, order="C"), 0, -1)
    block, weights = block._replace(points=points), block.weights
    frame, support = Frame.around(points, weights), problem.family.monomials.doubled
    counts = np.full(len(points), points.shape[1])
    if weights is not None:
        counts = (weights > 0).sum(1) * (weights >= 0).all(1)
    sums = Sums(support, frame, set_sums(points, weights, frame, support), counts)
    usable = np.isfinite(sums.values).all(1) & (counts >= problem.family.size)
    return (block, sums) if usable.all() else (block.part(usable), sums.take(usable))


def _solve(problem: Problem, sums: Sums, samples: list[Sample] | None) -> tuple[Array, Results]:
    """Return which sets have their answer, and the results: with errors, given the points."""
    family, frame = problem.family, sums.frame
    assert isinstance(family, LinearFamily)
    space, norm = family.space, family.space.norm(problem.norm)
    pencil = Pencil.of(space, frame, sums.values, problem.noise)
    y, t, gap = als(problem, frame, pencil)
    coefficients = oriented(space.monomials, (pencil.span @ y[..., None])[..., 0])
    matrix, length = space.unit_theta_map(frame, coefficients, norm)
    theta = (matrix @ coefficients[..., None])[..., 0]
    tolerance, t = negligible(frame, gap), np.maximum(t, 0)
    good = np.isfinite(t) & (tolerance <= SHAKY) & np.isfinite(length)
    sigma = pencil.unit * np.sqrt(t) if problem.sigma is None else problem.sigma
    results = {
        "theta": theta,
        "sigma": np.full(len(t), np.nan if problem.method == "ols" else sigma),
    }

    # The other sets are left for `solve`, and only need stand-ins that stop no factorisation.
    members = Polynomial(
        space.monomials, frame, np.where(good[:, None], coefficients, 1), tolerance
    )
    shape, measures = dict[str, Array](), usual_measures(family)
    if family.usual_shape is not None and family.usual_model.read is not None:
        is_usual, shape = family.usual_model.read(members)
        good, results = good & is_usual, results | shape | evaluate(measures, shape)
    if samples is not None:
        roots = batch_roots(problem, sums, pencil, members, np.nan_to_num(t), samples)
        results["stderr"] = norms(at_unit_norm(matrix @ roots, theta, norm))
        if "angle" in shape:  # In the plane, its error stands for those of the axes.
            del shape["axes"]
        errors = batch_shape_errors(family, members, roots, shape, measures) if shape else {}
        results |= {f"{name}_stderr": each for name, each in errors.items()}
    return good, results

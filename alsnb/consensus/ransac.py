"""The search: generate, score and refine, with more effort until the best shape is beyond doubt."""

from typing import NamedTuple

import numpy as np

from alsnb.consensus import hypotheses, solvers
from alsnb.consensus.design import floored, squared_distances
from alsnb.consensus.ranking import are_few, beyond_doubt, choose, is_unbeatable, within_bounds
from alsnb.consensus.refinement import Candidates, concentrate, refine
from alsnb.consensus.samples import Sampled, Task
from alsnb.numeric import Array


class Effort(NamedTuple):
    """``each`` hypothesis of some ``groups`` is refined for some ``rounds``."""

    points: int
    anchors: int  # How many of the points stand for all in a neighbourhood.
    trials: int
    n_scoring_points: int  # How many of the points score a hypothesis.
    groups: int
    each: int
    rounds: int
    patches: int = 0  # From how many places a shape is grown.


QUICK = Effort(points=1000, anchors=128, trials=48, n_scoring_points=64, groups=1, each=1, rounds=5)
_THOROUGH = Effort(
    points=1000, anchors=500, trials=1200, n_scoring_points=256, groups=3, each=4, rounds=12
)
_EXHAUSTIVE = Effort(
    points=3000,
    anchors=500,
    trials=16_000,
    n_scoring_points=600,
    groups=4,
    each=4,
    rounds=12,
    patches=6,
)

_SUBSETS = 40  # Of few points, that are fitted whole.
_MOST_POINTS = 50_000  # For a band that must be placed precisely.
_LAST_ROUNDS = 8
_BEST_RANKS = np.array([[0.4], [0.6]])  # The flat or thin points above these ranks are fitted too.


def search(task: Task, effort: Effort, rng: np.random.Generator) -> tuple[Sampled, Candidates]:
    """Return refined shapes for each set. The first is refined from the fit to all the points."""
    sampled = Sampled(task, effort.points, effort.anchors, rng)
    sets, count = sampled.weights.shape
    size, guesses = hypotheses.minimal_size(sampled), [np.ones((sets, 1, count), bool)]
    few = are_few(sampled)
    if count > size:
        shapes = hypotheses.generate(sampled, effort.trials, rng)
        each, groups = (
            (max(effort.each, 2), max(effort.groups, 2)) if few else (effort.each, effort.groups)
        )
        guesses.append(
            hypotheses.best_bands(sampled, shapes, effort.n_scoring_points, each, groups)
        )
    if effort != QUICK and few:
        sizes = rng.integers(min(task.family.least_points + 2, count - 1), count, (_SUBSETS, 1))
        guesses.append((rng.random((_SUBSETS, count)).argsort() < sizes)[None])
    elif effort != QUICK:
        guesses.append((sampled.ranks[:, None] > _BEST_RANKS).reshape(1, -1, count))
        guesses.append(hypotheses.without_clumps(sampled))
    members = np.concatenate(guesses, axis=1).astype(float)
    shapes = solvers.fitted(sampled.design, members * sampled.weights[:, None])
    if effort != QUICK and not few:
        shapes, members = concentrate(sampled, shapes, members)
    if effort.patches and not few:  # Not trimmed, which would swap a patch for far clutter.
        patches = hypotheses.smooth_patches(sampled, effort.patches).astype(float)
        starts = solvers.fitted(sampled.design, patches * sampled.weights[:, None])
        shapes, members = np.hstack([shapes, starts]), np.hstack([members, patches])
    return sampled, refine(sampled, shapes, members, effort.rounds)


@np.errstate(all="ignore")
def quick_consensus(task: Task, seed: int) -> tuple[Sampled, Candidates, Array]:
    """Return the best shape of each set after a short search, and where that is beyond doubt.

    Every set gets the same random numbers, so its result does not depend on the others.
    """
    sampled, found = search(task, QUICK, np.random.default_rng(seed))
    best = found.take(found.score[..., 0].argmax(1)[:, None])
    return sampled, best, beyond_doubt(sampled, best, QUICK.trials)


@np.errstate(all="ignore")
def consensus(task: Task, trials: int | None, seed: int) -> tuple[Sampled, Candidates]:
    """Return the best shape of a single set."""
    if trials is None:
        sampled, best, sure = quick_consensus(task, seed)
        if sure[0] and within_bounds(sampled, best)[0]:
            return sampled, best
    sampled, best = _thorough_consensus(task, trials, seed)
    return sampled, refine(sampled, best.shapes, best.members, _LAST_ROUNDS)


@np.errstate(all="ignore")
def on_more_points(sampled: Sampled, best: Candidates, seed: int) -> tuple[Sampled, Candidates]:
    """Return the best shape refined on a far larger sample."""
    rng, frame = np.random.default_rng(seed), sampled.design.frame
    larger = Sampled(sampled.task, _MOST_POINTS, QUICK.anchors, rng, frame)
    squares = squared_distances(floored(larger.design.residuals(best.shapes), best.slope))
    members = 1.0 * (squares <= np.maximum(best.cutoff, 2 * best.sigma) ** 2)
    return larger, refine(larger, best.shapes, members, QUICK.rounds)


def _thorough_consensus(task: Task, trials: int | None, seed: int) -> tuple[Sampled, Candidates]:
    rng = np.random.default_rng(seed)
    for effort in [_THOROUGH, _EXHAUSTIVE] if trials is None else [_effort_of(trials)]:
        sampled, found = search(task, effort, rng)
        best = found.take(choose(sampled, found)[None, None])
        if (
            is_unbeatable(sampled, best, effort.trials)
            or len(sampled.rows) <= QUICK.n_scoring_points
        ):
            break
    return sampled, best


def _effort_of(trials: int) -> Effort:
    return (_THOROUGH if trials <= _THOROUGH.trials else _EXHAUSTIVE)._replace(trials=trials)

"""Errors that neighbours share: whether there are any, and what they do to the standard errors.

Neighbours are next to each other in the rows, as in a log, or on the shape, as in a shuffled scan.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from alsnb.core.sums import SAMPLE_SIZE, Sums
from alsnb.fitting.equations import AdjustedScores, Equations, Errors
from alsnb.fitting.problem import Solution, derived
from alsnb.inference.chance import CERTAIN, CLEAR, LIKELY
from alsnb.inference.refits import als_refit
from alsnb.inference.residuals.blocks import MOST, Blocks, at_least, matrix_power
from alsnb.inference.residuals.drift import Drift, drift_of
from alsnb.inference.residuals.scatter import Scatter, scatter_of
from alsnb.inference.residuals.trends import (
    FAINTEST,
    Trend,
    clearest_pattern,
    pattern_score,
    patterns_of,
)
from alsnb.inference.uncertainty.covariance import HIGH_LEVERAGE
from alsnb.notes import Message
from alsnb.numeric import Array, nonzero

FEWEST_POINTS = 16  # Two for each of the fewest blocks.
MOST_PARAMETERS = 150  # Each block holds a square matrix of this side.
LEAST_CORRELATION = 0.1  # Between adjacent rows. Less widens the errors by under a tenth.
_LEAST_RATIO = 1.5  # Of the blocks' variance to that for independent points, to count as shared.
_AT_ANY_SCALE = CLEAR + 0.2  # Blocks are tested at two sizes, so each test must be clearer.
_SPACE_WINS = 2  # Patches are blamed, and not rows, if they show this many times the variance.
_SORTED_ROWS = 8  # So many steps of under half the noise do not come in order by chance.
_POINTS_A_TERM = 15  # With fewer for each term of a pattern, any slow wander would pass for one.


class Neighbours(NamedTuple):
    """Whether one kind of neighbours ``shares`` errors, with the correlation of adjacent pulls.

    The ``blocks`` hold so many ``rows``: this ``share`` of the measurements, or if None, every row.
    ``drift`` is there if it is likely.
    """

    kind: str
    shares: bool
    correlation: float
    blocks: Blocks
    share: float | None
    rows: int
    drift: Drift | None = None

    def inflation(self, copies: float) -> Array:
        """Return `Blocks.inflation` for all the rows: what is shared does not average away."""
        # Patches have long borders, so none is large enough to keep its errors to itself.
        found = self.blocks.inflation(self.rows if self.kind == "rows" else 0)
        if self.drift is not None:
            found = max(found, self.drift.inflation, key=np.trace)
        if self.share is not None:
            identity = np.eye(len(found))
            found = copies * (identity + (found - identity) / self.share)
        return at_least(found, copies)


def _sharing(neighbours: list[Neighbours]) -> Neighbours | None:
    """Return those that share errors, if any do. Rows often run along the shape, and win."""
    found = [each for each in neighbours if each.shares]
    if len(found) < 2:
        return next(iter(found), None)
    rows, space = (each._replace(drift=None).inflation(1).trace() for each in found)
    return found[1] if space > _SPACE_WINS * rows else found[0]


def in_sample(scatter: Scatter, values: Array, sorted_rows: bool) -> list[Neighbours]:
    """Return what the sample shows of each kind of neighbours, with ``values`` as its residuals."""
    pulls = (values[:, None] @ scatter.design)[:, 0]
    orders = {"space": scatter.by_place}
    if not sorted_rows:
        orders = {"rows": np.arange(scatter.count), **orders}
    # Distances from a curved shape have a faint pattern of their own.
    faint = (FAINTEST + scatter.bend / 4) ** 2 * scatter.count / MOST * 4
    share = scatter.count / scatter.total if scatter.total > SAMPLE_SIZE else 1
    found = []
    for kind, order in orders.items():
        blocks, ordered = Blocks.of(pulls[order], scatter.design[order]), pulls[order]
        products = np.vecdot(ordered[1:], ordered[:-1])
        if kind == "space":  # Points that round to the same place are no evidence.
            products *= np.diff(scatter.feet[order], axis=0).any(1)
        correlation = float(products.sum() / nonzero(np.sum(pulls**2)))
        clear = products.sum() > CLEAR * np.linalg.norm(products)
        shares = (clear and correlation > LEAST_CORRELATION) or _stand_out(blocks, faint)
        # Past the size of the sample, the runs of all the rows show more.
        drift = (
            _likely_drift(scatter, values, blocks, faint) if (kind, share) == ("rows", 1) else None
        )
        shares = bool(shares or (drift and drift.clear))
        found.append(Neighbours(kind, shares, correlation, blocks, share, scatter.count, drift))
    return found


def _likely_drift(scatter: Scatter, values: Array, blocks: Blocks, faint: float) -> Drift | None:
    drift = drift_of(scatter, values)
    if drift is None or not drift.likely:
        return None
    # Blocks assume no model, and miss less the more rows they have. So they set a limit.
    most = (1.1 + 100 / scatter.count) ** 2 * blocks.inflation(scatter.count).trace()
    inflation = drift.inflation * min(most / drift.inflation.trace(), 1)
    large = mean_factor(inflation) ** 2 > _LEAST_RATIO + 2 * faint
    return drift._replace(inflation=inflation) if large else None


def has_sorted_rows(solution: Solution, sigma: float) -> bool:
    """Sorting by a coordinate sorts its noise too, where a curved shape turns back.

    That takes several rows which are closer than the noise. A sparse path is merely monotonic.
    """
    assert solution.sample is not None
    problem, steps = solution.problem, np.diff(solution.sample.points, axis=0)
    ordered = (steps >= 0).all(0) ^ (steps <= 0).all(0)
    dense = np.sum(np.abs(steps) < sigma * problem.noise.deviations / 2, axis=0) >= _SORTED_ROWS
    return problem.basis.degree > 1 and bool((ordered & dense).any())


def in_runs(scatter: Scatter, equations: Equations, sums: Sums) -> Neighbours | None:
    """Return what all the rows show. The scores of ALS are linear in the moments of each run."""
    scores, sample = equations.scores, equations.sample
    if sums.runs is None or not isinstance(scores, AdjustedScores):
        return None
    runs = sums.runs_from(scores.frame, scores.support).regrouped(MOST)
    each = scores(sample) * sample.shares[:, None]
    whole = runs.values @ scores.adjusted().T / runs.values[:, 0].sum()
    changes = equations.errors(np.vstack([whole, each]).T)
    if isinstance(changes, Message) or len(whole) < MOST:
        return None
    pulls = (scatter.to_design @ changes.root).T
    edges = np.r_[0, runs.counts.cumsum()] * scatter.count // sample.total
    own = pulls[MOST:][scatter.repeats.rows] * len(each) / (sample.total * scatter.count) ** 0.5
    blocks = Blocks.of(own, scatter.design, edges)._replace(sums=pulls[:MOST])
    return Neighbours("rows", _stand_out(blocks, 0), 0.0, blocks, None, sample.total)


def _stand_out(blocks: Blocks, allowance: float) -> bool:
    tests = (each.excess() for each in blocks.scales()[::2])
    return any(ratio > _LEAST_RATIO + allowance and score > _AT_ANY_SCALE for ratio, score in tests)


def for_form(scatter: Scatter, patterns: list[Trend], is_smooth: bool) -> float:
    """Return the least inflation that allows for an error of form.

    The part of it that looks like a change of the parameters leaves no residual. Each such term is
    taken to be as large as the mean term of the visible pattern. A form that ``is_smooth``, so that
    the pattern holds it all, rests on very few terms, and each may be as large as the whole.
    """
    fullest = [pattern for pattern in patterns if pattern.score > LIKELY][-1]
    each = (fullest.size / scatter.sigma) ** 2 / (1 if is_smooth else fullest.terms)
    return 1 + each * scatter.total * scatter.values.shape[1]


def widened(errors: Errors, scatter: Scatter, inflation: Array) -> Errors:
    """Return the errors for independent points, stretched by a matrix from `Blocks.inflation`."""
    turn = np.linalg.svd(scatter.to_design @ errors.root, full_matrices=False)
    root = errors.root @ turn.Vh.T @ turn.U.T @ matrix_power(inflation, 0.5)
    return errors._replace(root=root, sigma=errors.sigma and errors.sigma * mean_factor(inflation))


def mean_factor(inflation: Array) -> float:
    return float(inflation.trace() / len(inflation)) ** 0.5


@derived
def neighbours_of(solution: Solution) -> list[Neighbours]:
    """What each kind of neighbours shows; nothing, if there are too few points or no noise."""
    scatter = scatter_of(solution)
    if scatter is None or scatter.exact or scatter.count < FEWEST_POINTS:
        return []
    if solution.family.size > MOST_PARAMETERS:
        return []
    is_sorted = has_sorted_rows(solution, scatter.sigma)
    found = in_sample(scatter, scatter.values, is_sorted)
    if not is_sorted and (whole := _neighbours_in_runs(solution, scatter)) is not None:
        if not whole.shares and scatter.leverage.max() > HIGH_LEVERAGE:
            return [whole]  # A few rows rule such a sample, so it cannot overrule all the rows.
        shares = whole.shares or found[0].shares
        found[0] = whole._replace(shares=shares, correlation=found[0].correlation)
    if any(each.shares for each in found) and _has_clear_pattern(solution, scatter):
        # A wrong model makes neighbours agree too. Count only what its pattern leaves.
        rest = scatter.values - clearest_pattern(solution).values
        left = in_sample(scatter, rest, is_sorted)
        found = [each._replace(shares=r.shares) for each, r in zip(found, left, strict=True)]
    return found


@derived
def sharing_of(solution: Solution) -> Neighbours | None:
    return _sharing(neighbours_of(solution))


def copies_of(solution: Solution) -> float:
    """Return how many rows each measurement has, on average."""
    scatter = scatter_of(solution)
    return 1 if scatter is None else scatter.repeats.copies


def is_dependent(solution: Solution) -> bool:
    return copies_of(solution) > 1 or sharing_of(solution) is not None


@derived
def inflation_of(solution: Solution) -> Array | None:
    """How shared errors and form stretch the covariance, or None if nothing can tell."""
    if (scatter := scatter_of(solution)) is None:
        return None
    identity = np.eye(len(scatter.to_design))
    copies, sharing = copies_of(solution), sharing_of(solution)
    chosen = sharing or next(iter(neighbours_of(solution)), None)
    if copies > 1 and sharing is None:
        # The fit uses up measurements, of which there are fewer than rows.
        found: Array | None = copies * scatter.values.size / scatter.dof * identity
    else:
        found = chosen and chosen.inflation(copies)
    if not _may_have_form(solution):
        return found
    # This widens the errors severalfold, so a pattern that chance could make must not do it.
    is_smooth = sharing is None and pattern_score(solution) > CERTAIN
    form = for_form(scatter, [*patterns_of(solution).values()], is_smooth)
    return at_least(identity if found is None else found, copies * form)


@derived
def widening_of(solution: Solution) -> float:
    """How many times wider the errors must be than those for independent points."""
    needed = (
        is_dependent(solution)
        or _may_have_form(solution)
        or any(n.drift for n in neighbours_of(solution))
    )
    inflation = inflation_of(solution) if needed else None
    return 1 if inflation is None else mean_factor(inflation)


def _may_have_form(solution: Solution) -> bool:
    # Where the sample stands for many more rows, a false alarm would be magnified with them.
    is_small = neighbours_of(solution) and solution.n_points <= SAMPLE_SIZE
    return pattern_score(solution) > (LIKELY if is_small else CLEAR)


def _has_clear_pattern(solution: Solution, scatter: Scatter) -> bool:
    pattern = clearest_pattern(solution)
    return pattern.score > CLEAR and _POINTS_A_TERM * pattern.terms <= scatter.count


def _neighbours_in_runs(solution: Solution, scatter: Scatter) -> Neighbours | None:
    sums, sample = solution.sums, solution.sample
    if sums is None or sample is None or sample.total == len(sample.points):
        return None
    # Runs are judged against a sample that is even, and so not one with chosen rows.
    if (als := als_refit(solution)) is None or getattr(solution.equations, "rows", None):
        return None
    equations = als.equations()
    return None if isinstance(equations, Message) else in_runs(scatter, equations, sums)

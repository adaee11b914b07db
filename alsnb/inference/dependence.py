"""Errors that neighbours share: whether there are any, and what they do to the standard errors.

Neighbours are next to each other in the rows, as in a log, or on the shape, as in a shuffled scan.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from alsnb.core.sample import SAMPLE_SIZE, Sample
from alsnb.core.sums import Sums
from alsnb.estimators.equations import AdjustedScores, Equations, Errors
from alsnb.estimators.problem import Problem
from alsnb.inference.blocks import MOST, Blocks, at_least, matrix_power, widest
from alsnb.inference.chance import CLEAR, LIKELY
from alsnb.inference.drift import Drift, drift_of
from alsnb.inference.scatter import Scatter
from alsnb.inference.trends import Trend
from alsnb.numeric import Array

FEWEST_POINTS = 16
MOST_PARAMETERS = 150
_LEAST_CORRELATION = 0.1
_LEAST_RATIO = 1.5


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
            # Blocks assume no model, and miss less the more rows they have. So they set a limit.
            most = (1.4 + 100 / self.rows) ** 2 * found.trace()
            found = widest(
                found, self.drift.inflation * min(most / self.drift.inflation.trace(), 1)
            )
        if self.share is not None:
            identity = np.eye(len(found))
            found = copies * (identity + (found - identity) / self.share)
        return at_least(found, copies)


def in_sample(scatter: Scatter, values: Array, sorted_rows: bool) -> list[Neighbours]:
    """Return what the sample shows of each kind of neighbours, with ``values`` as its residuals."""
    pulls = (values[:, None] @ scatter.design)[:, 0]
    orders = {"space": scatter.by_place}
    if not sorted_rows:
        orders = {"rows": np.arange(scatter.count), **orders}
    # Distances from a curved shape have a faint pattern of their own.
    faint = (0.02 + scatter.bend / 4) ** 2 * scatter.count / MOST * 4
    share = scatter.count / scatter.total if scatter.total > SAMPLE_SIZE else 1
    found = []
    for kind, order in orders.items():
        blocks, ordered = Blocks.of(pulls[order], scatter.design[order]), pulls[order]
        products = np.vecdot(ordered[1:], ordered[:-1])
        if kind == "space":  # Points that round to the same place are no evidence.
            products *= np.diff(scatter.feet[order], axis=0).any(1)
        correlation = float(products.sum() / (np.sum(pulls**2) + 1e-300))
        clear = products.sum() > CLEAR * np.linalg.norm(products)
        shares = (clear and correlation > _LEAST_CORRELATION) or _stand_out(blocks, faint)
        # Past the size of the sample, the runs of all the rows show more.
        drift = _likely_drift(scatter, values, faint) if kind == "rows" and share == 1 else None
        shares = bool(shares or (drift and drift.clear))
        found.append(Neighbours(kind, shares, correlation, blocks, share, scatter.count, drift))
    return found


def _likely_drift(scatter: Scatter, values: Array, allowance: float) -> Drift | None:
    drift = drift_of(scatter, values)
    likely = drift and drift.likely and mean_factor(drift.inflation) ** 2 > _LEAST_RATIO + allowance
    return drift if likely else None


def has_sorted_rows(sample: Sample, problem: Problem, sigma: float) -> bool:
    """Sorting by a coordinate sorts its noise too, where a curved shape turns back.

    That takes several rows which are closer than the noise. A sparse path is merely monotonic.
    """
    steps = np.diff(sample.points, axis=0)
    ordered = (steps >= 0).all(0) ^ (steps <= 0).all(0)
    dense = np.sum(np.abs(steps) < sigma * problem.noise.deviations / 2, axis=0) >= 8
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
    if isinstance(changes, str) or len(whole) < MOST:
        return None
    pulls = (scatter.to_design @ changes.root).T
    edges = np.r_[0, runs.counts.cumsum()] * scatter.count // sample.total
    own = pulls[MOST:][scatter.repeats.rows] * len(each) / (sample.total * scatter.count) ** 0.5
    blocks = Blocks.of(own, scatter.design, edges)._replace(sums=pulls[:MOST])
    return Neighbours("rows", _stand_out(blocks, 0), 0.0, blocks, None, sample.total)


def _stand_out(blocks: Blocks, allowance: float) -> bool:
    tests = (each.excess() for each in blocks.scales()[::2])
    return any(ratio > _LEAST_RATIO + allowance and score > CLEAR + 0.2 for ratio, score in tests)


def for_form(scatter: Scatter, patterns: Iterable[Trend], is_smooth: bool) -> float:
    """Return the least inflation that allows for an error of form.

    The part of it that looks like a change of the parameters leaves no residual. Each such term
    is taken to be as large as those of the smoothest patterns that do. A form that ``is_smooth``,
    so that the patterns hold it all, rests on very few terms, and each may be the whole.
    """
    each = (p.size**2 / (1 if is_smooth else p.terms) for p in patterns if p.score > LIKELY)
    return 1 + max(each, default=0) * scatter.total * scatter.values.shape[1] / scatter.sigma**2


def widened(errors: Errors, scatter: Scatter, inflation: Array) -> Errors:
    """Return the errors for independent points, stretched by a matrix from `Blocks.inflation`."""
    turn = np.linalg.svd(scatter.to_design @ errors.root, full_matrices=False)
    root = errors.root @ turn.Vh.T @ turn.U.T @ matrix_power(inflation, 0.5)
    return errors._replace(root=root, sigma=errors.sigma and errors.sigma * mean_factor(inflation))


def mean_factor(inflation: Array) -> float:
    return float(inflation.trace() / len(inflation)) ** 0.5

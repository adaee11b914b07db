"""Sums of the points' pulls on the fit over contiguous blocks, and how widely they scatter.

If the points are independent, a block's sum has the variance of its points' pulls added up. What
it has beyond that, its points share. Pulls are in the coordinates of `Scatter.design`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from alsnb.inference.chance import SUGGESTIVE, z_score
from alsnb.inference.residuals.scatter import LEAST_LEFT
from alsnb.numeric import Array, nonzero

MOST = 64
FEWEST = 8
_LONG_ENOUGH = 10  # A block may end here, in units of the rows that are worth one independent.
_LEAST_SHARE = 0.7  # Of the mean over all directions: one that falls below it does so by chance.


class Blocks(NamedTuple):
    """Each block's ``sums`` of pulls and of their ``squares``, and its share of the information."""

    sums: Array
    squares: Array
    leverage: Array

    @classmethod
    def of(cls, pulls: Array, design: Array, edges: Array | None = None) -> Blocks:
        """Return the blocks between ``edges``; by default, equal ones of at least two rows."""
        if edges is None:
            count = min(MOST, 2 ** int(np.log2(len(pulls) / 2)))
            edges = np.arange(count + 1) * len(pulls) // count
        rows = edges[:-1, None] + np.arange(np.diff(edges).max())
        inside, rows = (rows < edges[1:, None])[..., None], np.minimum(rows, len(pulls) - 1)
        pulls = pulls[rows] * inside
        design = (design[rows] * inside[..., None]).reshape(len(rows), -1, pulls.shape[-1])
        return cls(pulls.sum(1), pulls.mT @ pulls, design.mT @ design)

    def scales(self) -> list[Blocks]:
        """Return these blocks, and them joined in pairs again and again."""
        if len(self.sums) <= FEWEST:
            return [self]
        return [self, *Blocks(*(part[::2] + part[1::2] for part in self)).scales()]

    def excess(self) -> tuple[float, float]:
        """Return their variance over that for independent points, and the `z_score` of that."""
        own = nonzero(self.squares.sum(0).trace())
        left = max(1 - np.vdot(self.leverage, self.squares) / own, LEAST_LEFT)
        ratio = float(np.sum(self.sums**2) / own / left)
        freedom = left / nonzero(np.sum((self.squares / own) ** 2))
        return ratio, z_score(ratio, freedom)

    def inflation(self, rows: float) -> Array:
        """Return the covariance of the fit, in coordinates where independence gives the identity.

        The widest estimate counts, among blocks up to those that are long enough for their
        ``rows`` in all, and longer ones that show clearly more.
        """
        whitening = matrix_power(self.squares.sum(0), -0.5, 1e-6)
        size = len(whitening)
        best, count, settled = np.zeros((size, size)), MOST, False
        for blocks in self.scales():
            sums = blocks.restored() @ whitening
            found, freedom = sums.T @ sums, max(len(sums) - size, len(sums) / 2)
            gain = found.trace() / nonzero(best.trace())
            if not settled or z_score(gain, freedom) > SUGGESTIVE:
                best, count = max(best, found, key=np.trace), len(sums)
                settled = rows / count > _LONG_ENOUGH * best.trace() / size
        best = best * (1 + 1.2 / count) ** 2  # Student's t, over the 1.96 that people use.
        return at_least(best, _LEAST_SHARE * best.trace() / size)

    def restored(self) -> Array:
        """Return the sums with Bell and McCaffrey's correction.

        The fit leans towards each block, most of all at the ends of an arc, and so shrinks its sum.
        """
        values, vectors = np.linalg.eigh(np.eye(self.sums.shape[1]) - self.leverage)
        along = (self.sums[:, None] @ vectors) / np.sqrt(np.maximum(values, LEAST_LEFT))[:, None]
        return (along @ vectors.mT)[:, 0]


def at_least(matrix: Array, least: float) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.maximum(values, least) @ vectors.T


def matrix_power(matrix: Array, power: float, floor: float = 1e-14) -> Array:
    """Return a power of a symmetric matrix, with eigenvalues kept over a share of the largest."""
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.maximum(values, nonzero(floor * values[-1])) ** power @ vectors.T

"""All that is kept of a search, as plain records for its table, its figure and its file."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from alsnb.core.sums import sample_rows
from alsnb.fitting.problem import Solution
from alsnb.numeric import Array


class Sketch(NamedTuple):
    """For a figure: the shapes, a sample of the points with their labels, and the picture."""

    solutions: list[Solution]
    names: tuple[str, ...]
    points: Array
    labels: Array
    picture: Array | None
    pixel_size: float = 1


class Search(NamedTuple):
    """``models`` names what was looked for, and ``columns`` the quantities that those have."""

    solutions: list[Solution]
    names: tuple[str, ...]
    points: Array
    labels: Array
    models: tuple[str, ...]
    columns: tuple[str, ...]
    picture: Array | None = None
    pixel_size: float = 1

    def sketch(self) -> Sketch:
        rows = sample_rows(len(self.points))
        rows = rows[np.isfinite(self.points[rows]).all(1)]
        points, labels = self.points[rows], self.labels[rows]
        return Sketch(self.solutions, self.names, points, labels, self.picture, self.pixel_size)

    def with_inliers(self, k: int) -> Solution:
        """Return a shape's solution with a mask of its points, unless it was fitted to others.

        A shape in a picture always has its edge points, though its outline was measured afresh.
        """
        solution, own = self.solutions[k], self.labels == k
        if self.picture is None and np.count_nonzero(own) != solution.n_points:
            return solution
        return replace(solution, kept=own)

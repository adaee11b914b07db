"""All that is kept of a search, as plain records for its table, its figure and its file."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from alsnb.core.sample import sample_rows
from alsnb.numeric import Array
from alsnb.results.record import Record


class Sketch(NamedTuple):
    """For a figure: the shapes, a sample of the points with their labels, and the picture."""

    records: list[Record]
    names: tuple[str, ...]
    points: Array
    labels: Array
    picture: Array | None
    pixel_size: float = 1


class Search(NamedTuple):
    """``models`` names what was looked for, and ``columns`` the quantities that those have."""

    records: list[Record]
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
        return Sketch(self.records, self.names, points, labels, self.picture, self.pixel_size)

    def with_inliers(self, k: int) -> Record:
        """Return a shape's record with a mask of its points, unless it was fitted to others.

        A shape in a picture always has its edge points, though its outline was measured afresh.
        """
        record, own = self.records[k], self.labels == k
        if self.picture is None and np.count_nonzero(own) != record.outcome.n_points:
            return record
        return replace(record, outcome=record.outcome._replace(kept=own))

"""The points that a search looks at: a sample of each set, with all that is known of it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from alsnb.consensus.design import Design
from alsnb.consensus.neighbourhoods import Neighbourhoods, patch_ranks
from alsnb.consensus.rounding import grid_steps, repeats
from alsnb.core.polynomial import Frame
from alsnb.numeric import Array
from alsnb.shapes.family import Family


class Task(NamedTuple):
    """What to look for in (sets, points, q). A step ``metric @ e`` has the length ``|e|``.

    ``own`` holds a root of each point's own covariance, if the points have such.
    """

    family: Family
    points: Array
    metric: Array
    weights: Array | None = None
    own: Array | None = None
    threshold: float | None = None
    heavy_tails: bool = False

    def design(self, rows: Array | slice, frame: Frame | None = None) -> Design:
        points = np.asarray(self.points[:, rows], dtype=float)
        own = None if self.own is None else self.own[:, rows]
        return Design(self.family, points, self.metric, own, frame)


class Sampled:
    """Up to ``size`` of each set's ``rows``, in random order, so the first few are a sample too."""

    def __init__(
        self,
        task: Task,
        size: int,
        anchors: int,
        rng: np.random.Generator,
        frame: Frame | None = None,
    ) -> None:
        count = task.points.shape[1]
        self.task, self.rows = task, rng.choice(count, min(size, count), replace=False)
        self.design = task.design(self.rows, frame)
        self.neighbourhoods = Neighbourhoods(self.design, anchors)
        self.steps = grid_steps(self.design)
        # Rounding makes repeats of separate measurements. Any other repeat is no new evidence.
        counted = ~self.design.wild & (~repeats(self.design) | self.steps.all(1, keepdims=True))
        weights = counted * (1.0 if task.weights is None else task.weights[:, self.rows])
        self.weights = weights * (counted.sum(1) / weights.sum(1))[:, None]

    @cached_property
    def ranks(self) -> Array:
        """The `patch_ranks` of the first set."""
        return patch_ranks(self.neighbourhoods.places[0].T)

"""A search for shapes, with what the user has deleted, added and refined."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from alsnb.fitting.problem import Options, Solution
from alsnb.fitting.solve import solve
from alsnb.numeric import Array
from alsnb.results.fit import Fit
from alsnb.results.found.result import Found, search_of
from alsnb.tasks.find import find_shapes
from alsnb.widgets.state.selection import Selection


class Deletion(NamedTuple):
    """Like the other revisions it names points, not a number, and so holds for a new search."""

    was: Array


class Refinement(NamedTuple):
    """The shape on the rows ``was`` gives way to a fit of ``rows``."""

    was: Array
    rows: Array
    options: Options


class Addition(NamedTuple):
    """The shape of one of these models that passes a place, in the coordinates as loaded."""

    near: Array
    model: Any


Revision = Deletion | Refinement | Addition


class Step(NamedTuple):
    """A revision that took effect, on the shape at ``place`` or else as a new one."""

    place: int | None
    revision: Revision


@dataclass(frozen=True, eq=False)
class RevisedSearch:
    """``first`` is what the search found, and ``found`` is that after the ``steps``.

    Their labels are of the selection's points in use, and ``labels`` of all the panel's points.
    """

    selection: Selection
    options: dict[str, Any]
    first: Found
    found: Found
    revisions: tuple[Revision, ...] = ()
    steps: tuple[Step, ...] = ()

    @cached_property
    def labels(self) -> Array:
        labels = np.full(len(self.selection.points), -1)
        labels[self.selection.used] = self.found.labels
        return labels

    @property
    def solutions(self) -> list[Solution]:
        return search_of(self.found).solutions

    def has(self, revisions: tuple[Revision, ...]) -> bool:
        return [*map(id, self.revisions)] == [*map(id, revisions)]

    def revised(self, revisions: tuple[Revision, ...]) -> RevisedSearch:
        """Return the search after these revisions, going on from those that it has."""
        follows = self.has(revisions[: len(self.revisions)])
        search = self if follows else replace(self, found=self.first, revisions=(), steps=())
        for revision in revisions[len(search.revisions) :]:
            search = replace(search._after(revision), revisions=(*search.revisions, revision))
        return search

    def _after(self, revision: Revision) -> RevisedSearch:
        if isinstance(revision, Deletion):
            place = self._holder(revision.was)
            found = None if place is None else self.found.drop(place)
        elif isinstance(revision, Addition):
            near = revision.near * self.selection.scale
            one = find_shapes(self.selection.to_search, revision.model, near=near, progress=False)
            place = self._holder(np.flatnonzero(self.selection.used)[one.labels == 0])
            found = self.found.put(one[0], one.labels == 0, place) if one else None
        else:
            place, whole = self._holder(revision.was), len(revision.rows)
            was, rows = np.flatnonzero(self.labels == place), revision.rows
            revision = Refinement(was, rows[self.selection.used[rows]], revision.options)
            is_cropped_away = 2 * len(revision.rows) <= whole
            found = None if is_cropped_away else self._refitted(revision, place)
        if found is None:
            return self
        return replace(self, found=found, steps=(*self.steps, Step(place, revision)))

    def _refitted(self, revision: Refinement, place: int | None) -> Found:
        among = np.zeros(len(self.labels), bool)
        among[revision.rows] = True
        solution = solve(replace(self.selection, among=among).cloud, revision.options)
        kept = among if solution.kept is None else solution.kept
        return self.found.put(Fit(solution), kept[self.selection.used], place)

    def _holder(self, rows: Array) -> int | None:
        """Return the shape that has most of these rows, if they are also most of its own."""
        counts = np.bincount(self.labels[rows] + 1, minlength=2)[1:]
        place = int(counts.argmax())
        own = np.count_nonzero(self.labels == place)
        return place if 2 * counts[place] > max(len(rows), own) else None

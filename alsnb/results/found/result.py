"""The result of a search for shapes."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, overload
from weakref import WeakValueDictionary

import numpy as np
import pandas as pd

from alsnb.errors import InputError
from alsnb.numeric import frozen
from alsnb.results.fit import Fit, solution_of
from alsnb.results.found import saving, table
from alsnb.results.found.labelled_points import is_labelled_format, write_labelled
from alsnb.results.found.search import Search
from alsnb.results.report import Report
from alsnb.results.restore import Document
from alsnb.results.result import SavedResult
from alsnb.results.tables import shapes_table

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_ROWS_SHOWN = 12


class Found(SavedResult, Sequence[Fit]):
    """A `Fit` for each shape, the best supported first.

    ``labels`` gives each point's shape by its place here, or -1 for clutter. For a picture, the
    points are those of `edge_points`.
    """

    _search: Search

    def __init__(self, search: Search) -> None:
        self.labels = frozen(search.labels, int)
        self._search = search._replace(labels=self.labels)
        self._fits: WeakValueDictionary[int, Fit] = WeakValueDictionary()

    def __reduce__(self) -> tuple[Any, ...]:
        return Found, (self._search,)

    def __len__(self) -> int:
        return len(self._search.solutions)

    @overload
    def __getitem__(self, index: int) -> Fit: ...
    @overload
    def __getitem__(self, index: slice) -> list[Fit]: ...
    def __getitem__(self, index: int | slice) -> Fit | list[Fit]:
        if isinstance(index, slice):
            return [self[k] for k in range(len(self))[index]]
        # Each fit has a mask of all the points, too much to keep for thousands of shapes.
        k = self._place(index)
        if (fit := self._fits.get(k)) is None:
            fit = self._fits[k] = Fit(self._search.with_inliers(k))
        return fit

    def _place(self, index: int) -> int:
        if not -len(self) <= index < len(self):
            raise IndexError(f"There is no shape {index}. {table.summary(self._search)}")
        return range(len(self))[index]

    def drop(self, *places: int) -> Found:
        """Return a result without these shapes. Their points get -1, and later shapes move up."""
        kept = np.ones(len(self) + 1, bool)
        kept[[*map(self._place, places), -1]] = False
        solutions = [self._search.solutions[k] for k in np.flatnonzero(kept)]
        labels = np.where(kept, kept.cumsum() - 1, -1)[self.labels]
        return Found(self._search._replace(solutions=solutions, labels=labels))

    def put(self, fit: Fit, rows: Any, at: int | None = None) -> Found:
        """Return a result in which ``fit`` holds the points ``rows``, by their places or a mask.

        It takes the place of the shape ``at``, or else comes last.
        """
        solution, names = solution_of(fit), self._search.names
        if solution.basis.q != len(names):
            raise InputError(
                f"The fit is in {solution.basis.q}-D, and the points in {len(names)}-D."
            )
        k = len(self) if at is None else self._place(at)
        labels = np.where(self.labels == k, -1, self.labels)
        try:
            labels[np.asarray(rows)] = k
        except IndexError:
            raise InputError(f"rows must pick among the {len(labels):,} points.") from None
        solutions = [*self._search.solutions[:k], solution, *self._search.solutions[k + 1 :]]
        return Found(self._search._replace(solutions=solutions, labels=labels))

    def to_dataframe(self, errors: bool = True) -> pd.DataFrame:
        """Return a row for each shape: its kind, points, sigma, parameters and measures.

        With ``errors``, it also has their standard errors, and whether each fit is trusted.
        """
        return table.as_frame(self._search, errors)

    def plot(self) -> Figure:
        """Return a figure of the points by their shapes, over the picture if there is one."""
        from alsnb.plots.found import draw_found

        return draw_found(self._search.sketch()).figure()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a JSON file from which `load` restores this result.

        A name that ends in .ply, .las or .laz gets the points with their labels instead.
        """
        if is_labelled_format(path):
            write_labelled(path, self._search.points, self.labels)
        else:
            super().save(path)

    def _report(self, whole: bool) -> Report:
        return table.report_on_search(self._search, None if whole else _ROWS_SHOWN)

    def _table(self, unit: str) -> pd.DataFrame:
        return shapes_table(self._search.solutions, unit)

    def _document(self) -> Document:
        return saving.search_document(self._search)


def search_of(found: Found) -> Search:
    return found._search

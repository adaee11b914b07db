"""What every kind of result can do: report itself, make a table and figures, and be saved.

The methods are private, so that each result's public names stay its own. The terminal and the panel
reach them through the functions below.
"""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import pandas as pd

from alsnb.io.atomic import write_atomically
from alsnb.results import storage
from alsnb.results.report import Report
from alsnb.results.restore import Document

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class Result(ABC):
    @abstractmethod
    def _report(self, whole: bool) -> Report:
        """Return the report. The ``whole`` one also has what is too long for a notebook's cell."""

    @abstractmethod
    def _table(self, unit: str) -> pd.DataFrame:
        """Return the numbers for a spreadsheet, with lengths in ``unit`` and angles in degrees."""

    @abstractmethod
    def plot(self) -> Figure: ...

    def _figures(self) -> list[Figure]:
        return [self.plot()]

    def __repr__(self) -> str:
        return self._report(whole=False).as_text()

    def _repr_html_(self) -> str:
        return self._report(whole=False).as_html()


class SavedResult(Result):
    @abstractmethod
    def _document(self) -> Document:
        """Return the entries of its file."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a JSON file from which `load` restores this result exactly."""
        write_atomically(path, storage.as_json(self._document()))


def report_of(result: Result, whole: bool = True) -> Report:
    return result._report(whole)


def table_of(result: Result, unit: str) -> pd.DataFrame:
    return result._table(unit)


def figures_of(result: Result) -> list[Figure]:
    return result._figures()


def document_of(result: SavedResult) -> Document:
    return result._document()

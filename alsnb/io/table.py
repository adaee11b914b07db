"""From rows of cells to points, with an account of every row that is skipped."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from alsnb.errors import Caveat, InputError
from alsnb.io.arrays import Points, default_names
from alsnb.io.columns import (
    Columns,
    axis_groups,
    distinct,
    find_columns,
    guess_columns,
    unclear_columns,
)
from alsnb.io.layout import Row, find_layout, is_counter
from alsnb.io.numerals import find_style
from alsnb.numeric import Array

MAX_COLUMNS = 1000
SUMMARY = re.compile(r"(grand |sub)?total|sum|summe|mean|average|avg|median|std|stdev", re.I)
_MISSING = re.compile(r"[^0-9]*|#.*")
_LINES_SHOWN = 12


class Table:
    """Reads rows in the layout that the first of them show."""

    def __init__(
        self, head: Sequence[Row], columns: Columns, decimal: str | None, separator: str | None
    ) -> None:
        if any(len(row.cells) > MAX_COLUMNS for row in head):
            raise InputError(
                f"It has more than {MAX_COLUMNS:,} columns. Write one row for each point."
            )
        self.layout = layout = find_layout(head, columns, spaced=separator is None)
        body = [row for row in head if row.line >= layout.start and not row.is_comment]
        self.notes: list[str] = []
        self.chosen = self._choose(body, columns)
        if layout.names is None:
            self.names = default_names(len(self.chosen))
        else:
            self.names = distinct([layout.names[k] or f"column {k}" for k in self.chosen])
        cells = [(row.line, cell) for row in body for cell in self._cells(row)]
        self.style = find_style(cells, separator, decimal)
        self.count = 0
        self.skipped = [
            row.line
            for row in head
            if row.line < layout.start and layout.names and not row.is_comment
            if row.numeric == layout.numeric and len(row.cells) == layout.width
        ]
        self._unreadable: list[tuple[int, str]] = []

    def _choose(self, body: list[Row], columns: Columns) -> list[int]:
        names, _, width, numeric = self.layout
        labels = names or [f"column {k}" for k in range(width)]
        if columns is not None:
            return find_columns(labels, columns)
        if names and axis_groups(names):
            return guess_columns(labels, numeric)
        first = [row.cells[numeric[0]] for row in body if row.numeric == numeric]
        if len(numeric) > 2 and len(first) > 3 and is_counter(first):
            self.notes.append(f"Column {numeric[0]} counts the rows, so it is not a coordinate.")
            numeric = numeric[1:]
        elif len(numeric) == 3 and not names and _is_clock(first):
            raise unclear_columns(labels, f": column {numeric[0]} rises steadily, as times do")
        return guess_columns(labels, numeric)

    def _cells(self, row: Row) -> list[str]:
        return [row.cells[k] if k < len(row.cells) else "" for k in self.chosen]

    def read(self, rows: Iterable[Row]) -> Array:
        points = [
            point
            for row in rows
            if row.line >= self.layout.start and not row.is_comment
            if (point := self._point(row))
        ]
        self.count += len(points)
        return np.array(points, dtype=float).reshape(-1, len(self.chosen))

    def _point(self, row: Row) -> list[float] | None:
        cells = self._cells(row)
        point = [self.style.read(cell) for cell in cells]
        shifted = len(row.cells) != self.layout.width and row.numeric != self.layout.numeric
        if (
            math.isfinite(sum(point))
            and not shifted
            and not SUMMARY.fullmatch(row.cells[0].rstrip(":"))
        ):
            return point
        is_header = (
            not row.numeric and len(row.cells) == self.layout.width and axis_groups(row.cells)
        )
        if is_header and row.cells != self.layout.names:
            raise InputError(
                f"Line {row.line} starts another table, with other columns. Keep one to a file."
            )
        self.skipped.append(row.line)
        bad = [
            c
            for c, v in zip(cells, point, strict=True)
            if not (math.isfinite(v) or _MISSING.fullmatch(c))
        ]
        if row.numeric and shifted:
            self._unreadable.append(
                (row.line, f"has {len(row.cells)} values, not {self.layout.width}")
            )
        elif bad:
            self._unreadable.append((row.line, f'has "{bad[0][:40]}" for a number'))
        return None

    def finish(self) -> Points:
        """Return no points, but the notes on the whole table; or refuse if much was unreadable."""
        unreadable = len(self._unreadable)
        if unreadable > max(3, 0.05 * self.count) or (unreadable and not self.count):
            line, fault = self._unreadable[0]
            raise InputError(
                f"{unreadable:,} rows cannot be read, too many to skip: line {line} {fault}. "
                "Write plain numbers, the same count in each row."
            )
        if not self.count:
            raise InputError(
                f"No row has a number in each of the columns {list(self.names)}. "
                "Pick others with columns=."
            )
        notes = list(self.notes)
        if self.skipped:
            count = len(self.skipped)
            lines = ", ".join(map(str, self.skipped[:_LINES_SHOWN]))
            lines += f" and {count - _LINES_SHOWN:,} more" * (count > _LINES_SHOWN)
            where = f"line{'s' * (count > 1)} {lines}"
            notes.append(Caveat(f"Skipped {count:,} of the rows, as not whole points: {where}."))
        return Points(np.empty((0, len(self.names))), self.names, tuple(notes))


def _is_clock(cells: Sequence[str]) -> bool:
    """Say whether a column only rises, and in nearly equal steps."""
    try:
        steps = np.diff([float(cell.replace(",", ".")) for cell in cells])
    except ValueError:
        return False
    return len(steps) > 5 and steps.min() > 0 and np.abs(steps / np.median(steps) - 1).mean() < 0.2

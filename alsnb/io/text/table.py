"""From rows of cells to points, with an account of every row that is skipped."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from alsnb.core.multidegrees import default_names
from alsnb.errors import InputError
from alsnb.io.arrays import Points
from alsnb.io.choices import ChoiceNeeded
from alsnb.io.columns import axis_groups, distinct
from alsnb.io.numerals import find_style
from alsnb.io.request import ReadRequest, listed
from alsnb.io.text.guessing import check_signs, choose_columns
from alsnb.io.text.layout import find_layout
from alsnb.io.text.marks import OTHER_TAG
from alsnb.io.text.preamble import sort_preamble
from alsnb.io.text.rows import STRAY_SHARE, Row
from alsnb.io.text.tags import Streams
from alsnb.notes import Caveat, Note, Option, sentences

MAX_COLUMNS = 1000
_SUMMARY = re.compile(r"((grand |sub)?total|sum|summe|mean|average|avg|median|std|stdev):*", re.I)
_MISSING = re.compile(r"[^0-9]*|#.*")
_STRAY_ROWS = 3  # So few unreadable rows are skipped, whatever their share.


class Table:
    """Reads rows in the layout that the first of them show."""

    def __init__(self, head: Sequence[Row], request: ReadRequest, separator: str | None) -> None:
        if any(len(row.cells) > MAX_COLUMNS for row in head):
            raise InputError(
                f"It has more than {MAX_COLUMNS:,} columns. Write one row for each point."
            )
        check_signs(head, request)
        layout = find_layout(head, request.columns, separator)
        self.streams = Streams(head, layout, request)
        ours = [row for row in head if not row.numeric or self.streams.wants(row)]
        if len(ours) < len(head) and not layout.names:  # Streams may differ in their layouts.
            layout = find_layout(ours, request.columns, separator)
        self.layout, self._pattern = layout, layout.example.pattern
        body = [row for row in ours if row.line >= layout.start and not row.is_comment]
        picked, notes = choose_columns(layout, body, request, self.streams.columns)
        count = len(picked) - len(request.labels)
        self.chosen, self._labels, self._codes = picked[:count], picked[count:], request.codes
        self.notes = [*self.streams.notes, *notes]
        if labels := layout.labels():
            self.names = distinct([labels[k] or f"column {k}" for k in picked])
        else:
            q = count - len(request.others)
            self.names = (*default_names(q), *(f"column {k}" for k in picked[q:]))
        check_signs(body, request, self.chosen)
        cells = [(row.line, row.cell(k)) for row in body for k in self.chosen]
        self.style = find_style(cells, separator, request.decimal)
        self.count, self.skipped = 0, request.skipped
        self._request = request
        stray, heading = sort_preamble(ours if request.tags else head, layout)
        self.skipped += [row.line for row in stray]
        faults = [(row.line, self._misfit(row)) for row in stray if not layout.names]
        self._unreadable = [(line, fault) for line, fault in faults if fault]
        if heading:
            where = listed("line", [row.line for row in heading])
            self.notes.append(f"The numbers above the points were taken for a heading: {where}.")

    def read(self, rows: Iterable[Row]) -> Points:
        return self.stacked([point for _, point in self.points(rows)])

    def stacked(self, points: list[list[float]]) -> Points:
        return Points(np.array(points, dtype=float).reshape(-1, len(self.names)), self.names)

    def points(self, rows: Iterable[Row]) -> Iterator[tuple[int, list[float]]]:
        """Yield each point with its line."""
        for row in rows:
            if row.is_comment:
                is_point = row.numeric == self.layout.numeric and row.pattern == self._pattern
                self._request.leave_out(is_point, "which are commented out")
            elif row.numeric and not self.streams.wants(row):
                if self._request.tags:
                    self._request.leave_out(1, OTHER_TAG)
                elif row.line >= self.layout.start:
                    self.streams.count_stray(row)
                    self.skipped.append(row.line)
            elif row.line < self.layout.start:
                continue
            elif point := self._point(row):
                self.count += 1
                codes = [self._codes.code(self._label(row.cell(k))) for k in self._labels]
                yield row.line, point + codes

    def _label(self, cell: Any) -> Any:
        """Return a label as a number if it is one, so that 3 and 3.0 are the same."""
        text = str(cell).strip()
        number = cell if isinstance(cell, float) else self.style.read(text)
        if not math.isfinite(number):
            return text
        return int(text) if text.isdecimal() else int(number) if number.is_integer() else number

    def read_clean(self, frame: pd.DataFrame) -> Points | None:
        """Return the points of rows that pandas has split, or None if one needs a closer look."""
        numeric = [dtype.kind in "iuf" for dtype in frame.dtypes]
        if not all(k < len(numeric) and numeric[k] for k in self.chosen):
            return None
        if not numeric[0] and _has_summary(frame[0]):
            return None
        if max(self._labels, default=0) >= len(numeric):
            return None
        codes = [self._codes.encode(frame[k], self._label) for k in self._labels]
        values = np.array([*(frame[k].to_numpy() for k in self.chosen), *codes], float).T
        rows = len(values)
        if self.streams.columns:
            wanted = self.streams.mask(frame)
            if wanted is None:
                return None
            values = values[wanted]
        if not np.isfinite(values).all():
            return None
        self.count += len(values)
        self._request.leave_out(rows - len(values), OTHER_TAG)
        return Points(values, self.names)

    def _point(self, row: Row) -> list[float] | None:
        cells = [row.cell(k) for k in self.chosen]
        point = [self.style.read(cell) for cell in cells]
        fault = self._misfit(row)
        if math.isfinite(sum(point)) and not fault and not _SUMMARY.fullmatch(row.cell(0)):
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
        if _is_message(row):
            return None
        if row.numeric and fault:
            self._unreadable.append((row.line, fault))
        elif bad:
            self._unreadable.append((row.line, f'has "{bad[0][:40]}" for a number'))
        return None

    def _misfit(self, row: Row) -> str:
        """Say how a row differs from the typical one, if that may have shifted its numbers."""
        if len(row.cells) != self.layout.width and row.numeric != self.layout.numeric:
            return f"has {len(row.cells)} values, not {self.layout.width}"
        if row.pattern != self._pattern:
            return f"has other text around its numbers than line {self.layout.example.line}"
        return ""

    def finish(self) -> Points:
        """Return no points, but the notes on the whole table; or refuse if much was unreadable."""
        self.streams.check_strays(self.count)
        unreadable = len(self._unreadable)
        if unreadable > max(_STRAY_ROWS, STRAY_SHARE * self.count) or (
            unreadable and not self.count
        ):
            line, fault = self._unreadable[0]
            raise InputError(
                f"{unreadable:,} rows cannot be read, too many to skip: line {line} {fault}. "
                "Write plain numbers, the same count in each row."
            )
        notes = list(self.notes)
        if self.skipped:
            self.skipped.sort()
            count, where = len(self.skipped), listed("line", self.skipped)
            notes.append(
                Caveat(f"Skipped {count:,} of the rows for not holding a whole point: {where}.")
            )
        if not self.count:
            raise ChoiceNeeded(
                sentences(
                    f"No row has a number in each of the columns {list(self.names)}.",
                    *notes[len(self.notes) :],
                ),
                Note(" Pick others ", Option("columns", verb="with"), "."),
                "columns",
                self.layout.labels() or [f"column {k}" for k in range(self.layout.width)],
            )
        return Points(np.empty((0, len(self.names))), self.names, tuple(notes))


def _is_message(row: Row) -> bool:
    """Say whether a line is such as "Temperature: 21.5", which is no damaged point."""
    words = row.gaps[0] if row.gaps else row.cell(0)
    return len(row.cells) == 1 and re.match(r"\W*[^\W\d]{2}\D*[\d.]*\D*$", words) is not None


def _has_summary(cells: pd.Series) -> bool:
    """Times and dates start with a digit, and a comparison sets those aside faster than a match."""
    if cells.dtype.kind == "M":
        return False
    texts = cells.astype(str)
    words = pd.Series(texts[(texts < "0") | (texts > ":")].unique(), dtype=str)
    return bool(words.str.strip().str.fullmatch(_SUMMARY.pattern, case=False).any())

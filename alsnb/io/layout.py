"""Where a table's header and data are, among titles, metadata, comments and units."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from alsnb.errors import InputError
from alsnb.io.columns import Columns, axis_groups
from alsnb.io.numerals import is_number

_UNIT = re.compile(r"|-+|[(\[].*[)\]]|[mckµuμn]?(m|s|T|G|g|V)|px|deg|rad|in|ft|LSB|gauss", re.I)
_SEARCHED = 200


class Row(NamedTuple):
    """A line that is not blank, split into stripped cells."""

    line: int
    cells: list[str]
    is_comment: bool = False

    @property
    def numeric(self) -> tuple[int, ...]:
        return tuple(k for k, cell in enumerate(self.cells) if is_number(cell))


class Layout(NamedTuple):
    """The data begin at line ``start``; a typical row has ``width`` cells and these numbers."""

    names: list[str] | None
    start: int
    width: int
    numeric: tuple[int, ...]


def is_counter(cells: Sequence[str]) -> bool:
    """Say whether the cells count 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(list(cells) == [str(k + first) for k in range(len(cells))] for first in (0, 1))


def typical_rows(rows: Sequence[Row]) -> list[Row]:
    """Return the rows that have numbers in the most common places."""
    places = [() if row.is_comment else row.numeric for row in rows]
    votes = Counter(found for found in places if found)
    best = max(votes, key=lambda found: votes[found] * len(found), default=None)
    return [row for row, found in zip(rows, places, strict=True) if found == best]


def find_layout(rows: Sequence[Row], columns: Columns, spaced: bool) -> Layout:
    """Return the layout of a table's first rows. ``spaced`` cells cannot be empty."""
    body = typical_rows(rows)
    if not body:
        raise InputError("It has no rows of numbers. Check that it is the right file, and whole.")
    numeric = body[0].numeric
    width = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    wanted = [] if columns is None else [c for c in columns if isinstance(c, str)]

    def is_plain(row: Row) -> bool:
        return bool(axis_groups(row.cells)) or (bool(wanted) and set(wanted) <= set(row.cells))

    def could_name(row: Row) -> bool:
        cells = row.cells + [""] * width
        fits = len(row.cells) == width or not (spaced or row.is_comment)
        named = all(cells[k] for k in numeric[len(numeric) > 2 :])
        return fits and named and not all(_UNIT.fullmatch(cells[k]) for k in numeric)

    wordy = [row for row in rows if not row.numeric]
    above = [row for row in wordy if row.line < body[0].line]
    plain = [row for row in above if is_plain(row) and (could_name(row) or not row.is_comment)]
    others = [row for row in above if could_name(row) and not row.is_comment]
    # Metadata that looks like data may come first, if there is little of it.
    late = [row for row in wordy if row.line < body[min(len(body) // 4, 20)].line and is_plain(row)]
    headers = plain[-1:] or others[-1:] or [row for row in late if could_name(row)][:1]
    if not headers:
        return _without_header(rows, body, width)

    header = headers[0]
    names = header.cells
    if len(names) == width - 1 and (0 not in numeric or is_counter([r.cells[0] for r in body])):
        names = ["", *names]  # Row labels with no heading, as R writes them.
    if len(names) <= numeric[-1] or (spaced and len(names) != width):
        if columns is not None and not wanted:
            return Layout(None, header.line + 1, width, numeric)
        raise InputError(
            f"The header on line {header.line} has {len(names)} names, but line {body[0].line} "
            f"has {width} values. Check the separators, or give columns= by position from 0."
        )
    units = [r.line for r in above if r.line > header.line and all(map(_UNIT.fullmatch, r.cells))]
    return Layout(names, max([header.line, *units]) + 1, width, numeric)


def _without_header(rows: Sequence[Row], body: list[Row], width: int) -> Layout:
    numeric, first = body[0].numeric, next(row for row in rows if not row.is_comment)
    labels = first.cells[first.cells[0] == "" :]
    if is_counter(labels) and labels[0] == "0" and len(first.cells) == width > 1 < len(body):
        fractions = all(not row.cells[numeric[-1]].lstrip("-").isdigit() for row in body[1:20])
        if fractions or first.cells[0] == "":  # The default header of pandas.
            return Layout(None, first.line + 1, width, numeric)
    # A damaged row just above the first good one is data too, and is to be reported.
    start = body[0].line
    for row in reversed([row for row in rows[:_SEARCHED] if row.line < start]):
        if row.is_comment or len(row.cells) != width or not row.numeric:
            break
        start = row.line
    return Layout(None, start, width, numeric)

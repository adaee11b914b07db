"""Where a table's header and data are, among titles, metadata, comments and units."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from alsnb.errors import InputError
from alsnb.io.choices import ChoiceNeeded
from alsnb.io.columns import Columns, axis_groups, distinct
from alsnb.io.text.rows import Row, typical_rows
from alsnb.notes import Note, Option

_UNIT = re.compile(r"|-+|[(\[].*[)\]]|[mckµuμn]?(m|s|T|G|g|V)|px|deg|rad|in|ft|LSB|gauss", re.I)
_LABEL = re.compile(
    r"""(?:([^\W\d]\w*):?\s+)?([^\W\d][\w.]*)\s*(?:[(\[]\D*[)\]])?["']?\s*([:=]?)\s*["'(\[]?$"""
)
_SEARCHED = 200
_SMALL = 12


class Layout(NamedTuple):
    """The data begin at line ``start``; a typical row has ``width`` cells and these numbers.

    ``names`` are those of a header, and ``example`` is the first typical row.
    """

    names: list[str] | None
    start: int
    width: int
    numeric: tuple[int, ...]
    example: Row
    is_counted: bool = False

    def labels(self) -> list[str] | None:
        """Return the header's names, or else the words that stand before the numbers."""
        if self.names:
            return self.names
        gaps = self.example.text_around(self.numeric)[:-1]
        found = [_LABEL.search(gap[-100:]) for gap in gaps]
        words = [match[2] if match else "" for match in found]
        if not all(found[len(found) > 2 :]):  # Only a time may come first with no label.
            return None
        if not (axis_groups(words) or all(match[3] for match in found[1:] if match)):
            return None
        if len(set(words)) < len(words):  # Accel X: 1 Y: 2 Mag X: 3 Y: 4
            owner = ""
            for k, match in enumerate(found):
                owner = (match[1] or owner) if match else owner
                words[k] = f"{owner} {words[k]}".strip()
        names = [f"column {k}" for k in range(self.width)]
        for k, word in zip(self.numeric, words, strict=True):
            names[k] = word.lower() if word in ("X", "Y", "Z") else word or names[k]
        return list(distinct(names))


def is_counter(cells: Sequence[str]) -> bool:
    """Say whether the cells count 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(list(cells) == [str(k + first) for k in range(len(cells))] for first in (0, 1))


def find_layout(rows: Sequence[Row], columns: Columns, separator: str | None) -> Layout:
    """Return the layout of a table's first rows. Between spaces, cells cannot be empty."""
    body = typical_rows(rows)
    if not body:
        raise InputError("It has no rows of numbers. Check that it is the right file, and whole.")
    if body[0].gaps is not None:
        return _of_log(rows, body[0])
    numeric, spaced = body[0].numeric, separator is None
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
        return _without_header(rows, body, width, columns)

    header = headers[0]
    names = header.cells
    if len(names) == width - 1 and (0 not in numeric or is_counter([r.cells[0] for r in body])):
        names = ["", *names]  # Row labels with no heading, as R writes them.
    if len(names) <= numeric[-1] or (spaced and len(names) != width):
        if columns is not None and not wanted:
            return Layout(None, header.line + 1, width, numeric, body[0])
        raise InputError(
            f"The header on line {header.line} has {len(names)} names, but line {body[0].line} "
            f"has {width} values. Check the separators, or ",
            Option("columns", verb="give"),
            " by position from 0.",
        )
    units = [r.line for r in above if r.line > header.line and all(map(_UNIT.fullmatch, r.cells))]
    return Layout(names, max([header.line, *units]) + 1, width, numeric, body[0])


def _of_log(rows: Sequence[Row], example: Row) -> Layout:
    """A line of words is a log's header if it lists a name for each number."""
    width, above = len(example.cells), [row for row in rows if row.line < example.line]
    for row in reversed([row for row in above if row.gaps and not row.cells]):
        text = row.text_around(())[0]
        listed = [name.strip(' "()') for name in re.split(r"[,;\t]", re.split(r"[:>]", text)[-1])]
        words = re.findall(r"\w+", text)[-width:]
        for names in (listed, words if axis_groups(words) else []):
            if len(names) == width and all(re.fullmatch(r"\S+( [(\[].*)?", n) for n in names):
                return Layout(names, row.line + 1, width, example.numeric, example)
    start = example.line
    for row in reversed(above[-_SEARCHED:]):  # Damaged rows are to be reported, but not a banner.
        is_worded = any(words for _, words in row.pattern)
        if row.is_comment or len(row.cells) < 1 + is_worded:
            break
        start = row.line
    return Layout(None, start, width, example.numeric, example)


def _is_default_header(first: Row, body: list[Row], columns: Columns) -> bool:
    """Say whether 0, 1, ... are the names that pandas gives, and not the first point."""
    labels = first.cells[first.cells[0] == "" :]
    if len(labels) < 2 or labels[0] != "0" or not is_counter(labels) or len(body) < 2:
        return False
    rest = [[row.cells[k] for k in row.numeric] for row in body if row is not first]
    if first.cells[0] == "" or (
        columns and all(isinstance(c, str) and c in labels for c in columns)
    ):
        return True
    if not all(re.fullmatch(r"[-+]?[0-9]+", cell) for cells in rest[:20] for cell in cells):
        return not is_counter(["0", *(cells[0] for cells in rest[:20])])
    points = np.array([labels, *(cells for cells in rest[:20] if len(cells) == len(labels))], float)
    steps = np.abs(np.diff(points, axis=0)).max(1, initial=0)
    if len(points) < 2 or (np.diff(points[:, 0]) > 0).all() or steps.max() <= 1:
        return False  # The other rows go on from it.
    if np.abs(points).max() > _SMALL:  # Among larger numbers, this very point would be a fluke.
        return True
    if columns is None:
        raise ChoiceNeeded(
            f"Line {first.line} may be a point, or the header that pandas writes.",
            Note(
                " Put a header such as x,y in its place or above it; or, if it is a point, ",
                Option("columns", verb="give"),
                ".",
            ),
            "columns",
            [f"column {k}" for k in range(len(labels))],
        )
    return False


def _without_header(rows: Sequence[Row], body: list[Row], width: int, columns: Columns) -> Layout:
    numeric, first = body[0].numeric, next(row for row in rows if not row.is_comment)
    if len(first.cells) == width and _is_default_header(first, body, columns):
        names = first.cells if columns and set(columns) <= set(first.cells) else None
        return Layout(names, first.line + 1, width, numeric, body[0])
    # A damaged row just above the first good one is data too, and is to be reported.
    start = body[0].line
    for row in reversed([row for row in rows[:_SEARCHED] if row.line < start]):
        if row.is_comment or len(row.cells) != width or not row.numeric:
            break
        start = row.line
    is_counted = first.cells == [str(len(body))]
    return Layout(None, start, width, numeric, body[0], is_counted)

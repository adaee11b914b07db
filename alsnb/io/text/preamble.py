"""The rows of numbers above a table's data, none of which may be dropped in silence."""

import re
from collections.abc import Sequence

from alsnb.io.text.layout import Layout, is_counter
from alsnb.io.text.rows import Row

_MOST_HEADING_ROWS = 20
_NUMBER = re.compile(r"(?<![\w.:/])(?<!\d-)\d+(?:\.\d+)?(?![\w.:/]|-\d)")


def sort_preamble(rows: Sequence[Row], layout: Layout) -> tuple[list[Row], list[Row]]:
    """Return the rows that look like points, and those like a heading, such as a count."""
    above = [row for row in rows if row.line < layout.start and not row.is_comment]
    above = [row for row in above if _numbers(row) and row.cells != layout.names]
    if layout.names:
        form = layout.numeric, layout.width
        lines = {row.line for row in above if (row.numeric, len(row.cells)) == form}
    else:
        plain = _words(layout.example)
        lines = {row.line for row in above if _numbers(row) > 1 and _words(row) <= plain}
        lines -= {row.line for row in above[:1] if is_counter([c for c in row.cells if c])}
    if len(lists := {row.line for row in above if _numbers(row) > 1}) > _MOST_HEADING_ROWS:
        lines |= lists
    return [r for r in above if r.line in lines], [r for r in above if r.line not in lines]


def _numbers(row: Row) -> int:
    """Count the numbers, even of a row that has another separator and so is one cell of text."""
    return max(len(row.numeric), len(_NUMBER.findall(" ".join(row.cells))))


def _words(row: Row) -> int:
    """Return how many of the cells, or of the gaps between a log's numbers, hold words."""
    if row.gaps is not None:
        return sum(is_worded for _, is_worded in row.pattern)
    return sum(
        any(map(str.isalpha, cell)) for k, cell in enumerate(row.cells) if k not in row.numeric
    )

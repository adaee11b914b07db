"""Which columns of a table are coordinates, where its values have to tell."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from alsnb.errors import InputError
from alsnb.io.columns import axis_groups, unclear_columns
from alsnb.io.request import ReadRequest
from alsnb.io.systems import SYSTEMS, system_columns
from alsnb.io.text.layout import Layout, is_counter
from alsnb.io.text.rows import STRAY_SHARE, Row
from alsnb.notes import Option
from alsnb.numeric import Array

_HEADER_ROWS = 50
_ODD_NEGATIVE = re.compile(
    r"\(\s*[\d.,]*\d[.]?([eE][-+]?\d+)?\s*\)|[\d.,]*\d([eE][-+]?\d+)? ?[-\u2212]"
)
_NOT_A_NUMBER = re.compile(r"[-+]?(nan|inf)|na|n/a|null|none|ovf|-+|\?", re.I)
# Between a log's numbers: two separators together, or a label or bracket with nothing after it.
_GAP = re.compile(
    r"[,;:=(\[]\s*[,;]|,\s*[)\]]|(?<![a-z]{2})[xyz]\"?\s*[:=]\s*(\w+\s*[:=]|\n)", re.I
)
_GLUED = re.compile(r"[^\W\d][-+]?([0-9]+)")
_JITTER = 0.2  # A logger's steps of time may differ by this share of a step, on average.
_LEAST_STEPS = 6  # Fewer rise by chance too often.


def check_signs(rows: Sequence[Row], request: ReadRequest, chosen: Sequence[int] = ()) -> None:
    """Refuse negatives such as (1.5) and 1.5-, among the chosen columns or where none are plain."""
    rows = [row for row in rows if not row.is_comment]
    is_named = any(axis_groups(row.cells) for row in rows[:_HEADER_ROWS] if not row.numeric)
    if not chosen and (request.columns is not None or is_named):
        return
    odd = {
        row.line: cell
        for row in rows
        if len(row.numeric) < len(row.cells)
        for k, cell in enumerate(row.cells)
        if (k in chosen or not chosen) and _ODD_NEGATIVE.fullmatch(cell)
    }
    if len(odd) > max(1, STRAY_SHARE * len(rows)):
        line, cell = next(iter(odd.items()))
        raise InputError(
            f'Line {line} has "{cell[:40]}" for a number. Negative numbers in brackets, or with '
            "the minus at the end, are not read: write them as -1.5. If such cells are not "
            "coordinates, pick the others ",
            Option("columns", verb="with"),
            ".",
        )


def choose_columns(
    layout: Layout, body: list[Row], request: ReadRequest, tags: Sequence[int]
) -> tuple[list[int], list[str]]:
    """Return the positions of the coordinates and notes on the choice, or else ask."""
    names = layout.labels()
    labels = names or [f"column {k}" for k in range(layout.width)]
    numeric = [k for k in layout.numeric if k not in (*tags, *request.extras(labels))]
    is_converted = request.coordinates in SYSTEMS and system_columns(request.coordinates, labels)
    if request.columns is not None:
        return request.pick(labels, numeric), []
    if names and (axis_groups(names) or is_converted):
        return _whole_points(layout, labels, numeric, request), []
    typical = [row for row in body if row.numeric == layout.numeric]
    if endings := _word_endings(layout, typical, numeric):
        k = endings[0]
        word = layout.example.text_around(())[k].split()[-1][-20:] + layout.example.cells[k]
        raise unclear_columns(labels, f': "{word}" may be a name, or column {k}')
    first, notes = [row.cells[numeric[0]] for row in typical if numeric], []
    gaps = list(layout.example.pattern[1:-1])
    is_unlabelled = bool(names) and not layout.names and labels[numeric[0]].startswith("column ")
    stands_apart = is_unlabelled or (len(gaps) > 1 and gaps[0] != gaps[1])
    if len(numeric) > 2 and len(first) > 3 and is_counter(first):
        notes.append(f"Column {numeric.pop(0)} counts the rows, so it is not a coordinate.")
    elif len(numeric) > 2 and stands_apart and _rises(first):
        notes.append(f"Column {numeric.pop(0)} rises and stands apart, so it is taken for a time.")
    elif len(numeric) == 3 and not names and _may_be_timed(typical, layout):
        raise unclear_columns(labels, f": column {numeric[0]} rises steadily, as times do")
    if len(set(gaps[len(notes) :])) > 1 or (gaps and len(layout.numeric) < layout.width):
        raise unclear_columns(labels, ": its numbers are not all written alike")
    if not layout.names and len(numeric) == 2 and _hides_a_reading(typical):
        raise unclear_columns(labels, f": a word on line {typical[0].line} may end in one")
    return _whole_points(layout, labels, numeric, request), notes


def _whole_points(
    layout: Layout, labels: list[str], numeric: list[int], request: ReadRequest
) -> list[int]:
    """Return the request's pick, unless an empty column may have cost the points a dimension."""
    picked = request.pick(labels, numeric)
    is_flat = len(picked) - len(request.extras(labels)) == 2
    if is_flat and not layout.names and _lacks_a_reading(layout.example):
        raise unclear_columns(labels, ": one of them is empty, so the points may lack a coordinate")
    return picked


def _word_endings(layout: Layout, rows: list[Row], numeric: list[int]) -> list[int]:
    """Return the numbers that end a word and hardly change, as the 1.2 of "mv1.2" does."""
    gaps = layout.example.gaps or []
    glued = [k for k in numeric if gaps and re.search(r"[^\W\d_xyzXYZ]$", gaps[k])]
    spellings = {k: {row.cells[k] for row in rows} for k in glued}
    few = [k for k in glued if len(spellings[k]) <= max(1, len(rows) / 10) and len(rows) > 1]
    return [k for k in few if not any(cell[0] in "+-" for cell in spellings[k])]


def _lacks_a_reading(row: Row) -> bool:
    """Say whether a place for a number is empty. Separators at the end of a row mark no place."""
    *gaps, last = row.text_around(row.numeric)
    if any(map(_GAP.search, [*gaps, last.rstrip(",; \t") + "\n"])):
        return True
    filled = [k for k, cell in enumerate(row.cells) if cell]
    return len(filled) <= filled[-1] - filled[0] or any(map(_NOT_A_NUMBER.fullmatch, row.cells))


def _steps(cells: Sequence[str]) -> Array:
    try:
        return np.diff([float(cell.replace(",", ".")) for cell in cells])
    except ValueError:
        return np.empty(0)


def _rises(cells: Sequence[str]) -> bool:
    steps = _steps(cells)
    return len(steps) >= _LEAST_STEPS and steps.min() >= 0


def _may_be_timed(rows: list[Row], layout: Layout) -> bool:
    """A count above the rows, or a constant column, marks a list of points and not a log."""
    first, *rest = ([row.cells[k] for row in rows] for k in layout.numeric)
    is_list = layout.is_counted or any(len(set(cells)) == 1 for cells in rest)
    return not is_list and (_is_clock(first) or _is_ticks(rows))


def _is_clock(cells: Sequence[str]) -> bool:
    """Say whether a column only rises, and in nearly equal steps."""
    steps = _steps(cells)
    rises = len(steps) >= _LEAST_STEPS and steps.min() > 0
    return rises and np.abs(steps / np.median(steps) - 1).mean() < _JITTER


def _is_ticks(rows: list[Row]) -> bool:
    """Say whether whole numbers that only rise stand before fractions."""
    first, last = ([row.cells[row.numeric[k]] for row in rows] for k in (0, -1))
    is_whole = [all(cell.lstrip("+-").isdigit() for cell in cells) for cells in (first, last)]
    return is_whole == [True, False] and _rises(first) and len(set(first)) > len(first) / 2


def _hides_a_reading(rows: list[Row]) -> bool:
    """Say whether rows of whole numbers start as "Mag612" does, and not as P1, P2, ... do."""
    if not all(row.cells[k].lstrip("+-").isdigit() for row in rows for k in row.numeric):
        return False
    texts = (" ".join(row.text_around(row.numeric)[:-1]) for row in rows)
    numbers = [float(found[-1]) for text in texts if (found := _GLUED.findall(text))]
    return len(set(numbers)) > 2 and any(a > b for a, b in itertools.pairwise(numbers))

"""A line of a table or a log, split into cells."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from alsnb.io.numerals import is_number

_LETTER = re.compile(r"[^\W\d]")
_NOT_PUNCTUATION = re.compile(r"[\w\s]+")
STRAY_SHARE = 0.05  # More odd rows than this suggest a misread layout, and not damage.


@dataclass(slots=True)
class Row:
    """A line that is not blank. ``numeric`` lists the cells that are numbers.

    The cells of a log's line are its numbers alone, and ``gaps`` is the text around them.
    """

    line: int
    cells: list[str]
    is_comment: bool = False
    gaps: list[str] | None = None
    numeric: tuple[int, ...] = field(init=False)

    def __post_init__(self) -> None:
        self.numeric = tuple([k for k, cell in enumerate(self.cells) if is_number(cell)])

    def cell(self, k: int) -> str:
        return self.cells[k] if k < len(self.cells) else ""

    def text_around(self, places: Sequence[int]) -> list[str]:
        """Return the text before each of the cells at these places, and after the last."""
        if self.gaps is not None:
            return self.gaps
        edges = zip([-1, *places], [*places, len(self.cells)], strict=True)
        return [" ".join(self.cells[before + 1 : after]) for before, after in edges]

    @property
    def pattern(self) -> tuple[tuple[str, bool], ...]:
        """The punctuation next to each of a log's numbers, and whether there are words too."""
        if not self.gaps:
            return ()
        marks = [_NOT_PUNCTUATION.sub("", gap) for gap in self.gaps]
        marks[0], marks[-1] = marks[0][-1:], marks[-1].strip(",;")[:1]
        worded = [_LETTER.search(gap) is not None for gap in self.gaps]
        return tuple(zip(marks, worded, strict=True))


def typical_rows(rows: Sequence[Row]) -> list[Row]:
    """Return the rows that have numbers in the most common places."""
    forms = [((), ()) if row.is_comment else (row.numeric, row.pattern) for row in rows]
    votes = Counter(form for form in forms if form[0])
    best = max(votes, key=lambda form: votes[form] * len(form[0]), default=None)
    return [row for row, form in zip(rows, forms, strict=True) if form == best]

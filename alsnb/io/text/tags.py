"""Several streams in one table, told apart by a word in each row, as ACC and MAG are."""

import contextlib
import itertools
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from alsnb.errors import InputError
from alsnb.io.choices import ask_for_tag
from alsnb.io.columns import axis_groups, find_columns
from alsnb.io.request import ReadRequest
from alsnb.io.text.layout import Layout
from alsnb.io.text.logs import STAMP
from alsnb.io.text.marks import (
    COLOUR,
    MERGED,
    MOST_STREAMS,
    LabelColumn,
    all_taken,
    check_strays,
    choose_by_columns,
    common_values,
    least_rows,
    names_a_sensor,
    no_such_tag,
    numbers_sensors,
    take_turns,
)
from alsnb.io.text.rows import Row, typical_rows
from alsnb.notes import Message
from alsnb.numeric import Array

Words = tuple[str, ...]

_WORD = re.compile(r"#?\w+")
_COMPOUND = re.compile(r"\b\d+(?:[-:./]\d+)+")


class Streams:
    """Sorts rows into those that are wanted, those of other streams, and strays.

    A row's tag is in some of its cells, or with no header, in the words that recur.
    ``columns`` are the cells that decide, and are empty if every row is wanted.
    """

    def __init__(self, head: Sequence[Row], layout: Layout, request: ReadRequest) -> None:
        tags = request.tags
        self._layout, self._is_asked = layout, bool(tags)
        self._strays: Counter[Words] = Counter()
        self._vocabulary: set[str] = set()
        self._wanted: set[Words] = set()
        self._cells: dict[int, list[str]] = {}
        self.columns: list[int] = []
        self.notes: list[Message] = []
        least = min(2, len(layout.numeric)) if tags else 2
        body = [r for r in head if len(r.numeric) >= least and not r.is_comment]
        if layout.names:
            marks = _marks([row for row in body if row.line >= layout.start], layout, request)
        elif tags or not request.labels:
            marks = _marks(typical_rows(body), layout, request)
            numbers = {value for m in marks.values() if numbers_sensors(m) for value in m.values}
            self._by_words(body, tuple(tag for tag in tags if tag not in numbers))
            tags = tuple(tag for tag in tags if tag in numbers)
            rows = [row for row in body if row.numeric == layout.numeric and self.wants(row)]
            marks = _marks(rows, layout, request)
        else:
            return
        self._cells, notes = choose_by_columns(marks, tags)
        self.columns, self.notes = [*self.columns, *self._cells], self.notes + notes

    def _by_words(self, body: list[Row], tags: Words) -> None:
        asked = {word.casefold() for tag in tags for word in _WORD.findall(tag)}
        self._vocabulary = _vocabulary([self._words(row) for row in body], asked)
        found = [self._tag(row) for row in body]
        rare = [tag for tag in found if asked & set(map(str.casefold, tag))]
        common = list(dict.fromkeys(common_values(found) + rare[:1]))
        names = _names(common)
        leading = {
            tuple(word for word in self._words(row, -1) if word in self._vocabulary)
            for row, tag in zip(body, found, strict=True)
            if tag in names
        }
        if tags:
            self._wanted = {_match(tag, names) for tag in tags}
        elif len(common) == 1 and any(leading):
            self._wanted = set(common)
        elif len(common) > 1 and (len(leading) > 1 or take_turns(found)):
            raise ask_for_tag(MERGED, list(names.values()))
        elif len(common) > 1:
            self.notes = [all_taken(list(names.values()))]
        if self._wanted:
            worded = {k for row in body for k, c in enumerate(row.cells) if self._is_worded(c)}
            self.columns = sorted(worded - set(self._layout.numeric))

    def _is_worded(self, cell: str) -> bool:
        return not self._vocabulary.isdisjoint(_WORD.findall(cell))

    def _words(self, row: Row, end: int | None = None) -> Words:
        if self._layout.names:
            return tuple(row.cell(k) for k in self._cells)
        places = sorted({*row.numeric, *self._layout.numeric})
        text = STAMP.sub(" ", " ".join(row.text_around(places)[:end]))
        return tuple(_WORD.findall(_COMPOUND.sub(" ", text)))

    def _tag(self, row: Row) -> Words:
        return tuple(word for word in self._words(row) if word in self._vocabulary)

    def wants(self, row: Row) -> bool:
        has_cells = all(row.cell(k) in wanted for k, wanted in self._cells.items())
        return has_cells and (not self._wanted or self._tag(row) in self._wanted)

    def mask(self, frame: pd.DataFrame) -> Array | None:
        """Return which rows of a frame are wanted, or None if they need a closer look."""
        groups = frame.groupby(self.columns, sort=False).ngroup().to_numpy()
        examples = frame.iloc[np.unique(groups, return_index=True)[1]]
        if len(examples) > 4 * MOST_STREAMS:
            return None
        rows = examples.itertuples(index=False)
        wanted = np.array([self.wants(Row(0, [str(cell).strip() for cell in r])) for r in rows])
        return wanted[groups] if self._is_asked or wanted.all() else None

    def count_stray(self, row: Row) -> None:
        """Count a row that is not wanted, though no tag was asked for."""
        if len(row.numeric) > 1:
            words = self._words(row)
            self._strays[tuple(w for w in words if not w[:1].isdigit()) or words] += 1

    def check_strays(self, count: int) -> None:
        """Refuse if the strays turn out to be a stream that starts late."""
        if self._strays:
            wanted = self._wanted or set(itertools.product(*self._cells.values()))
            names = _names([*wanted, *self._strays])
            strays = {names[tag]: rows for tag, rows in self._strays.items()}
            check_strays([names[tag] for tag in wanted], strays, count)


def _marks(body: list[Row], layout: Layout, request: ReadRequest) -> dict[int, LabelColumn]:
    """Return the columns that could mark streams. With no header, only numbers count here."""
    names = layout.labels() or [f"column {k}" for k in range(layout.width)]
    # The coordinates are not chosen yet, but names and options rule most of them out.
    taken = [k for group in axis_groups(names).values() for k in group]
    with contextlib.suppress(InputError):  # This may be the layout of another stream.
        if request.columns is not None:
            taken = find_columns(names, request.columns)
        taken += [] if request.tags else request.extras(names)  # Labels keep rows apart already.
    if request.columns is None and len(layout.numeric) <= 3 and not any(axis_groups(names)):
        is_spare = len(layout.numeric) == 3
        taken += [
            k
            for k in layout.numeric
            if not (is_spare and (request.tags or names_a_sensor(names[k])))
        ]
    places = [k for k in (range(len(names)) if layout.names else layout.numeric) if k not in taken]
    leads = layout.numeric[-1]
    return {
        k: LabelColumn(names[k], [row.cell(k) for row in body], k < leads, k in layout.numeric)
        for k in places
    }


def _vocabulary(rows: list[Words], asked: set[str]) -> set[str]:
    """Return the words that can be tags. A number must come and go, or it may be a clock's."""
    counts = Counter(word for words in rows for word in set(words))
    returns = Counter(w for a, b in itertools.pairwise(rows) for w in set(b) - set(a))
    usual = {w for w, n in counts.items() if n >= least_rows(len(rows)) and not COLOUR.fullmatch(w)}
    words = {word for word in usual if not word[0].isdigit()}
    numbers = {word for word in usual - words if returns[word] >= max(2, len(rows) / 40)}
    words |= numbers if len(numbers) <= MOST_STREAMS else set()
    return words | {word for word in counts if word.casefold() in asked}


def _names(tags: Sequence[Words]) -> dict[Words, str]:
    """Name each stream by the fewest of its words that the others lack."""
    shared = {w for tag in tags for w in tag if all(w in other for other in tags)}
    own = [[word for word in tag if word not in shared] or list(tag) for tag in tags]
    size = 1 if len({tuple(words[:1]) for words in own}) == len(tags) else None
    return {t: " ".join(words[:size]) or "untagged" for t, words in zip(tags, own, strict=True)}


def _match(tag: str, names: dict[Words, str]) -> Words:
    words = set(_WORD.findall(tag.casefold()))
    exact = [each for each, name in names.items() if name == tag]
    found = exact or [each for each in names if words <= set(map(str.casefold, each))]
    if len(found) != 1:
        raise no_such_tag((tag,), list(names.values()) if any(names) else [])
    return found[0]

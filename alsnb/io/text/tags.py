"""Several streams in one table, told apart by a word in each row, as ACC and MAG are."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from alsnb.io.choices import ask_for_tag
from alsnb.io.columns import axis_groups, find_columns
from alsnb.io.request import Request
from alsnb.io.text.layout import Layout
from alsnb.io.text.logs import STAMP
from alsnb.io.text.marks import (
    COLOUR,
    MERGED,
    MOST_STREAMS,
    Mark,
    all_taken,
    check_strays,
    choose_by_column,
    common_values,
    is_stream_heading,
    least_rows,
    no_such_tag,
    take_turns,
)
from alsnb.io.text.rows import Row
from alsnb.numeric import Array

Words = tuple[str, ...]

_WORD = re.compile(r"#?\w+")
_COMPOUND = re.compile(r"\b\d+(?:[-:./]\d+)+")


class Streams:
    """Sorts rows into those that are wanted, those of other streams, and strays.

    Under a header a row's tag is one of its cells; with none, it is the words that recur.
    ``columns`` are the cells that decide, and are empty if every row is wanted.
    """

    def __init__(self, head: Sequence[Row], layout: Layout, request: Request) -> None:
        tags = request.tags
        self._layout, self._is_asked = layout, bool(tags)
        self._strays: Counter[Words] = Counter()
        self._vocabulary: set[str] | None = None
        self._wanted: set[Words] = set()
        self.columns: list[int] = []
        self.notes: list[str] = []
        least = min(2, len(layout.numeric)) if tags else 2
        body = [r for r in head if len(r.numeric) >= least and not r.is_comment]
        if layout.names:
            self._by_column([r for r in body if r.line >= layout.start], layout.names, request)
        elif tags or not request.labels:
            self._by_words(body, tags)

    def _by_column(self, body: list[Row], names: list[str], request: Request) -> None:
        numeric, tags = self._layout.numeric, request.tags
        # The coordinates are not chosen yet, but names and options rule most of them out.
        taken = [k for group in axis_groups(names).values() for k in group]
        taken += [] if request.columns is None else find_columns(names, request.columns)
        taken += [] if tags else request.extras(names)  # Labels keep the rows apart already.
        places = [k for k in range(len(names)) if k not in taken or is_stream_heading(names[k])]
        places = [k for k in places if tags or k not in request.extras(names)]
        marks = [
            Mark(names[k], [r.cell(k) for r in body], k < numeric[-1], k in numeric) for k in places
        ]
        found, wanted, self.notes = choose_by_column(marks, tags)
        if found is not None:
            self.columns = [places[found]]
            self._wanted = {(value,) for value in wanted}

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
        return not (self._vocabulary or set()).isdisjoint(_WORD.findall(cell))

    def _words(self, row: Row, end: int | None = None) -> Words:
        if self._vocabulary is None and self.columns:
            return (row.cell(self.columns[0]),)
        places = sorted({*row.numeric, *self._layout.numeric})
        text = STAMP.sub(" ", " ".join(row.text_around(places)[:end]))
        return tuple(_WORD.findall(_COMPOUND.sub(" ", text)))

    def _tag(self, row: Row) -> Words:
        words = self._words(row)
        if self._vocabulary is None:
            return words
        return tuple(word for word in words if word in self._vocabulary)

    def wants(self, row: Row) -> bool:
        return not self._wanted or self._tag(row) in self._wanted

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
            names = _names([*self._wanted, *self._strays])
            strays = {names[tag]: rows for tag, rows in self._strays.items()}
            check_strays([names[tag] for tag in self._wanted], strays, count)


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

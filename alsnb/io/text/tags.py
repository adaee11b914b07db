"""Several streams in one table, told apart by a word in each row, as ACC and MAG are."""

import itertools
import re
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from alsnb.errors import InputError, quoted
from alsnb.io.choices import ask_for_tag
from alsnb.io.request import Request
from alsnb.io.text.layout import Layout
from alsnb.io.text.logs import STAMP
from alsnb.io.text.rows import Row
from alsnb.numeric import Array

Words = tuple[str, ...]

_MOST_STREAMS = 12
_WORD = re.compile(r"#?\w+")
_COMPOUND = re.compile(r"\b\d+(?:[-:./]\d+)+")
_COLOUR = re.compile(r"#[0-9a-f]{3,8}", re.I)
_STREAM_HEADING = re.compile(r"(sensor|tag|stream|device|topic)[ _]?(id|name|type)?", re.I)
_CLASS_HEADING = re.compile(r"label|class|group|cluster|category|colou?r|face|part", re.I)
_MERGED = "Its rows belong to several streams"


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
        places = [k for k, name in enumerate(names) if k not in numeric or is_stream_heading(name)]
        if not tags:  # What labels the rows already keeps them apart.
            places = [k for k in places if k not in request.extras(names)]
        cells = [(names[k], [row.cell(k) for row in body], k < numeric[-1]) for k in places]
        found, wanted, self.notes = choose_by_column(cells, tags)
        if found is not None:
            self.columns = [places[found]]
            self._wanted = {(value,) for value in wanted}

    def _by_words(self, body: list[Row], tags: Words) -> None:
        asked = {word.casefold() for tag in tags for word in _WORD.findall(tag)}
        self._vocabulary = _vocabulary([self._words(row) for row in body], asked)
        found = [self._tag(row) for row in body]
        rare = [tag for tag in found if asked & set(map(str.casefold, tag))]
        common = list(dict.fromkeys(_common(found) + rare[:1]))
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
        elif len(common) > 1 and (len(leading) > 1 or _take_turns(found)):
            raise ask_for_tag(_MERGED, list(names.values()))
        elif len(common) > 1:
            self.notes = [_all_taken(list(names.values()))]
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
        if len(examples) > 4 * _MOST_STREAMS:
            return None
        rows = examples.itertuples(index=False)
        wanted = np.array([self.wants(Row(0, [str(cell).strip() for cell in r])) for r in rows])
        return wanted[groups] if self._is_asked or wanted.all() else None

    def is_stray(self, row: Row) -> bool:
        """Say whether a row that is not wanted is to be reported, as no tag was asked for."""
        if not self._is_asked and len(row.numeric) > 1:
            words = self._words(row)
            self._strays[tuple(w for w in words if not w[:1].isdigit()) or words] += 1
        return not self._is_asked

    def check_strays(self, count: int) -> None:
        """Refuse if the strays turn out to be a stream that starts late."""
        late = [tag for tag, rows in self._strays.items() if rows >= _least(count + rows)]
        if late:
            raise ask_for_tag(_MERGED, list(_names([*self._wanted, *late]).values()))


def is_stream_heading(name: str) -> bool:
    return _STREAM_HEADING.fullmatch(name.strip()) is not None


def choose_by_column(
    columns: Sequence[tuple[str, Sequence[str], bool]], tags: Words
) -> tuple[int | None, list[str], list[str]]:
    """Return which column holds the tags, the values wanted, and notes; or ask for a tag.

    Each column is its heading, its values, and whether it stands before the numbers.
    """
    ranked = sorted(enumerate(columns), key=lambda each: not is_stream_heading(each[1][0]))
    notes, offered = [], []
    for k, (heading, values, leads) in ranked:
        spellings = {value.casefold(): value for value in set(values)}
        wanted = [tag if tag in values else spellings.get(tag.casefold()) for tag in tags]
        if tags and None not in wanted:
            return k, [str(value) for value in wanted], []
        common = [v for v in _common(values) if v and not _COLOUR.fullmatch(v)]
        offered += common
        is_class = _CLASS_HEADING.fullmatch(heading)
        mixed = leads and not is_class and 4 * len(list(itertools.groupby(values))) > len(values)
        if tags or not common:
            continue
        if len(common) > 1 and (is_stream_heading(heading) or mixed or _take_turns(values)):
            raise ask_for_tag(_MERGED, common)
        if is_stream_heading(heading):
            return k, common, []
        notes += [_all_taken(common)] * (len(common) > 1)
    if tags:
        raise _no_such_tag(tags, offered)
    return None, [], notes[:1]


def _all_taken(names: Sequence[str]) -> str:
    return f"The rows marked {quoted(names)} are all taken. To take some, give tag=."


def _no_such_tag(tags: Words, offered: Sequence[str]) -> InputError:
    if not offered:
        return InputError(f"No row has the tag {quoted(tags)}, or any other. Leave out tag=.")
    return ask_for_tag(f"No one stream has the tag {quoted(tags)}. The tags are", offered)


def _least(rows: int) -> float:
    """Return how many of so many rows make a stream."""
    return 2 if rows < 12 else max(3, min(rows / 100, 30))


def _common(values: Sequence[Any]) -> list[Any]:
    """Return the values that recur, if they are few and nearly all that there are."""
    common = {v: n for v, n in Counter(values).items() if n >= _least(len(values))}
    are_tags = len(common) <= _MOST_STREAMS and sum(common.values()) >= 0.8 * len(values)
    return list(common) if are_tags else []


def _take_turns(values: Sequence[Hashable]) -> bool:
    """Say whether some value comes back again and again, after the same number of rows."""
    for value in _common(values):
        steps = Counter(np.diff([k for k, each in enumerate(values) if each == value]).tolist())
        step, times = steps.most_common(1)[0]
        if step > 1 and times >= max(3, 0.8 * steps.total()):
            return True
    return False


def _vocabulary(rows: list[Words], asked: set[str]) -> set[str]:
    """Return the words that can be tags. A number must come and go, or it may be a clock's."""
    counts = Counter(word for words in rows for word in set(words))
    returns = Counter(w for a, b in itertools.pairwise(rows) for w in set(b) - set(a))
    usual = {w for w, n in counts.items() if n >= _least(len(rows)) and not _COLOUR.fullmatch(w)}
    words = {word for word in usual if not word[0].isdigit()}
    numbers = {word for word in usual - words if returns[word] >= max(2, len(rows) / 40)}
    words |= numbers if len(numbers) <= _MOST_STREAMS else set()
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
        raise _no_such_tag((tag,), list(names.values()) if any(names) else [])
    return found[0]

"""Text files, in any common encoding, read a block at a time."""

import contextlib
import io
import itertools
import re
from collections.abc import Iterator
from typing import IO, Any, BinaryIO, NamedTuple

import numpy as np

from alsnb.errors import InputError
from alsnb.io.arrays import Points
from alsnb.io.formats.registry import unknown_format
from alsnb.io.request import ReadRequest
from alsnb.io.text.bulk import Bulk
from alsnb.io.text.delimited import MAX_FOLDED, Delimited
from alsnb.io.text.encodings import find_encoding
from alsnb.io.text.logs import Log, choose_splitter
from alsnb.io.text.marks import OTHER_TAG
from alsnb.io.text.table import Table

MAX_LINE = 100_000
_HEAD_CHARACTERS = 2**17
_BLOCK_CHARACTERS = 2**22
_WHOLE_BYTES = 2**28  # Beyond this, holding every column at once would take too much memory.
_SAMPLE_LINES = 300
_GLANCE_LINES = 100
_PIECE_LINES = 2000


class _Block(NamedTuple):
    """``size`` whole lines in UTF-8, from line ``first``."""

    data: bytes
    first: int
    size: int

    @property
    def text(self) -> str:
        return self.data.decode(errors="replace")

    @property
    def lines(self) -> list[str]:
        return self.text.replace("\r\n", "\n").removesuffix("\n").split("\n")

    def cut(self, *at: int) -> list["_Block"]:
        lines, edges = self.lines, itertools.pairwise([0, *at, self.size])
        return [_Block("\n".join(lines[a:b]).encode(), self.first + a, b - a) for a, b in edges]


class _Reader:
    """The table that some blocks show, and the way to split its lines."""

    def __init__(self, head: list[_Block], request: ReadRequest) -> None:
        sample = head[-1].lines[-_SAMPLE_LINES:]
        self.splitter = choose_splitter(head[0].lines, sample, request.columns, request.decimal)
        rows = [row for block in head for row in self.splitter.rows(block.lines, block.first)]
        self.table = Table(rows, request, self.splitter.separator)
        self.head = self.table.read(rows)
        self.bulk = Bulk(self.splitter.separator, self.table.style.mark, self.table.layout.width)

    def clean(self, block: _Block) -> Points | None:
        if isinstance(self.splitter, Log):
            return None
        frame = self.bulk.block(block.data)
        return None if frame is None else self.table.read_clean(frame)

    def whole(self, file: BinaryIO) -> Points | None:
        """Return all of a clean file's points at once, after a glance at its first lines."""
        above = self.table.layout.example.line - 1
        if isinstance(file, io.BytesIO) or len(self.head.values) != _GLANCE_LINES - above:
            return None
        with open(file.name, "rb") as own:
            offset = sum(len(own.readline()) for _ in range(above))
            is_small = own.seek(0, io.SEEK_END) <= _WHOLE_BYTES
            frame = self.bulk.file(own, above, offset) if is_small else None
        points = None if frame is None else self.table.read_clean(frame)
        if points is None or not np.allclose(points.values[:1], self.head.values[:1], 1e-12, 0):
            return None  # A quote above the table can make pandas count lines otherwise.
        return points

    def read(self, block: _Block) -> Iterator[Points]:
        if points := self.clean(block):
            yield points
        elif block.size > _PIECE_LINES and b'"' not in block.data:
            for piece in block.cut(*range(_PIECE_LINES, block.size, _PIECE_LINES)):
                yield from self.read(piece)  # One bad row should not slow the whole block.
        else:
            yield self.table.read(self.splitter.rows(block.lines, block.first))


def read_text(file: BinaryIO, request: ReadRequest) -> Iterator[Points]:
    start = file.read(_HEAD_CHARACTERS)
    encoding = find_encoding(start)
    file.seek(0)
    with io.TextIOWrapper(file, encoding, errors="replace") as text:
        # Decoding, only to encode again for pandas, would take a third as long as the parsing.
        is_ready = encoding.startswith("utf-8") and not re.search(rb"\r[^\n]", start)
        blocks = _blocks(file if is_ready else text)
        head = [next(blocks, _Block(b"", 1, 1))]
        if head[0].text.rstrip("\n").rpartition("\n")[0].count("\0") > 2:
            raise unknown_format("It is neither text nor a known format")
        reader = _at_a_glance(head[0], request)
        if reader and is_ready and request.is_loaded and (points := reader.whole(file)):
            yield points
            blocks = iter(())
        elif reader and (points := reader.clean(head[0].cut(_GLANCE_LINES)[1])):
            yield from (reader.head, points)
        else:
            request.start_again()
            head, blocks = _with_tagged_rows(head, blocks, request)
            reader = _Reader(head, request)
            yield reader.head
        for block in blocks:
            yield from reader.read(block)
    yield reader.table.finish()


def _at_a_glance(head: _Block, request: ReadRequest) -> _Reader | None:
    """A long file's first lines are enough to judge by, if what follows them is clean."""
    if len(head.data) < _HEAD_CHARACTERS or head.size < 3 * _GLANCE_LINES or request.tags:
        return None
    first = b"\n".join(head.data.split(b"\n", _GLANCE_LINES)[:-1]) + b"\n"
    with contextlib.suppress(InputError):
        reader = _Reader([_Block(first, 1, _GLANCE_LINES)], request)
        if isinstance(reader.splitter, Delimited) and not request.skipped:
            return reader
    return None


def _with_tagged_rows(
    head: list[_Block], blocks: Iterator[_Block], request: ReadRequest
) -> tuple[list[_Block], Iterator[_Block]]:
    """Read on to where each tag first occurs, and add those lines to the head."""
    missing = [tag.casefold() for tag in request.tags if tag != "untagged"]
    missing = [tag for tag in missing if tag.split() and not _mentions(head[0].text, tag)]
    seen = [tag.casefold() for tag in request.tags]
    while missing and (block := next(blocks, None)):
        if any(_mentions(block.text, tag) for tag in seen):
            head = [*head, block]
            missing = [tag for tag in missing if not _mentions(block.text, tag)]
        else:
            request.leave_out(sum(1 for line in block.lines if re.search(r"\d", line)), OTHER_TAG)
    return head, blocks


def _mentions(text: str, tag: str) -> bool:
    return all(word in text.casefold() for word in tag.split())


def _blocks(file: IO[Any]) -> Iterator[_Block]:
    def line() -> bytes:
        return _as_bytes(file.readline(4 * MAX_LINE + 1))

    size, first = _HEAD_CHARACTERS, 1
    while data := _as_bytes(file.read(size)):
        data += line()
        for _ in range(MAX_FOLDED):  # Do not end inside a quoted cell.
            if b'"' not in data or data.count(b'"') % 2 == 0:
                break
            data += line()
        ends = np.count_nonzero(np.frombuffer(data, np.uint8)[:-1] == ord("\n"))
        block, step = _Block(data, first, int(ends) + 1), MAX_LINE // 2
        is_sparse = any(data.find(b"\n", k, k + step) < 0 for k in range(0, len(data) - step, step))
        if is_sparse and max(map(len, block.lines)) > MAX_LINE:
            raise InputError(f"A line has over {MAX_LINE:,} characters. Write one line a point.")
        yield block
        size, first = _BLOCK_CHARACTERS, first + block.size


def _as_bytes(text: str | bytes) -> bytes:
    return text.encode() if isinstance(text, str) else text

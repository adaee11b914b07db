"""ArduPilot's DataFlash logs, binary and text, whose FMT messages name the columns.

The one library that reads them, pymavlink's DFReader, is under the GPL.
"""

import array
import functools
import re
import struct
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import pandas as pd

from alsnb.io.arrays import Points
from alsnb.io.columns import distinct
from alsnb.io.formats.flights import Stream, read_stream
from alsnb.io.request import ReadRequest, listed
from alsnb.io.text.encodings import as_text
from alsnb.numeric import Array

_START = b"\xa3\x95"
_FMT = 128
_FMT_LAYOUT = struct.Struct("<3xBB4s16s64s")
_FOLLOWERS = (_START, b"", _START[:1], b"\0\0", b"\xff\xff")  # A message, the end, or blank flash.
_TYPES = {"b": "i1", "B": "u1", "M": "u1", "h": "i2", "H": "u2", "i": "i4", "I": "u4", "q": "i8"}
_TYPES |= {"Q": "u8", "g": "f2", "f": "f4", "d": "f8", "n": "S4", "N": "S16", "Z": "S64"}
_TYPES |= {"a": "S64", "c": "i2", "C": "u2", "e": "i4", "E": "u4", "L": "i4"}
_DIVISORS = {"c": 100, "C": 100, "e": 100, "E": 100, "L": 10**7}
_INSTANCE = re.compile(r"I|Instance|Inst|IMU|C")
_DEFINITIONS = ("FMT", "FMTU", "UNIT", "MULT", "PARM")


class _Format(NamedTuple):
    """A kind of message: its number, its name, a letter for each field's type, and their names."""

    number: int
    name: str
    codes: str
    columns: tuple[str, ...]


_Messages = dict[_Format, Callable[[str], Array]]


def read_ardupilot(file: BinaryIO, request: ReadRequest) -> Iterator[Points]:
    content = file.read()
    is_binary = content.startswith(_START)
    messages = _binary(content, request) if is_binary else _text(as_text(content), request)
    marked = _instance_columns(messages)
    streams: dict[str, Stream] = {}
    for kind, load in messages.items():
        if kind.name not in _DEFINITIONS:
            streams |= _streams(kind, load, marked.get(kind.number), request)
    yield read_stream(streams, request)


def _instance_columns(messages: _Messages) -> dict[int, int]:
    """Return, for each kind, the field that FMTU marks with "#" as the sensor's number."""
    for kind, load in messages.items():
        if kind.name == "FMTU" and {"FmtType", "UnitIds"} <= set(kind.columns):
            pairs = zip(load("FmtType"), load("UnitIds"), strict=True)
            return {int(number): units.index("#") for number, units in pairs if "#" in units}
    return {}


def _streams(
    kind: _Format, load: Callable[[str], Array], marked: int | None, request: ReadRequest
) -> dict[str, Stream]:
    """Return a stream for each sensor. A line of text starts with the name, so that is column 0."""
    fields = zip(kind.columns, kind.codes, strict=True)
    usual = [name for name, code in fields if code in "Bb" and _INSTANCE.fullmatch(name)]
    instance = usual[:1] if marked is None else kind.columns[marked : marked + 1]
    is_split = instance and instance[0] not in request.labels
    sensors = load(instance[0]) if is_split else np.zeros(len(load(kind.columns[0])))
    numbers = np.unique(sensors)

    def stream(rows: Array) -> Stream:
        def column(name: str) -> Array:
            return load(name)[rows] if name else np.full(rows.sum(), kind.name)

        return Stream(int(rows.sum()), ["", *kind.columns], column)

    return {kind.name + f" {k:g}" * (len(numbers) > 1): stream(sensors == k) for k in numbers}


def _binary(content: bytes, request: ReadRequest) -> _Messages:
    formats: dict[int, _Format] = {}
    lengths, at, damaged = {_FMT: _FMT_LAYOUT.size}, 0, 0
    starts: dict[_Format, Any] = defaultdict(lambda: array.array("q"))
    while at + 2 < len(content):
        number = content[at + 2]
        end = at + lengths.get(number, 0)
        if not (at < end <= len(content) and content[end : end + 2] in _FOLLOWERS):
            damaged += 1
        elif number == _FMT:
            defined, length, *texts = _FMT_LAYOUT.unpack_from(content, at)
            name, codes, columns = (text.split(b"\0")[0].decode("latin-1") for text in texts)
            formats[defined] = _Format(defined, name, codes, distinct(columns.split(",")))
            lengths[defined] = _FMT_LAYOUT.size if defined == _FMT else max(length, 3)
        else:
            starts[formats[number]].append(at)
        is_whole = content[end : end + 2] in _FOLLOWERS and at < end
        if (at := content.find(_START, end if is_whole else at + 1)) < 0:
            break
    if damaged:
        request.warn(f"Skipped {damaged:,} of the log's messages, which are damaged or cut short.")
    raw = np.frombuffer(content, np.uint8)
    return {
        kind: functools.partial(_binary_column, raw, np.array(places), kind)
        for kind, places in starts.items()
        if _is_sound(kind) and _record(kind).itemsize + 3 <= lengths[kind.number]
    }


def _is_sound(kind: _Format) -> bool:
    return 0 < len(kind.codes) == len(kind.columns) and set(kind.codes) <= set(_TYPES)


def _record(kind: _Format) -> np.dtype[Any]:
    return np.dtype([(f"f{k}", "<" + _TYPES[code]) for k, code in enumerate(kind.codes)])


def _binary_column(raw: Array, starts: Array, kind: _Format, name: str) -> Array:
    k = kind.columns.index(name)
    record = _record(kind)
    dtype, offset = record[k], sum(record[before].itemsize for before in range(k))
    values = raw[starts[:, None] + 3 + offset + np.arange(dtype.itemsize)].view(dtype)[:, 0]
    if dtype.kind == "S":
        return np.char.decode(values, "latin-1")
    return values / _DIVISORS[kind.codes[k]] if kind.codes[k] in _DIVISORS else values


def _text(text: str, request: ReadRequest) -> _Messages:
    formats: dict[str, _Format] = {}
    rows: dict[_Format, list[str]] = defaultdict(list)
    lines = text.splitlines()
    for number, line in enumerate(lines, 1):
        name, _, rest = line.strip().rstrip(",").partition(",")
        kind = formats.get(name)
        if name == "FMT" and len(cells := rest.replace(" ", "").split(",")) > 4:
            formats[cells[2]] = _Format(int(cells[0]), cells[2], cells[3], distinct(cells[4:]))
        elif kind and _is_sound(kind) and _is_whole(kind, rest):
            rows[kind].append(rest)
        elif rest and re.search(r"\d", rest) and name not in _DEFINITIONS:
            request.skipped.append(number)
    if skipped := request.skipped:
        where = listed("line", skipped)
        request.warn(
            f"Skipped {len(skipped):,} of the rows for not holding a whole message: {where}."
        )
    return {kind: functools.partial(_text_column, found, kind) for kind, found in rows.items()}


def _is_whole(kind: _Format, values: str) -> bool:
    """Text may hold commas of its own, or be empty."""
    count, texts = values.count(",") + 1, sum(map(kind.codes.count, "nNZa"))
    return count == len(kind.columns) or (texts > 0 and count >= len(kind.columns) - texts)


def _text_column(rows: list[str], kind: _Format, name: str) -> Array:
    k = kind.columns.index(name)
    cells = ["".join(row.split(",", k + 1)[k : k + 1]).strip() for row in rows]
    if kind.codes[k] in "nNZaM":
        return np.array(cells)
    return np.asarray(pd.to_numeric(pd.Series(cells), errors="coerce"))

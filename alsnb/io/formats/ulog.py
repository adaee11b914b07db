"""PX4's ULog."""

import collections
import contextlib
import functools
import io
from collections.abc import Iterator
from typing import Any, BinaryIO

from alsnb.io.arrays import Points
from alsnb.io.formats.flights import Stream, read_stream
from alsnb.io.request import ReadRequest, require

_MAX_FIELDS = 2**16  # A message's length is a 16-bit number.


class _Watched(io.BytesIO):
    """Notices a log that ends inside a message, which pyulog passes over."""

    is_cut = False

    def read(self, size: int | None = -1, /) -> bytes:
        data = super().read(size)
        self.is_cut |= 0 < len(data) < (size or 0)
        return data


def read_ulog(file: BinaryIO, request: ReadRequest) -> Iterator[Points]:
    pyulog, content = require("pyulog", "ulog"), file.read()
    with contextlib.redirect_stdout(io.StringIO()):  # It prints its warnings among our output.
        _check_formats(pyulog.ULog(io.BytesIO(content), parse_header_only=True).message_formats)
        log = pyulog.ULog(watched := _Watched(content))
    if log.file_corruption:
        request.warn("The log is damaged in places, and the messages there were skipped.")
    elif watched.is_cut:
        request.note("The log ends in the middle of a message, which was left out.")
    instances = collections.Counter(topic.name for topic in log.data_list)
    streams = {}
    for topic in log.data_list:
        name = f"{topic.name} {topic.multi_id}" if instances[topic.name] > 1 else topic.name
        fields = [field for field in topic.data if "_padding" not in field]
        streams[name] = Stream(len(topic.data[fields[0]]), fields, topic.data.__getitem__)
    yield read_stream(streams, request)


def _check_formats(formats: dict[str, Any]) -> None:
    """pyulog makes an object for each number that a format declares, however many that is."""

    @functools.cache
    def fields(kind: str) -> int:
        parts = formats[kind].fields if kind in formats else ()
        return max(1, sum(fields(part) * max(length, 1) for part, length, _ in parts))

    if any(fields(kind) > _MAX_FIELDS for kind in formats):
        raise ValueError("a format declares more than a message can hold")

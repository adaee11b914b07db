"""Which encoding a text file has."""

import codecs
import io
from typing import BinaryIO

from alsnb.io.limits import check_size

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_SNIFFED_BYTES = 1024
_PARSED_GROWTH = 10  # Lists of floats take about this many times the bytes of their text.


def find_encoding(start: bytes) -> str:
    """Numbers are the same in all legacy code pages, so a wrong one can only garble a name."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        # In UTF-16, Latin text has zeros for most high bytes, and so for about half of all bytes.
        if high_bytes.count(0) > 0.7 * len(high_bytes) and start.count(0) < 0.55 * len(start):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def as_text(data: bytes) -> str:
    return data.decode(find_encoding(data), errors="replace")


def read_for_parsing(file: BinaryIO) -> str:
    """Return a whole file's text, unless it is too large to be parsed into Python's objects."""
    check_size(_PARSED_GROWTH * file.seek(0, io.SEEK_END))
    file.seek(0)
    return as_text(file.read())


def narrowed(file: BinaryIO) -> BinaryIO:
    """Return a file with no byte-order mark, with ASCII in single bytes and with line feeds.

    One that is so already is left as it is, since binary data may follow its header.
    """
    encoding = find_encoding(start := file.read(_SNIFFED_BYTES))
    file.seek(len(codecs.BOM_UTF8) if encoding == "utf-8-sig" else 0)
    has_old_line_ends = b"\r" in start and b"\n" not in start and b"binary" not in start
    if has_old_line_ends or encoding.startswith(("utf-16", "utf-32")):
        text = file.read().decode(encoding, errors="replace")
        return io.BytesIO(text.replace("\r\n", "\n").replace("\r", "\n").encode())
    return file

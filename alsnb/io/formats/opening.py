"""Tell a file's format, and hand the file to its reader."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from alsnb.errors import InputError, reword
from alsnb.io.arrays import Points
from alsnb.io.atomic import protect
from alsnb.io.formats.registry import SNIFFED_BYTES, TEXT, imported, recognise
from alsnb.io.limits import check_size
from alsnb.io.request import ReadRequest
from alsnb.notes import Note, sentences

STREAMED_BYTES = 20 * 10**6


class InputFile:
    """A file on disk, or text in memory, which is read as a file would be."""

    def __init__(self, source: str | os.PathLike[str] | io.StringIO) -> None:
        self.format = TEXT
        self._content: bytes | None = None
        if isinstance(source, io.StringIO):
            self.path, self._content = Path("text"), source.getvalue().encode(errors="replace")
        else:
            self.path = Path(os.path.expanduser(source))
        with self.named_in_errors(), self.open() as file:
            start, self.size = file.read(SNIFFED_BYTES), file.seek(0, os.SEEK_END)
            if not start:
                raise InputError("It is empty. Export the points again.")
            self.format = recognise(start, self.path.suffix)
        if self._content is None:
            protect(self.path)

    @property
    def is_large(self) -> bool:
        return self.format.streams and self.size > STREAMED_BYTES

    def open(self) -> BinaryIO:
        if self._content is not None:
            return io.BytesIO(self._content)
        try:
            if self.path.exists() and not self.path.is_file():
                raise OSError(0, "it is not a plain file")
            return self.path.open("rb")
        except OSError as error:
            raise InputError(f"It cannot be opened ({error.strerror}). Check the path.") from None

    def read(self, request: ReadRequest, progress: bool = False) -> Points:
        request.is_loaded = True
        mapped = self.format.name == "npy"
        chunks, loaded = [], 0
        with self.named_in_errors():
            check_size(0 if mapped else self.size)
            for chunk in self._chunks(request, progress):
                chunks.append(chunk)
                check_size(loaded := loaded + (0 if mapped else chunk.values.nbytes))
            notes = sum((chunk.notes for chunk in chunks), ())
            filled = [chunk.values for chunk in chunks if len(chunk.values)]
            if not filled:
                raise InputError(sentences("It holds no points.", *notes, "Export them again."))
            values = filled[0] if len(filled) == 1 else np.concatenate(filled)
        return Points(values, chunks[0].names, notes)

    def chunks(self, request: ReadRequest, progress: bool = False) -> Iterator[Points]:
        with self.named_in_errors():
            yield from self._chunks(request, progress)

    def _chunks(self, request: ReadRequest, progress: bool) -> Iterator[Points]:
        """Yield the reader's points, and then no points with the request's account."""
        reader = imported(self.format.reader)
        names: tuple[str, ...] = ()
        with self.open() as file:
            chunks = reader(file, request)
            if progress and self.is_large:
                chunks = _with_bar(chunks, file, self.size)
            for chunk in chunks:
                names = chunk.names
                yield chunk
        if names:
            yield Points(np.empty((0, len(names))), names, request.account())

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        """Turn whatever goes wrong into an `InputError` that starts with the file's name."""
        name = f'"{self.path.name}": ' if self._content is None else "The text: "
        try:
            yield
        except InputError as error:
            reword(error, Note(name, error.note))
            raise
        except MemoryError:
            raise InputError(
                f"{name}There is not enough free memory to read it. Close other programs, or "
                "export fewer points."
            ) from None
        except Exception as error:  # Each library has its own errors for a damaged file.
            cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
            cause = " ".join(cause.split())[:200]
            raise InputError(
                f"{name}It is not a whole {self.format.name} file ({cause}). "
                "Copy or export it again."
            ) from error


def _with_bar(chunks: Iterator[Points], file: BinaryIO, size: int) -> Iterator[Points]:
    from tqdm import tqdm

    with tqdm(desc="Reading", total=size, unit="B", unit_scale=True, leave=False) as bar:
        for chunk in chunks:
            bar.update(0 if file.closed else file.tell() - bar.n)
            yield chunk

"""``read_points``: tell a file's format, and hand it to its reader."""

import importlib
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import xarray as xr

from alsnb.errors import InputError, one_of, warn_of
from alsnb.io.arrays import Points, as_points
from alsnb.io.atomic import protect
from alsnb.io.choices import Tag, as_tags
from alsnb.io.columns import Columns
from alsnb.io.formats.registry import SNIFFED_BYTES, recognise
from alsnb.io.request import Request, check_size

STREAMED_BYTES = 20 * 10**6


class PointFile:
    """A file of points, to be read whole or a chunk at a time."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        columns: Columns = None,
        decimal: str | None = None,
        progress: bool = False,
        tag: Tag = None,
    ) -> None:
        self.path = Path(os.path.expanduser(path))
        self.columns = [columns] if isinstance(columns, str | int) else columns
        self.decimal = decimal and one_of("decimal", decimal, (".", ","))
        self.progress, self.tags = progress, as_tags(tag)
        self.skipped: list[int] = []
        self.others: Sequence[str | int] = ()
        with self._named():
            start, self.size = _peek(self.path)
            self.format = recognise(start, self.path.suffix)
            if self.tags and not self.format.tag:
                raise InputError(f"A {self.format.name} file has no tags. Leave out tag=.")
        protect(self.path)

    @property
    def is_large(self) -> bool:
        return self.format.streams and self.size > STREAMED_BYTES

    def read(self) -> Points:
        mapped = self.format.name == "npy"
        with self._named():
            check_size(0 if mapped else self.size)
            chunks, loaded = [], 0
            for chunk in self._chunks():
                chunks.append(chunk)
                check_size(loaded := loaded + (0 if mapped else chunk.values.nbytes))
            if not any(len(chunk.values) for chunk in chunks):
                notes = [note for chunk in chunks for note in chunk.notes]
                raise InputError(" ".join(["It holds no points.", *notes, "Export them again."]))
        values = (
            chunks[0].values if len(chunks) == 1 else np.concatenate([c.values for c in chunks])
        )
        return Points(values, chunks[0].names, sum((chunk.notes for chunk in chunks), ()))

    def chunks(self) -> Iterator[Points]:
        with self._named():
            yield from self._chunks()

    def _chunks(self) -> Iterator[Points]:
        module, function = self.format.reader.rsplit(".", 1)
        reader = getattr(importlib.import_module(f"alsnb.io.{module}"), function)
        self.skipped = []
        request = Request(
            self.path, self.columns, self.decimal, self.tags, self.skipped, self.others
        )
        try:
            with self.path.open("rb") as file:
                chunks = reader(file, request)
                shown = self.progress and self.is_large
                yield from _with_bar(chunks, file, self.size) if shown else chunks
        except InputError:
            raise
        except Exception as error:  # Each library has its own errors for a damaged file.
            raise InputError(
                f"It is not a whole {self.format.name} file ({error!r:.200}). "
                "Copy or export it again."
            ) from error

    @contextmanager
    def _named(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            error.args = (f'"{self.path.name}": {error}',)
            raise


def _peek(path: Path) -> tuple[bytes, int]:
    """Return a file's first bytes and its size."""
    try:
        if path.exists() and not path.is_file():
            raise OSError(0, "it is not a plain file")
        with path.open("rb") as file:
            start, size = file.read(SNIFFED_BYTES), file.seek(0, os.SEEK_END)
    except OSError as error:
        raise InputError(f"It cannot be opened ({error.strerror}). Check the path.") from None
    if not start:
        raise InputError("It is empty. Export the points again.")
    return start, size


def _with_bar(chunks: Iterator[Points], file: BinaryIO, size: int) -> Iterator[Points]:
    from tqdm import tqdm

    with tqdm(desc="Reading", total=size, unit="B", unit_scale=True, leave=False) as bar:
        for chunk in chunks:
            bar.update(0 if file.closed else file.tell() - bar.n)
            yield chunk


def as_file(source: Any, columns: Columns, tag: Tag, decimal: str | None = None) -> Any:
    """Return a path as a `PointFile`, and any other source as it is."""
    if isinstance(source, str | os.PathLike):
        return PointFile(source, columns, decimal, tag=tag)
    if tag is not None:
        raise InputError(
            "tag= picks from a file. Select the rows of a table first, as in "
            'frame[frame["sensor"] == "MAG"].'
        )
    return source


def read_points(
    source: Any, columns: Columns = None, *, decimal: str | None = None, tag: Tag = None
) -> xr.DataArray:
    """Return the points of a file as a DataArray over ``(point, variable)``.

    docs/files.md lists the formats. Rows that are skipped give a `FitWarning`, and
    ``attrs["skipped_lines"]`` lists them all.

    Parameters
    ----------
    source
        A path. An array or table that is already in memory is only labelled.
    columns
        Names, or positions from 0. Needed where the names do not make the coordinates plain.
    decimal
        ``"."`` or ``","``. Needed where the numbers do not show it, as in ``1,234``.
    tag
        Needed where a file holds several tables: the word that marks the rows to take, as
        ``"MAG"``, or a list of such words; or the name of a sheet, group, array or parameter.
    """
    source = as_file(source, columns, tag, decimal)
    is_file = isinstance(source, PointFile)
    values, names, notes = source.read() if is_file else as_points(source, columns)
    warn_of(notes)
    attrs = {"notes": "\n".join(notes)} if notes else {}
    skipped = {"skipped_lines": source.skipped} if is_file and source.skipped else {}
    is_ours = is_file and values.flags.owndata
    return xr.DataArray(
        np.array(values, dtype=float, copy=None if is_ours else True),
        {"variable": list(names)},
        ("point", "variable"),
        "points",
        attrs | skipped,
    )

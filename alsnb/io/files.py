"""``read_points``: tell a file's format by its content, and hand it to its reader."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import xarray as xr
from tqdm import tqdm

from alsnb.errors import InputError, one_of, warn_of
from alsnb.io import formats, text
from alsnb.io.arrays import Points, as_points
from alsnb.io.columns import Columns

MAX_LOADED_BYTES = 2 * 10**9
STREAMED_BYTES = 20 * 10**6

_SIGNATURES = {
    b"\x93NUMPY": "npy",
    b"ply\n": "PLY",
    b"ply\r": "PLY",
    b"LASF": "LAS",
    b"CDF\x01": "classic netCDF",
    b"CDF\x02": "classic netCDF",
    b"\x89HDF": "netCDF",
    b"PK\x03\x04": "xlsx",
}
# These would pass for tables, but their rows are not all points.
_MESHES = (".obj", ".off", ".stl", ".json", ".dxf", ".vtk")
_BINARY = (".npy", ".ply", ".las", ".laz", ".nc", ".xlsx")


class PointFile:
    """A file of points, to be read whole or a chunk at a time."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        columns: Columns = None,
        decimal: str | None = None,
        progress: bool = False,
    ) -> None:
        self.path = Path(path).expanduser()
        self.columns = [columns] if isinstance(columns, str | int) else columns
        self.decimal = decimal and one_of("decimal", decimal, (".", ","))
        self.progress = progress
        self.skipped: list[int] = []
        try:
            if self.path.exists() and not self.path.is_file():
                raise OSError(0, "it is not a plain file")
            with self.path.open("rb") as file:
                start, self.size = file.read(8), file.seek(0, os.SEEK_END)
        except OSError as error:
            raise self._fault(f"It cannot be opened ({error.strerror}). Check the path.") from None
        known = (name for signature, name in _SIGNATURES.items() if start.startswith(signature))
        self.format = next(known, "text")
        if not start:
            raise self._fault("It is empty. Export the points again.")
        suffix = self.path.suffix.lower()
        if self.format == "text" and suffix in _MESHES + _BINARY:
            fault = "is not read" if suffix in _MESHES else "is not what it holds"
            raise self._fault(f"The format {suffix} {fault}. Export the points as CSV or PLY.")

    @property
    def is_large(self) -> bool:
        return self.format in ("text", "LAS") and self.size > STREAMED_BYTES

    def read(self) -> Points:
        if self.size > MAX_LOADED_BYTES and self.format != "npy":
            raise self._fault(
                f"It is over the {MAX_LOADED_BYTES // 10**9} GB that are read into memory. Larger "
                'text and LAS files can be fitted in one pass, without robust or "geometric".'
            )
        chunks = list(self.chunks())
        if not chunks:
            raise self._fault("It holds no points. Export them again.")
        values = (
            chunks[0].values if len(chunks) == 1 else np.concatenate([c.values for c in chunks])
        )
        return Points(values, chunks[0].names, sum((chunk.notes for chunk in chunks), ()))

    def chunks(self) -> Iterator[Points]:
        hidden = not (self.progress and self.is_large)
        bar = tqdm(
            desc="Reading", total=self.size, unit="B", unit_scale=True, leave=False, disable=hidden
        )
        try:
            with self.path.open("rb") as file, bar:
                for chunk in self._decode(file):
                    bar.update(0 if file.closed else file.tell() - bar.n)
                    yield chunk
        except InputError as error:
            raise self._fault(str(error)) from None
        except Exception as error:  # Each library has its own errors for a damaged file.
            fault = f"It is not a whole {self.format} file ({error!r}). Copy or export it again."
            raise self._fault(fault) from error

    def _decode(self, file: BinaryIO) -> Iterator[Points]:
        if self.format in ("text", "xlsx"):
            opener = text.open_table if self.format == "text" else formats.open_workbook
            table, blocks = opener(file, self.columns, self.decimal)
            self.skipped = table.skipped
            yield from (Points(block, table.names) for block in blocks)
            yield table.finish()
        elif self.format == "npy":
            yield from formats.read_npy(self.path, self.columns)
        elif self.format == "PLY":
            yield from formats.read_ply(file, self.columns)
        elif self.format == "LAS":
            yield from formats.read_las(file, self.columns)
        else:
            yield from formats.read_netcdf(self.path, self.columns, self.format != "netCDF")

    def _fault(self, message: str) -> InputError:
        return InputError(f'"{self.path.name}": {message}')


def read_points(
    source: Any, columns: Columns = None, *, decimal: str | None = None
) -> xr.DataArray:
    """Return the points of a file as a DataArray over ``(point, variable)``.

    It reads delimited text, xlsx, npy, PLY, LAS, LAZ and netCDF; see docs/files.md. Rows that
    are skipped give a `FitWarning`, and ``attrs["skipped_lines"]`` lists them all.

    Parameters
    ----------
    source
        A path. An array or table that is already in memory is only labelled.
    columns
        Names, or positions from 0. Needed where the names do not make the coordinates plain.
    decimal
        ``"."`` or ``","``. Needed where the numbers do not show it, as in ``1,234``.
    """
    file = PointFile(source, columns, decimal) if isinstance(source, str | os.PathLike) else None
    values, names, notes = as_points(source, columns) if file is None else file.read()
    warn_of(notes)
    attrs = {"notes": "\n".join(notes)} if notes else {}
    skipped = {"skipped_lines": file.skipped} if file and file.skipped else {}
    return xr.DataArray(
        np.array(values, dtype=float),
        {"variable": list(names)},
        ("point", "variable"),
        "points",
        attrs | skipped,
    )

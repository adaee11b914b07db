"""Many lines at once, by pandas' fast reader. Whatever is not plainly a table gives None."""

import importlib.util
import io
import mmap
import warnings
from typing import Any, BinaryIO, NamedTuple

import pandas as pd

# Before 3.1, pandas reads 17 digits unless it is told otherwise, and counts leading zeros.
_IS_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
_EVERY_DIGIT: dict[str, Any] = {} if _IS_EXACT else {"float_precision": "round_trip"}


class Bulk(NamedTuple):
    """Reads rows of ``width`` cells. A ``separator`` of None is any run of spaces."""

    separator: str | None
    decimal: str
    width: int

    def block(self, data: bytes) -> pd.DataFrame | None:
        frame = self._parse(io.BytesIO(data), low_memory=False)
        return frame if frame is not None and self._is_plain(frame, data) else None

    def file(self, file: BinaryIO, lines: int, offset: int) -> pd.DataFrame | None:
        """Return all that follows so many ``lines``, which end at ``offset``, using every core."""
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as mapped:
            if mapped.find(b"\0") >= 0:  # pandas would end a number there.
                return None
            if not _IS_EXACT and self.separator and importlib.util.find_spec("pyarrow"):
                frame = self._by_arrow(mapped[offset:])
            else:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", pd.errors.DtypeWarning)
                    frame = self._parse(file.name, skiprows=lines, compression=None)
            if frame is None:
                return None
            is_numeric = all(dtype.kind in "iuf" for dtype in frame.dtypes)
            return frame if self._is_plain(frame, b"" if is_numeric else mapped[offset:]) else None

    def _parse(self, source: Any, **options: Any) -> pd.DataFrame | None:
        options |= {"sep": self.separator or r"\s+", "decimal": self.decimal} | _EVERY_DIGIT
        try:
            return pd.read_csv(source, header=None, na_filter=False, **options)
        except ValueError:
            return None

    def _by_arrow(self, data: bytes) -> pd.DataFrame | None:
        """Arrow is exact, and several times as fast as an older pandas that is told to be."""
        from pyarrow import BufferReader, csv

        try:
            table = csv.read_csv(
                BufferReader(data),
                csv.ReadOptions(autogenerate_column_names=True),
                csv.ParseOptions(delimiter=self.separator),
                csv.ConvertOptions(null_values=[], decimal_point=self.decimal),
            )
            return table.to_pandas().set_axis(range(table.num_columns), axis=1)
        except ValueError:
            return None

    def _is_plain(self, frame: pd.DataFrame, data: bytes) -> bool:
        """Say whether each line of the data became one whole row of the frame."""
        is_folded = b'"' in data and len(frame) != data.count(b"\n", 0, -1) + 1
        if frame.shape[1] != self.width or b"\0" in data or is_folded:
            return False
        numeric = [dtype.kind in "iuf" for dtype in frame.dtypes]
        if not all(numeric) and (any(mark in data for mark in b"#%*!`") or _has_slashes(data)):
            return False  # A comment may pass for a row.
        if numeric[-1]:
            return True
        if self.separator is None:  # Short rows were padded.
            return not frame[self.width - 1].eq("").any()
        return data.count(self.separator.encode()) == len(frame) * (self.width - 1)


def _has_slashes(data: bytes) -> bool:
    return b"/" in data and b"//" in data  # One byte is found far faster than two.

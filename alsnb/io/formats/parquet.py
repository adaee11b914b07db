"""Parquet. Only the columns that are needed are unpacked."""

from collections.abc import Iterator
from typing import Any, BinaryIO

from alsnb.io.arrays import Points
from alsnb.io.columns import distinct
from alsnb.io.formats.marks import keep_one_stream
from alsnb.io.limits import check_size
from alsnb.io.memory.frames import from_arrow
from alsnb.io.request import ReadRequest, require

# A column of tags is a small dictionary and a short code for each row, or else short words.
_TAG_BYTES = 32
_DICTIONARY_BYTES = 2**16


def read_parquet(file: BinaryIO, request: ReadRequest) -> Iterator[Points]:
    parquet = require("pyarrow.parquet", "parquet")
    from pyarrow import types

    header = parquet.ParquetFile(file)
    schema, metadata = header.schema_arrow, header.metadata
    places = dict(zip(distinct(schema.names), range(len(schema)), strict=True))
    names = [name for name in places if not name.startswith("__index_level_")]
    kinds = {name: schema.types[places[name]] for name in names}
    kinds = {n: kind.value_type if types.is_dictionary(kind) else kind for n, kind in kinds.items()}
    texts = [n for n in names if types.is_string(kinds[n]) or types.is_large_string(kinds[n])]
    whole = [name for name in names if types.is_integer(kinds[name])]
    real = [n for n in names if types.is_floating(kinds[n]) or types.is_decimal(kinds[n])]
    numeric = [k for k, name in enumerate(names) if name in whole + real]
    sizes = _unpacked_sizes(metadata)

    def size(name: str) -> float:
        return sizes.get(schema.names[places[name]], 0)

    needed = [names[k] for k in request.pick(names, numeric)]
    rows = max(metadata.num_rows, sum(group.num_rows for group in _row_groups(metadata)))
    check_size(sum(max(8 * rows, size(name)) for name in needed))
    # As dictionaries, so that a long text that repeats is held once.
    table = parquet.ParquetFile(file, read_dictionary=[n for n in texts if n in schema.names])

    def load(name: str) -> Any:
        stored = schema.names[places[name]]
        if types.is_nested(kinds[name]):
            return [None]  # No numbers, and of any size.
        check_size(size(name))
        column = table.read([stored]).column(schema.names[: places[name]].count(stored))
        return column.to_pandas() if name in texts else from_arrow(column)

    marks = [name for name in texts if size(name) <= _TAG_BYTES * rows + _DICTIONARY_BYTES]
    marks += whole
    yield keep_one_stream(request.take(names, load, numeric), names, marks, load, request)


def _row_groups(metadata: Any) -> list[Any]:
    return [metadata.row_group(k) for k in range(metadata.num_row_groups)]


def _unpacked_sizes(metadata: Any) -> dict[str, float]:
    """Return each column's bytes once unpacked. Texts that share prefixes could be of any size."""
    sizes: dict[str, float] = {}
    for group in _row_groups(metadata):
        for chunk in map(group.column, range(group.num_columns)):
            is_open = "DELTA_BYTE_ARRAY" in chunk.encodings and chunk.physical_type == "BYTE_ARRAY"
            size = float("inf") if is_open else chunk.total_uncompressed_size
            sizes[chunk.path_in_schema] = sizes.get(chunk.path_in_schema, 0) + size
    return sizes

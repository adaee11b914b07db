"""The one table of formats. It drives the reader, the upload, the messages and the manual."""

import re
from typing import NamedTuple

from alsnb.errors import InputError

SNIFFED_BYTES = 1024


class Format(NamedTuple):
    """A kind of file.

    ``reader`` is ``"module.function"`` in this room, imported on first use, and yields `Points`
    from an open file and a `Request`. ``signature`` matches the file's start; a format without
    one is known by its suffix. ``tag`` says what the option of that name picks.
    """

    name: str
    suffixes: str
    reader: str
    points: str
    signature: bytes = b""
    extra: str = ""
    tag: str = ""
    streams: bool = False


TEXT = Format(
    "text",
    ".csv .tsv .txt .log .dat .xyz .asc .pts",
    "text.reader.read_text",
    "rows of a table, or lines of a log",
    tag="rows",
    streams=True,
)
FORMATS = (
    TEXT,
    Format(
        "npz",
        ".npz",
        "formats.containers.read_npz",
        "one array, or one for each coordinate",
        rb"PK\x03\x04.{26}[^\0]{1,255}\.npy",
        tag="an array",
    ),
    Format(
        "xlsx",
        ".xlsx .xlsm",
        "formats.workbooks.read_workbook",
        "rows of a sheet",
        rb"PK\x03\x04",
        tag="a sheet, or rows",
    ),
    Format("npy", ".npy", "formats.containers.read_npy", "rows, or named fields", rb"\x93NUMPY"),
    Format(
        "MAT",
        ".mat",
        "formats.containers.read_mat",
        "one array, or one for each coordinate",
        rb"MATLAB \d\.\d MAT-file",
        extra="netcdf, for version 7.3",
        tag="an array",
    ),
    Format(
        "Parquet",
        ".parquet",
        "formats.containers.read_parquet",
        "rows",
        rb"PAR1[\x00\x15]",
        "parquet",
        tag="rows",
    ),
    Format(
        "netCDF",
        ".nc",
        "formats.netcdf.read_netcdf",
        "one table, or a variable for each coordinate",
        rb"CDF[\x01\x02\x05]|\x89HDF",
        extra="netcdf, for version 4 and CDF-5",
        tag="a group or a table",
    ),
    Format(
        "LAS",
        ".las .laz",
        "formats.scans.read_las",
        "x, y, z, scaled",
        rb"LASF",
        "las",
        streams=True,
    ),
    Format(
        "PCD",
        ".pcd",
        "formats.scans.read_pcd",
        "x, y, z",
        rb"(\xef\xbb\xbf)?(#[^\n]*\n\s*)*(VERSION [^\n]*\n)?FIELDS [^\n]*\nSIZE ",
        "pcd",
    ),
    Format("PLY", ".ply", "formats.ply.read_ply", "vertices", rb"(\xef\xbb\xbf)?ply[ \t]*[\r\n]"),
    Format("OBJ", ".obj", "formats.meshes.read_obj", "vertices"),
    Format("STL", ".stl", "formats.meshes.read_stl", "vertices, each once"),
    Format(
        "Touchstone",
        ".s1p .s2p .s3p .s4p .ts",
        "formats.touchstone.read_touchstone",
        "real and imaginary parts",
        extra="rf",
        tag="a parameter, as S21",
    ),
)
SUFFIXES = tuple(suffix for each in FORMATS for suffix in each.suffixes.split())
NAMES = ", ".join(each.name for each in FORMATS[:-1]) + f" and {FORMATS[-1].name}"

# These would pass for tables, but their rows are not all points.
_NOT_READ = (".off", ".json", ".dxf", ".vtk")


def recognise(start: bytes, suffix: str) -> Format:
    """Return the format of a file that starts with these bytes. Content counts before name."""
    for each in FORMATS:
        if each.signature and re.match(each.signature, start, re.S):
            return each
    suffix = re.sub(r"^\.s\d+p$", ".s1p", suffix.lower())
    named = next((each for each in FORMATS if suffix in each.suffixes.split()), TEXT)
    if suffix in _NOT_READ:
        raise unknown_format(f"The format {suffix} is not read")
    if named.signature:
        raise unknown_format(f"The format {suffix} is not what it holds")
    return named


def unknown_format(cause: str) -> InputError:
    return InputError(f"{cause}. Export the points in another; the formats are {NAMES}.")

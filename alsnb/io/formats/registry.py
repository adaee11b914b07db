"""The one table of formats. It drives the readers, the upload, the messages and the manual."""

import importlib
import re
from typing import Any, NamedTuple

from alsnb.errors import InputError
from alsnb.io.text.encodings import as_text

SNIFFED_BYTES = 1024


class Format(NamedTuple):
    """A kind of file.

    ``reader`` and ``pixels`` name functions in this folder, which take an open file and a
    `Request`. The first yields `Points`, and the second returns a picture. ``signature`` matches
    the file's start, and may be missing only ``by_suffix``. ``tag`` says what that option picks.
    """

    name: str
    suffixes: str
    reader: str
    points: str
    signature: bytes = b""
    extra: str = ""
    tag: str = ""
    streams: bool = False
    by_suffix: bool = False
    pixels: str = ""


def _picture(name: str, suffixes: str, signature: bytes, decoder: str, extra: str = "") -> Format:
    row = Format(name, suffixes, "pictures.refuse_picture", "edges", signature, extra)
    return row._replace(by_suffix=True, pixels=f"pictures.{decoder}_pixels")


_ARRAYS = "one array, or one for each coordinate"
_ZIP = rb"PK\x03\x04"
TEXT = Format(
    "text",
    ".csv .tsv .txt .log .dat .xyz .asc .pts",
    "..text.reader.read_text",
    "rows of a table, or lines of a log",
    tag="rows",
    streams=True,
    by_suffix=True,
)
# fmt: off
FORMATS = (
    TEXT,
    Format("npy", ".npy", "npy.read_npy", "rows, or named fields", rb"\x93NUMPY"),
    Format("npz", ".npz", "npy.read_npz", _ARRAYS, _ZIP + rb".{26}[^\0]{1,255}\.npy",
           tag="an array"),
    Format("ImageJ", ".roi .zip", "outlines.read_roi", "vertices of a selection",
           rb"Iout\0|" + _ZIP + rb".{26}([^\0]{1,255}/PK.{28})?[^\0]{1,255}\.roi",
           "imagej", "outlines"),
    Format("xlsx", ".xlsx .xlsm", "workbooks.read_workbook", "rows of a sheet", _ZIP,
           tag="a sheet, or rows"),
    Format("MAT", ".mat", "matlab.read_mat", _ARRAYS,
           rb"MATLAB \d\.\d MAT-file|([#%] Created by Octave[^\n]*\n)?[#%] name: [^\n]*\n[#%] type",
           "netcdf, for version 7.3", "an array", by_suffix=True),
    Format("Parquet", ".parquet", "parquet.read_parquet", "rows", rb"PAR1[\x00\x15]", "parquet",
           "rows"),
    Format("netCDF", ".nc", "netcdf.read_netcdf", _ARRAYS, rb"CDF[\x01\x02\x05]|\x89HDF",
           "netcdf, for version 4 and CDF-5", "a group, or an array"),
    Format("FITS", ".fits .fit .fts .fz", "fits.read_fits", "rows of a table, or edges",
           rb"SIMPLE  = ", "fits", "an extension, or rows", pixels="fits.fits_pixels"),
    Format("LAS", ".las .laz", "scans.read_las", "x, y, z, scaled", rb"LASF", "las", streams=True),
    Format("E57", ".e57", "e57.read_e57", "x, y, z, each scan in its pose", rb"ASTM-E57", "e57",
           "scans", streams=True),
    Format("PCD", ".pcd", "scans.read_pcd", "x, y, z",
           rb"(#[^\n]*\n\s*)*(VERSION [^\n]*\n\s*)?(FIELDS|COLUMNS) [^\n]*\n\s*(SIZE|WIDTH|POINTS)",
           "pcd", by_suffix=True),
    Format("PLY", ".ply", "ply.read_ply", "vertices", rb"ply[ \t]*[\r\n]"),
    Format("OBJ", ".obj", "meshes.read_obj", "vertices", by_suffix=True),
    Format("STL", ".stl", "meshes.read_stl", "vertices, each once", by_suffix=True),
    Format("GeoJSON", ".geojson .json", "outlines.read_geojson", "positions",
           rb'\s*\{.*"type"\s*:\s*"(Feature|GeometryCollection|(Multi)?(LineString|Polygon)|MultiP)',
           tag="outlines", by_suffix=True),
    Format("Touchstone", ".s1p .s2p .s3p .s4p .ts", "touchstone.read_touchstone",
           "real and imaginary parts", tag="a parameter, as S21", by_suffix=True),
    Format("ULog", ".ulg", "ulog.read_ulog", "messages of one sensor", rb"ULog\x01\x12\x35", "ulog",
           "a stream"),
    Format("ArduPilot", ".bin .log", "ardupilot.read_ardupilot", "messages of one sensor",
           rb"\xa3\x95\x80|(.*[\r\n])?FMT, ?\d+, ?\d+, ?\w+, ?\w+,", tag="a stream"),
    _picture("PNG", ".png", rb"\x89PNG", "pillow"),
    _picture("JPEG", ".jpg .jpeg", rb"\xff\xd8\xff", "pillow"),
    _picture("TIFF", ".tif .tiff", rb"II[*+]\0|MM\0[*+]", "tiff", "tiff, for rare compressions"),
    _picture("PGM", ".pgm .ppm .pbm", rb"P[1-6]\r?\n", "pillow"),
)
# fmt: on
SUFFIXES = tuple(dict.fromkeys(suffix for each in FORMATS for suffix in each.suffixes.split()))
NAMES = ", ".join(each.name for each in FORMATS[:-1]) + f" and {FORMATS[-1].name}"

# These would pass for tables, but their rows are not all points.
_NOT_READ = (".off", ".vtk")
_DRAWINGS = {
    "SVG": rb"\s*(<[?!][^>]*>\s*)*<svg[\s>]",
    "DXF": rb"AutoCAD Binary DXF|(\s*999\s*\n[^\n]*\n)*\s*0\s*\n\s*SECTION\s",
}


def recognise(start: bytes, suffix: str) -> Format:
    """Return the format of a file that starts with these bytes. Content counts before name."""
    suffix = re.sub(r"^\.[szyhg]\d+p$", ".s1p", suffix.lower())
    spellings = (start, as_text(start).encode())
    for each in FORMATS:
        if each.signature and any(re.match(each.signature, text, re.S) for text in spellings):
            return each
    for name, signature in _DRAWINGS.items():
        if suffix == f".{name.lower()}" or re.match(signature, spellings[1]):
            raise InputError(
                f"{name} drawings are not read, since they hold curves and not measured points. "
                "Export the points as CSV, or the drawing as a PNG."
            )
    if start.startswith(b"\x1f\x8b"):
        raise InputError("It is compressed with gzip. Unpack it first.")
    if suffix in _NOT_READ:
        raise unknown_format(f"The format {suffix} is not read")
    named = next((each for each in FORMATS if suffix in each.suffixes.split()), TEXT)
    if suffix in (".bin", ".fit"):  # These name text too, such as a terminal's capture.
        return TEXT
    if not named.by_suffix:
        raise unknown_format(f"Its name ends in {suffix}, but it is not in that format")
    return named


def imported(function: str) -> Any:
    """Return a function that the table names. Its module is imported on first use."""
    module, name = function.rsplit(".", 1)
    return getattr(
        importlib.import_module(module if module[0] == "." else f".{module}", __package__), name
    )


def unknown_format(cause: str) -> InputError:
    return InputError(f"{cause}. Export the points in another; the formats are {NAMES}.")

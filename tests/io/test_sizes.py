"""Every format's size is judged from its header, before anything is unpacked."""

import io
import json
import os
import struct
import subprocess
import sys
import zipfile
import zlib

import h5netcdf
import laspy
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
import tifffile
from astropy.io import fits
from PIL import Image

from alsnb import InputError, read_points
from alsnb.io.formats.registry import FORMATS
from tests.io import writers

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Needs a cap on the address space.")

ROWS = 10**8  # As float64, three columns of these are over the limit of 2 GB.
ZEROS = np.zeros((7, 3))
UNDER_A_CAP = """
import json, resource, sys
import astropy.io.fits, h5netcdf, laspy, openpyxl, pyarrow.parquet, pye57, pypcd4, scipy.io
from alsnb import InputError, read_points
from alsnb.io.images import is_image, read_image

used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 300 * 10**6,) * 2)
for path in sys.argv[1:]:
    try:
        print(json.dumps(str((read_image if is_image(path) else read_points)(path).shape)))
    except InputError as error:
        print(json.dumps(str(error)))
"""


def sparse(start, size=3 * 10**9):
    """An uncompressed format's size is that of its file."""
    return lambda path: path.write_bytes(start) and os.truncate(path, size)


def patched(path, old, new):
    content = path.read_bytes()
    assert old in content
    path.write_bytes(content.replace(old, new, 1))


def npy_header():
    header = {"descr": "<f8", "fortran_order": False, "shape": (ROWS, 3)}
    np.lib.format.write_array_header_1_0(stream := io.BytesIO(), header)
    return stream.getvalue()


def zipped(name, content):
    def write(path):
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr(name, content)
            archive.getinfo(name).file_size = 24 * ROWS

    return write


def mat(path):
    scipy.io.savemat(path, {"P": ZEROS})
    patched(path, struct.pack("<2i", 7, 3), struct.pack("<2i", ROWS, 3))


def parquet(path):
    table, groups = pa.table(dict.fromkeys("xyz", np.zeros(ROWS // 1000))), []
    pq.write_table(table, io.BytesIO(), metadata_collector=groups)
    pq.write_metadata(table.schema, path, groups * 1000)


def netcdf(path):
    with h5netcdf.File(path, "w") as root:
        root.dimensions = {"time": 2 * ROWS}
        for name in ("time", "x", "y"):
            root.create_variable(name, ("time",), float, chunks=(1000,))


def fits_table(path):
    fits.BinTableHDU(np.zeros(7, [(name, "u1") for name in "xyz"])).writeto(path)
    patched(path, b"NAXIS2  = %20d" % 7, b"NAXIS2  = %20d" % ROWS)
    os.truncate(path, (3 * ROWS // 2880 + 3) * 2880)


def laz(path):
    data = laspy.LasData(laspy.LasHeader(version="1.2", point_format=0))
    data.x, data.y, data.z = ZEROS.T
    data.write(path)
    content = path.read_bytes()
    path.write_bytes(content[:107] + struct.pack("<I", ROWS) + content[111:])


def e57(path):
    def crc32c(page):
        crc = 0xFFFFFFFF
        for byte in page:
            crc ^= byte
            for _ in range(8):
                crc = crc >> 1 ^ 0x82F63B78 * (crc & 1)
        return (crc ^ 0xFFFFFFFF).to_bytes(4)

    writers.e57(path, {"a" * 9: writers.cartesian(ZEROS)})
    content = b"".join(path.read_bytes()[k : k + 1020] for k in range(0, path.stat().st_size, 1024))
    content = content.replace(b"a" * 9, b"a").replace(b'Count="7"', b'Count="%d"' % ROWS)
    pages = (content[k : k + 1020] for k in range(0, len(content), 1020))
    path.write_bytes(b"".join(page + crc32c(page) for page in pages))


def png(path):
    chunks = [b"IHDR" + struct.pack(">2I5B", 9000, 9000, 8, 6, 0, 0, 0), b"IDAT"]
    framed = (struct.pack(f">I{len(c)}sI", len(c) - 4, c, zlib.crc32(c)) for c in chunks)
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(framed))


def jpeg(path):
    Image.new("RGB", (77, 77)).save(path)
    patched(path, struct.pack(">2H", 77, 77), struct.pack(">2H", 9000, 9000))


def header(text):
    return lambda path: path.write_text(text)


XYZ = "".join(f"property float {name}\n" for name in "xyz")
TOO_LARGE = {
    "text": sparse(b"1,2,3\n" * 999),
    "npy": sparse(npy_header(), 1000),
    "npz": zipped("points.npy", npy_header()),
    "ImageJ": zipped("a.roi", b"Iout"),
    "xlsx": zipped("xl/workbook.xml", b""),
    "MAT": mat,
    "Parquet": parquet,
    "netCDF": netcdf,
    "FITS": fits_table,
    "LAS": laz,
    "E57": e57,
    "PCD": header(f"FIELDS x y z\nSIZE 4 4 4\nPOINTS {ROWS}\nDATA binary_compressed\n"),
    "PLY": header(f"ply\nformat binary_big_endian 1.0\nelement vertex {ROWS}\n{XYZ}end_header\n"),
    "OBJ": sparse(b"v 1 2 3\n"),
    "STL": sparse(bytes(80) + struct.pack("<I", 3 * 10**7), 84 + 50 * 3 * 10**7),
    "GeoJSON": sparse(b'{"type": "Feature"', 10**9),
    "Touchstone": sparse(b"# RI\n", 10**9),
    "ULog": sparse(b"ULog\x01\x12\x35\x01"),
    "ArduPilot": sparse(b"\xa3\x95\x80"),
    "PNG": png,
    "JPEG": jpeg,
    "TIFF": lambda path: tifffile.imwrite(path, shape=(9000, 9000), dtype=float),
    "PGM": header("P5\n9000 9000\n255\n"),
}


@pytest.mark.slow
def test_each_format_is_refused_from_its_header_under_a_cap_on_memory(tmp_path):
    paths = {each.name: tmp_path / f"a{each.suffixes.split()[0]}" for each in FORMATS}
    for name, path in paths.items():
        TOO_LARGE[name](path)
    command = [sys.executable, "-c", UNDER_A_CAP, *paths.values()]
    lines = subprocess.check_output(command, text=True).splitlines()
    messages = dict(zip(paths, map(json.loads, lines), strict=True))
    assert "not a whole npy" in messages.pop("npy")  # It is mapped, so it has no limit.
    limits = ("2 GB that are read into memory", "limit of 50 million")
    assert {n: m for n, m in messages.items() if not any(words in m for words in limits)} == {}


def test_a_ulog_format_that_no_message_could_hold_is_refused(tmp_path):
    writers.ulog(tmp_path / "a.ulg", {("a", 0): []}, "float[60000] x;float[60000] y;")
    with pytest.raises(InputError, match="more than a message can hold"):
        read_points(tmp_path / "a.ulg")


def test_an_unused_parquet_column_of_text_stays_packed(tmp_path):
    remarks = [f"{k}" * 10**6 for k in range(7)]
    table = pa.table({"remark": remarks, "x": ZEROS[:, 0], "y": ZEROS[:, 1]})
    pq.write_table(table, path := tmp_path / "a.parquet")
    content = path.read_bytes()  # Spoil the first column, so that unpacking it would fail.
    path.write_bytes(content[:5] + b"\xff" * 99 + content[104:])
    assert read_points(path).shape == (7, 2)


def test_running_out_of_memory_is_called_that(tmp_path, monkeypatch):
    def exhausted(*arguments, **options):
        raise MemoryError

    (tmp_path / "a.obj").write_text("v 1 2 3\n")
    monkeypatch.setattr(np, "loadtxt", exhausted)
    with pytest.raises(InputError, match="not enough free memory"):
        read_points(tmp_path / "a.obj")

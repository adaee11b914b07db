import sys

import laspy
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from alsnb import InputError, datasets, read_points

POINTS = (datasets.ellipsoid(50).points + np.array([5e5, 4e6, 20])).round(3)
FRAME = pd.DataFrame(POINTS, columns=list("xyz")).assign(intensity=7.0)


def ply(kind, order="<"):
    def write(path):
        fields = "".join(f"property double {name}\n" for name in FRAME.columns[::-1])
        header = f"ply\nformat {kind} 1.0\nelement vertex 50\n{fields}end_header\n"
        values = FRAME.values[:, ::-1]
        body = "".join(" ".join(map(str, row)) + "\n" for row in values).encode()
        path.write_bytes(
            header.encode() + (body if kind == "ascii" else values.astype(f"{order}f8").tobytes())
        )

    return write


def las(path):
    header = laspy.LasHeader(point_format=0)
    header.scales, header.offsets = np.full(3, 0.001), POINTS.min(0)
    data = laspy.LasData(header)
    data.x, data.y, data.z = POINTS.T
    data.write(path)


def workbook(path):
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"Read me": ["Surveyed in", 2024]}).to_excel(book, sheet_name="notes")
        FRAME.to_excel(book, sheet_name="data", startrow=2, startcol=1)


WRITERS = {
    "a.xlsx": workbook,
    "a.npy": lambda path: np.save(path, POINTS),
    "records.npy": lambda path: np.save(path, FRAME.to_records()),
    "text.ply": ply("ascii"),
    "little.ply": ply("binary_little_endian"),
    "big.ply": ply("binary_big_endian", ">"),
    "a.las": las,
    "a.laz": las,
    "classic.nc": lambda path: FRAME.to_xarray().to_netcdf(path, engine="scipy"),
    "table.nc": lambda path: read_points(POINTS).T.to_netcdf(path, engine="h5netcdf"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_whole_and_cut_short(name, tmp_path):
    path = tmp_path / name
    WRITERS[name](path)
    points = read_points(path)
    assert points.coords["variable"].values.tolist() == ["x", "y", "z"]
    assert_allclose(points, POINTS, atol=1e-8, rtol=0)
    assert_allclose(read_points(path, ["z", "x"]), POINTS[:, [2, 0]], atol=1e-8, rtol=0)
    cut = tmp_path / f"cut-{name}"
    cut.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(InputError, match=f"cut-{name}"):
        read_points(cut)


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    las(tmp_path / "a.las")
    monkeypatch.setitem(sys.modules, "laspy", None)
    with pytest.raises(InputError, match=r"alsnb\[las\]"):
        read_points(tmp_path / "a.las")


def test_files_that_are_not_points(tmp_path):
    np.save(tmp_path / "pickle.npy", np.array([{}], dtype=object))
    (tmp_path / "mesh.obj").write_text("v 1 2 3\nf 1 2 3\n")
    xr.DataArray(np.ones((9, 8)), {"y": range(9), "x": range(8)}, name="z").to_netcdf(
        tmp_path / "grid.nc"
    )
    with pd.ExcelWriter(tmp_path / "two.xlsx") as book:
        FRAME.to_excel(book, sheet_name="before")
        FRAME.to_excel(book, sheet_name="after")
    reasons = {
        "pickle.npy": "npy",
        "mesh.obj": "not read",
        "grid.nc": "grid",
        "two.xlsx": '"before", "after"',
        "none.csv": "cannot be opened",
        "": "not a plain file",
    }
    for name, words in reasons.items():
        with pytest.raises(InputError, match=words):
            read_points(tmp_path / name)

import re
import struct
import sys
import warnings

import h5py
import laspy
import numpy as np
import openpyxl
import pandas as pd
import pypcd4
import pytest
import scipy.io
import trimesh
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from alsnb import FitWarning, InputError, datasets, read_points
from alsnb.io.choices import ChoiceNeeded
from alsnb.io.formats.registry import FORMATS
from tests.conftest import ROOT
from tests.io import writers

with warnings.catch_warnings():  # Its wheels warn of NumPy's growth, which does no harm.
    warnings.simplefilter("ignore", RuntimeWarning)
    import netCDF4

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


def las(path, withheld=0):
    header = laspy.LasHeader(point_format=0)
    header.scales, header.offsets = np.full(3, 0.001), POINTS.min(0)
    data = laspy.LasData(header)
    data.x, data.y, data.z = POINTS.T
    data.withheld = np.arange(len(POINTS)) < withheld
    data.write(path)


def workbook(path):
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"Read me": ["Surveyed in", 2024]}).to_excel(book, sheet_name="notes")
        FRAME.to_excel(book, sheet_name="data", startrow=2, startcol=1)


def pcd(encoding):
    def write(path):
        cloud = pypcd4.PointCloud.from_points(FRAME.values, list(FRAME), [np.float64] * 4)
        cloud.save(path, pypcd4.Encoding(encoding))

    return write


def mat_73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["scan/points"] = POINTS.T
        file["scan/points"].attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def netcdf(version, group=None):
    def write(path):
        with netCDF4.Dataset(path, "w", format=version) as root:
            root.createVariable("crs", "i4")
            inside = root.createGroup(group) if group else root
            inside.createDimension("n", 50)
            for name in "xyz":
                inside.createVariable(name, "f8", ("n",))[:] = FRAME[name].values

    return write


WRITERS = {
    "a.e57": lambda path: writers.e57(path, {"a": writers.cartesian(POINTS)}),
    "version4.mat": lambda path: scipy.io.savemat(path, {"P": POINTS}, format="4"),
    "beside.mat": lambda path: scipy.io.savemat(
        path, {"R": np.eye(3), **{k: FRAME[k].values for k in "xyz"}}
    ),
    "a.npz": lambda path: np.savez(path, points=POINTS, scale=2, settings={"a": 1}),
    "columns.npz": lambda path: np.savez_compressed(path, **FRAME, pose=np.eye(4)),
    "a.mat": lambda path: scipy.io.savemat(path, {"P": POINTS.T, "note": "a scan", "n": 50}),
    "columns.mat": lambda path: scipy.io.savemat(
        path, {k: FRAME[k].values for k in FRAME}, do_compression=True
    ),
    "struct.mat": lambda path: scipy.io.savemat(path, {"scan": {"points": POINTS, "rate": 2}}),
    "hdf5.mat": mat_73,
    "a.parquet": lambda path: FRAME.set_index(np.arange(len(FRAME))[::-1] ** 2).to_parquet(path),
    "text.pcd": pcd("ascii"),
    "binary.pcd": pcd("binary"),
    "compressed.pcd": pcd("binary_compressed"),
    "cdf5.nc": netcdf("NETCDF3_64BIT_DATA"),
    "group.nc": netcdf("NETCDF4", "survey/scan"),
    "crs.nc": lambda path: xr.Dataset({"p": (("n", "k"), POINTS), "crs": 0}).to_netcdf(
        path, engine="scipy"
    ),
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
    (tmp_path / "mesh.off").write_text("v 1 2 3\nf 1 2 3\n")
    xr.DataArray(np.ones((9, 8)), {"y": range(9), "x": range(8)}, name="z").to_netcdf(
        tmp_path / "grid.nc", engine="scipy"
    )
    with pd.ExcelWriter(tmp_path / "two.xlsx") as book:
        FRAME.to_excel(book, sheet_name="before")
        FRAME.to_excel(book, sheet_name="after")
    reasons = {
        "pickle.npy": "npy",
        "mesh.off": "not read.*PLY, OBJ",
        "grid.nc": "grid",
        "two.xlsx": '"before", "after"',
        "none.csv": "cannot be opened",
        "": "not a plain file",
    }
    for name, words in reasons.items():
        with pytest.raises(InputError, match=words):
            read_points(tmp_path / name)


def choices(path, option="tag"):
    with pytest.raises(ChoiceNeeded, match=f"{path.name}.*{option}=") as refusal:
        read_points(path)
    assert refusal.value.option == option
    return refusal.value.choices


def test_the_manual_lists_the_table_of_formats():
    manual = (ROOT / "docs" / "files.md").read_text(encoding="utf-8")
    rows = [line.split("|")[1:6] for line in re.findall(r"^\| .* \| \..*", manual, re.M)]
    assert [[cell.strip() for cell in row] for row in rows] == [
        [each.name, each.suffixes, each.points, each.tag, each.extra] for each in FORMATS
    ]


def test_withheld_points_are_left_out(tmp_path):
    las(tmp_path / "a.las", withheld=7)
    points = read_points(tmp_path / "a.las")
    assert_allclose(points, POINTS[7:], atol=1e-8, rtol=0)
    assert "Left out 7" in points.notes


@pytest.mark.parametrize("order", ["", "<", ">"])
def test_ply_with_other_elements_and_lists(order, tmp_path):
    kind = {"": "ascii", "<": "binary_little_endian", ">": "binary_big_endian"}[order]
    real = "double" if order else "float"  # Text keeps its digits, whatever it declares.
    header = (
        f"ply\nformat {kind} 1.0\ncomment é\nelement face 2\nproperty list uchar int corners\n"
        f"element vertex 50\nproperty {real} x\nproperty list uint8 int32 views\n"
        f"property {real} y\nproperty {real} z\nelement edge 0\nproperty int a\nend_header\n"
    )
    records = [("B3i", 3, 0, 1, 2), ("B4i", 4, 0, 1, 2, 3)]
    for k, (x, y, z) in enumerate(POINTS):
        records.append((f"dB{k % 3}idd", x, k % 3, *range(k % 3), y, z))
    body = [
        struct.pack(order + layout, *values)
        if order
        else f"{' '.join(map(str, values))}\n".encode()
        for layout, *values in records
    ]
    (tmp_path / "a.ply").write_bytes(header.encode() + b"".join(body))
    assert_array_equal(read_points(tmp_path / "a.ply"), POINTS)


def test_a_pcd_keeps_its_digits_and_drops_what_was_not_measured(tmp_path):
    (tmp_path / "a.pcd").write_text(
        "# .PCD v0.7\nVERSION .7\nFIELDS hist x y z\nSIZE 4 4 4 4\nTYPE F F F F\nCOUNT 2 1 1 1\n"
        "WIDTH 2\nHEIGHT 1\nPOINTS 2\nDATA ascii\n7 7 500000.123 4000000.456 1 \n7 7 nan nan nan\n"
    )
    assert read_points(tmp_path / "a.pcd").values.tolist() == [[500000.123, 4000000.456, 1]]


def test_a_compressed_pcd_from_a_stereo_camera(shared):
    points = read_points(shared / "mug" / "table_scene_mug_stereo_textured.pcd").values
    assert points.shape == (209_280, 3)
    on_table = np.abs(points @ [0.0162, -0.8377, -0.5459] + 0.5289) < 0.01
    assert on_table.mean() == pytest.approx(0.59, abs=0.01)


@pytest.mark.parametrize("kind", ["stl", "stl_ascii", "obj"])
def test_a_mesh_gives_each_vertex_once(kind, tmp_path):
    mesh, path = trimesh.creation.icosphere(1, radius=2), tmp_path / f"a.{kind[:3]}"
    mesh.export(path, kind)
    points = read_points(path).values
    assert len(points) == len(mesh.vertices)
    assert_allclose(np.linalg.norm(points, axis=1), 2, rtol=1e-6)
    if kind != "obj":
        path.write_bytes(path.read_bytes()[:-200])
        with pytest.raises(InputError, match="not a whole STL"):
            read_points(path)


def test_obj_normals_colours_and_faces_are_no_points(tmp_path):
    text = "# a\r\nv 1 2 3 0.5 0.5 0.5\r\nvn 0 0 1\r\nvt 0 1\r\nv\t4 \\\r\n5 6 # b\r\nf 1 1 1\r\n"
    (tmp_path / "a.obj").write_bytes(text.encode())
    assert read_points(tmp_path / "a.obj").values.tolist() == [[1, 2, 3], [4, 5, 6]]


def test_a_tag_picks_an_array_a_group_or_rows(tmp_path):
    np.savez(tmp_path / "a.npz", before=POINTS, after=POINTS + 1)
    for mode, group, shift in (("w", "before", 0), ("a", "after", 1)):
        (FRAME + shift).to_xarray().to_netcdf(
            tmp_path / "a.nc", mode, group=group, engine="h5netcdf"
        )
    both = pd.concat([FRAME.assign(sensor="before"), (FRAME + 1).assign(sensor="after")])
    both.to_parquet(tmp_path / "a.parquet")
    both.to_excel(tmp_path / "a.xlsx", index=False)
    for name in ("a.npz", "a.nc", "a.parquet", "a.xlsx"):
        assert sorted(choices(tmp_path / name)) == ["after", "before"]
        assert_allclose(read_points(tmp_path / name, tag="after"), POINTS + 1, rtol=1e-15)
        with pytest.raises(ChoiceNeeded, match=r'"during".*"after"'):
            read_points(tmp_path / name, tag="during")
    las(tmp_path / "a.las")
    with pytest.raises(InputError, match="no tags"):
        read_points(tmp_path / "a.las", tag="after")


@pytest.mark.parametrize("version", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA", "NETCDF4"])
def test_netcdf_masks_what_its_own_library_masks(version, tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w", format=version) as root:
        root.createDimension("n", 6)
        root.createVariable("x", "f4", "n")[:5] = [1, 2, 3, 4, 5]
        packed, bounded = root.createVariable("y", "i2", "n"), root.createVariable("z", "f8", "n")
        packed[:], bounded[:] = [101, 100, -1, 0, 7, 8], [1, 2, 3, -9, 5, 6]
        packed.setncatts({"scale_factor": 0.5, "valid_range": np.int16([0, 100])})
        bounded.valid_min = 0.0
    with netCDF4.Dataset(tmp_path / "a.nc") as root:
        expected = np.column_stack([root[name][:].filled(np.nan) for name in "xyz"])
    assert np.isnan(expected).sum() == 4
    assert_array_equal(read_points(tmp_path / "a.nc"), expected)


def book(path, **sheets):
    made = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = made.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return made, lambda: made.save(path) or path


ROWS = [[1.5, 2], [3, 4.5], [5, 7]]


def test_the_sheet_is_a_visible_one_with_the_columns_asked_for(tmp_path):
    made, saved = book(
        tmp_path / "a.xlsx", old=[["x", "y"], [9, 9], [8, 7]], new=[["east", "north"], *ROWS]
    )
    assert read_points(saved(), ["east", "north"]).values.tolist() == ROWS
    made["old"].sheet_state = "hidden"
    assert read_points(saved()).values.tolist() == ROWS
    assert read_points(saved(), tag="old").values.tolist() == [[9, 9], [8, 7]]
    made["new"].sheet_state = "veryHidden"
    assert choices(saved()) == ("old", "new")


def test_hidden_rows_and_formulas_with_no_value(tmp_path):
    made, saved = book(tmp_path / "a.xlsx", data=[["a", "b", "c"], *([*r, "=A2"] for r in ROWS)])
    with pytest.raises(InputError, match="C2 has a formula"):
        read_points(saved())
    made["data"].row_dimensions[3].hidden = True
    with pytest.warns(FitWarning, match="hides: row 3"):
        assert read_points(saved(), ["a", "b"]).values.tolist() == ROWS

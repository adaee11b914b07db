"""Files of named arrays and typed columns: what is chosen, converted or refused."""

import decimal

import h5py
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
import xarray as xr
import xlsxwriter
from astropy import units
from astropy.io import fits
from astropy.table import MaskedColumn, Table
from numpy.testing import assert_allclose, assert_array_equal

from alsnb import FitWarning, InputError, read_points
from alsnb.io.choices import ChoiceNeeded
from alsnb.io.images import is_image
from alsnb.io.source import PointSource

POINTS = np.random.default_rng(0).normal(size=(40, 3)).round(3)
U, V, W = POINTS.T


def saved(path, **arrays):
    if path.suffix == ".nc":
        named = {
            k: ([f"d{k if a.ndim > 1 else ''}{n}_{s}" for n, s in enumerate(a.shape)], a)
            for k, a in arrays.items()
        }
        xr.Dataset(named).to_netcdf(path, engine="h5netcdf")
    elif path.suffix == ".mat":
        scipy.io.savemat(path, arrays)
    else:
        np.savez(path, **arrays)
    return path


@pytest.mark.parametrize("name", ["a.npz", "a.mat", "a.nc"])
def test_an_array_is_chosen_only_where_it_is_plain_and_is_then_named(tmp_path, name):
    path = tmp_path / name
    for other, array in (("time_bnds", POINTS[:, :2] + 9), ("R", np.eye(3))):
        points = read_points(saved(path, east=U, north=V, **{other: array}))
        assert_array_equal(points, POINTS[:, :2])
        assert f'"east", "north". Not used: "{other}"' in points.notes
    saved(path, points=POINTS, xfit=np.arange(99.0), yfit=np.arange(99.0))
    with pytest.raises(ChoiceNeeded, match='"points", "xfit, yfit"'):
        read_points(path)
    assert_array_equal(read_points(path, tag="points"), POINTS)
    assert read_points(path, tag="xfit, yfit").shape == (99, 2)
    assert read_points(path, ["yfit", "xfit"]).shape == (99, 2)
    rows = PointSource(saved(path, points=POINTS, w=W**2)).read_with(["w"])
    assert_array_equal(np.c_[rows.points.values, rows.others], np.c_[POINTS, W**2])


def test_a_mat_struct_for_each_point(tmp_path):
    records = np.array(list(zip(U, V, strict=True)), [("x", object), ("y", object)])
    assert_array_equal(
        read_points(saved(tmp_path / "a.mat", p=records, R=np.eye(3))), POINTS[:, :2]
    )


def test_mat_files_in_text(tmp_path):
    np.savetxt(path := tmp_path / "a.mat", POINTS, "%16.7e")
    assert_array_equal(read_points(path), POINTS)
    rows = "".join(f" {x} {y} {z}\n" for x, y, z in POINTS)
    path.write_text(
        "# Created by Octave 8.4.0\n# name: n\n# type: scalar\n40\n\n\n"
        f"# name: P\n# type: matrix\n# rows: 40\n# columns: 3\n{rows}\n\n"
        "# name: Q\n# type: int32 matrix\n# ndims: 2\n 3 2\n 1\n 2\n 3\n 4\n 5\n 6\n"
    )
    assert_array_equal(read_points(path), POINTS)
    assert read_points(path, tag="Q").values.tolist() == [[1, 4], [2, 5], [3, 6]]


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_a_netcdf_grid_in_mixed_units(tmp_path, engine):
    axes = {"x": ("x", [1.0, 2, 3], {"units": "m"}), "y": ("y", [5.0, 6], {"units": "metres"})}
    data = xr.Dataset({"z": (("y", "x"), [[1.0, 2, 3], [4, 5, 6]], {"units": "mm"})}, axes)
    data.to_netcdf(tmp_path / "a.nc", engine=engine)
    expected = np.array([[1, 2, 3] * 2, [5] * 3 + [6] * 3, np.arange(1, 7) / 1000]).T
    for source in (tmp_path / "a.nc", data):
        points = read_points(source, ["x", "y", "z"])
        assert_allclose(points, expected)
        assert 'converted to "m"' in points.notes


def test_units_that_do_not_convert_are_pointed_out(tmp_path, read):
    data = xr.Dataset({"x": ("n", U, {"units": "m"}), "y": ("n", V, {"units": "furlong"})})
    data.to_netcdf(tmp_path / "a.nc", engine="scipy")
    for source in (tmp_path / "a.nc", data):
        with pytest.warns(FitWarning, match="not converted to one unit"):
            read_points(source)
    with pytest.warns(FitWarning, match="not converted to one unit"):
        read("x (m),y [m],z (mm)\n1,2,3\n")


@pytest.mark.parametrize("name", ["a.nc", "a.mat"])
@pytest.mark.parametrize("way", ["storage", "link", "virtual"])
def test_a_file_never_makes_us_read_another(tmp_path, name, way):
    with h5py.File(other := tmp_path / "other.h5", "w") as file:
        file["p"] = POINTS
    with h5py.File(path := tmp_path / name, "w", userblock_size=512 * (name == "a.mat")) as file:
        group = file.create_group("scan")
        if way == "storage":
            group.create_dataset("p", (40, 3), "u1", external=[(str(other), 0, 120)])
        elif way == "link":
            group["p"] = h5py.ExternalLink(str(other), "p")
        else:
            layout = h5py.VirtualLayout((40, 3), float)
            layout[:] = h5py.VirtualSource(str(other), "p", (40, 3))
            group.create_virtual_dataset("p", layout)
    if name == "a.mat":
        path.write_bytes(b"MATLAB 7.3 MAT-file" + path.read_bytes()[19:])
    with pytest.raises(InputError, match="from another file"):
        read_points(path)


def test_arrow_nulls_decimals_and_repeated_names(tmp_path):
    exact = pa.array([decimal.Decimal(str(u)) for u in U])
    remarks = pa.array(["ok", None] * 20)
    table = pa.table([exact, V, remarks, remarks], ["x", "y", "remark", "remark"])
    pq.write_table(table, tmp_path / "a.parquet")
    assert_allclose(read_points(tmp_path / "a.parquet"), POINTS[:, :2])
    assert_allclose(read_points(table, ["x", "y"]), POINTS[:, :2])
    assert_array_equal(read_points(pa.table([U, V], ["a", "a"])), POINTS[:, :2])


def write_table(frame, path):
    if path.suffix == ".fits":
        Table({name: np.array(frame[name].tolist()) for name in frame}).write(path)
    elif path.suffix == ".csv":
        frame.to_csv(path, index=False)
    else:
        frame.to_parquet(path)
    return path


@pytest.mark.parametrize("suffix", [".csv", ".parquet", ".fits"])
def test_sensors_are_never_merged_in_silence(tmp_path, suffix):
    def table(name, **mark):
        frame = pd.DataFrame({**mark, "x": U, "y": V, "z": W})
        return write_table(frame, tmp_path / (name + suffix))

    with pytest.warns(FitWarning, match="Skipped 2"):
        points = read_points(table("strays", sensor=["MAG"] * 38 + ["ACC"] * 2))
    assert_array_equal(points, POINTS[:38])
    with pytest.raises(ChoiceNeeded, match='"I" tells several sensors apart'):
        read_points(path := table("instances", I=[0, 1] * 20))
    assert_array_equal(read_points(path, tag=1), POINTS[1::2])
    with pytest.warns(FitWarning, match='"port" takes turns'):
        read_points(path := table("turns", port=[3, 4] * 20))
    assert_array_equal(read_points(path, tag=3), POINTS[::2])
    with pytest.raises(ChoiceNeeded, match='"I" tells'):
        path = table("both", sensor=["ACC"] * 20 + ["MAG"] * 20, I=[0, 1] * 20)
        read_points(path, tag="MAG")
    assert_array_equal(read_points(path, tag=["mag", 1]), POINTS[21::2])


@pytest.mark.parametrize("form", ["{},{},{},{}", "MAG,{},{},{},{}", "Mag({}, {}, {}, {})"])
def test_two_sensors_with_no_header_are_noticed(read, form):
    text = "\n".join(form.format(k % 2, *point) for k, point in enumerate(POINTS))
    with pytest.warns(FitWarning, match="takes turns"):
        read(text, [-3, -2, -1])
    assert_array_equal(read(text, tag=1), POINTS[1::2])


def test_a_fits_table(tmp_path):
    counts = MaskedColumn(np.arange(40), mask=np.arange(40) == 3, unit="mm")
    table = Table({"X": U * units.m, "Y": counts, "B": POINTS})
    log = fits.table_to_hdu(Table({"time": U, "volts": V}))
    fits.HDUList([fits.PrimaryHDU(), log, fits.table_to_hdu(table)]).writeto(
        path := tmp_path / "a.fits"
    )
    assert not is_image(path)
    assert_allclose(read_points(path), np.c_[U, counts.astype(float).filled(np.nan) / 1000])
    assert_array_equal(read_points(path, ["B_x", "B_y", "B_z"]), POINTS)
    assert_array_equal(read_points(path, tag="HDU 1"), POINTS[:, :2])
    path.write_bytes(path.read_bytes()[:-2000])
    with pytest.raises(InputError, match="not a whole FITS"):
        read_points(path)


def test_the_zeros_that_stand_in_for_formulas_are_refused(tmp_path):
    for name, stored in (("zeros.xlsx", 0 * U), ("worked.xlsx", np.r_[0, U[1:]])):
        with xlsxwriter.Workbook(tmp_path / name) as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["x", "y"])
            for row, (value, v) in enumerate(zip(stored, V, strict=True), 1):
                sheet.write_formula(row, 0, f"=2*B{row + 1}", value=value or 0)
                sheet.write(row, 1, v)
    assert_allclose(read_points(tmp_path / "worked.xlsx"), np.c_[stored, V])
    with pytest.raises(InputError, match="A2 has a formula"):
        read_points(tmp_path / "zeros.xlsx")


def test_a_row_of_totals_is_no_point(tmp_path):
    pl.DataFrame({"x": U, "y": V, "z": W}).write_excel(tmp_path / "a.xlsx", column_totals=True)
    with pytest.warns(FitWarning, match="line 42"):
        assert_allclose(read_points(tmp_path / "a.xlsx"), POINTS)


def test_the_nulls_of_an_ascii_fits_table(tmp_path):
    columns = [fits.Column(name, "I4", null="-99", array=[1, -99, 3]) for name in "xy"]
    fits.TableHDU.from_columns(columns).writeto(tmp_path / "a.fits")
    assert_array_equal(read_points(tmp_path / "a.fits")[:, 0], [1, np.nan, 3])


def test_a_function_handle_beside_the_points(tmp_path, monkeypatch):
    handle = scipy.io.matlab.MatlabFunction(np.array(None))
    path = saved(tmp_path / "a.mat", P=POINTS)
    monkeypatch.setattr(scipy.io, "loadmat", lambda *_, **__: {"f": handle, "P": POINTS})
    assert_array_equal(read_points(path), POINTS)

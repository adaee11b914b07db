"""The one way in: coordinate systems, label columns, pasted text, and CSV on the way out."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import alsnb
from alsnb import FitWarning, InputError, read_points
from alsnb.io.csv_output import as_csv
from alsnb.io.source import PointSource
from alsnb.results.fit import solution_of
from alsnb.results.fit_report import center_in_degrees

DEGREES = np.arange(0, 360, 15.0)
RING = np.exp(1j * np.radians(DEGREES))


def as_text(**columns):
    return io.StringIO(pd.DataFrame(columns).to_csv(index=False))


def test_polar_columns_are_found_by_name_in_any_order():
    z = 3 + 1j + 5 * RING
    columns = {"speed": DEGREES**2, "Radius (mm)": abs(z), "theta": np.angle(z, deg=True)}
    chunks = [pd.DataFrame(columns)[:9], pd.DataFrame(columns)[9:]]
    for source in (as_text(**columns), pd.DataFrame(columns), columns, iter(chunks)):
        circle = alsnb.fit(source, "circle", coordinates="polar").shape
        assert (*circle.center, circle.radius) == pytest.approx((3, 1, 5))


def test_decibels_are_of_an_amplitude():
    points = read_points(as_text(freq=[1, 2], dB=[-20, 20], deg=[90, 180]), coordinates="db")
    assert points.values == pytest.approx(np.array([[0, 0.1], [-10, 0]]))


def test_radians_are_read_where_named_and_doubted_elsewhere():
    named = {"angle (rad)": np.radians(DEGREES), "r": abs(RING)}
    assert read_points(named, coordinates="polar")[:, 1].values == pytest.approx(RING.imag)
    with pytest.warns(FitWarning, match="If they are radians"):
        read_points(np.c_[np.radians(DEGREES), abs(RING)], coordinates="polar")


@pytest.mark.parametrize(("latitude", "east", "north"), [(0, 111320, 110574), (45, 78847, 111132)])
@pytest.mark.parametrize("longitude", [12, 180])
def test_a_degree_has_its_published_length(longitude, latitude, east, north):
    lon, lat = longitude + 700 * RING.real / east, latitude + 700 * RING.imag / north
    table = {"Latitude": lat, "Longitude": (lon + 180) % 360 - 180}
    fit = alsnb.fit(read_points(table, coordinates="lonlat"), "ellipse")
    assert fit.shape.semi_axes == pytest.approx([700, 700], rel=2e-5)
    center = center_in_degrees(solution_of(fit))
    assert (center[0] % 360, center[1]) == pytest.approx((longitude, latitude), abs=1e-6)


@pytest.mark.parametrize(
    ("names", "system"),
    [("lon lat", "lonlat"), ("angle distance v", "polar"), ("f S21(dB) phase", "db")],
)
def test_names_that_suggest_a_system_are_pointed_out(names, system):
    columns = {name: np.cos(DEGREES + k) for k, name in enumerate(names.split())}
    for source in (as_text(**columns), columns):
        with pytest.warns(FitWarning, match=f'coordinates="{system}"'):
            read_points(source)
        assert np.array_equal(read_points(source, coordinates="cartesian").T, [*columns.values()])


@pytest.mark.parametrize(
    ("source", "columns", "system", "message"),
    [
        ({"lat": [1.0], "lon": [2.0]}, ["lat", "lon"], "lonlat", "Swap"),
        ([[10, 120]], None, "lonlat", "beyond 90"),
        ([[0, 0], [90, 0]], None, "lonlat", "too far"),
        ([[6e9, 10]], None, "db", "too large"),
        (io.StringIO("5,1,7\n3,2,4\n4,9,9"), None, "db", "not clear"),
        (io.StringIO("angle,r,speed\n9,,2\n7,,3"), None, "polar", "No row has a number"),
        ([[1, 2]], None, "spherical", "one of"),
    ],
)
def test_what_cannot_be_converted_is_refused(source, columns, system, message):
    with pytest.raises(InputError, match=message):
        read_points(source, columns, coordinates=system)


@pytest.mark.parametrize("rows", [12, 9000])
def test_labels_come_beside_the_points_from_any_table(tmp_path, rows):
    k = np.arange(rows)
    sensor = np.array(["left eye", "right eye"])[k % 2]
    table = pd.DataFrame({"sensor": sensor, "frame": k // 4, "u": np.cos(k), "v": np.sin(k)})
    table.to_csv(tmp_path / "t.csv", index=False)
    table.to_parquet(tmp_path / "t.parquet")
    np.savez(tmp_path / "t.npz", **{**table, "sensor": sensor})
    for data in (table, xr.Dataset(table), *tmp_path.iterdir()):
        points, _, labels = PointSource(data).read_with(labels=["frame", "sensor"])
        assert points.names == ("u", "v")
        assert points.values == pytest.approx(table[["u", "v"]].to_numpy())
        assert labels["frame"].dtype.kind == "i"
        assert list(labels["frame"]) == list(k // 4)
        assert list(labels["sensor"]) == list(sensor)


def test_unused_columns_and_errors_are_noted():
    notes = read_points(io.StringIO("t\tx\tx_err\ty\ty_err\n0\t1\t.1\t2\t.2\n")).notes
    assert 'Not used: "t", "x_err", "y_err"' in notes
    assert 'point_sigma=["x_err", "y_err"]' in notes


@pytest.mark.parametrize("separator", ",;\t")
def test_no_name_starts_a_formula_however_a_spreadsheet_splits_it(separator):
    names = ["=A1", "a;=A1", "a\r=A1", "a\t@A1", 'a;"+1', "-2+3", "plain"]
    text = as_csv(pd.DataFrame([[-1.5] * len(names)], columns=names), index=False)
    *header, row = csv.reader(io.StringIO(text, newline=None), delimiter=separator)
    assert not [cell for cells in header for cell in cells if cell.startswith(tuple("=+-@"))]
    assert ",".join(row) == ",".join(["-1.5"] * len(names))

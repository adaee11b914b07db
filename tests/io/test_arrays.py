import astropy.units as u
import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from astropy.table import MaskedColumn, QTable, Table
from astropy.utils.masked import Masked
from numpy.testing import assert_allclose, assert_array_equal

import alsnb
from alsnb import InputError, read_points
from alsnb.fitting.clouds import DaskCloud, as_cloud
from alsnb.io.arrays import as_weights

POINTS = alsnb.datasets.ellipse(30).points
X, Y = POINTS.T
COLUMNS = {"t": np.arange(30), "north": Y, "name": np.array(["a"] * 30), "east": X}
RECORDS = np.rec.fromarrays(list(COLUMNS.values()), formats="i4,>f8,U1,f8", names=list(COLUMNS))
TABLES = {
    "dict": COLUMNS,
    "pandas": pd.DataFrame(COLUMNS),
    "polars": pl.DataFrame(COLUMNS),
    "lazy polars": pl.LazyFrame(COLUMNS),
    "arrow": pa.table(COLUMNS),
    "arrow batch": pa.record_batch(COLUMNS),
    "astropy": Table(COLUMNS),
    "records": RECORDS,
    "image of records": RECORDS.reshape(5, 6),
    "xarray": xr.Dataset({name: ("row", values) for name, values in COLUMNS.items()}),
}


@pytest.mark.parametrize("kind", TABLES)
def test_tables_keep_their_names(kind):
    fit = alsnb.fit(TABLES[kind], "ellipse", columns=["east", "north"])
    assert fit.basis.variables == ("east", "north")
    assert_allclose(fit.theta, alsnb.fit(POINTS, "ellipse").theta)
    assert_allclose(fit.distance(TABLES[kind]), fit.distance(POINTS))
    with pytest.raises(InputError, match=r'"name".*columns='):
        alsnb.fit(TABLES[kind])


@pytest.mark.parametrize(
    "source",
    [
        (X, Y),
        (list(X), pd.Series(Y)),
        (pd.Series(X), pd.Series(Y)[::-1]),
        X + 1j * Y,
        list(X + 1j * Y),
        pd.DataFrame({"s11": X + 1j * Y}),
        np.array([(point,) for point in POINTS], [("at", float, 2)]),
    ],
)
def test_other_ways_to_hold_two_coordinates(source):
    assert_allclose(alsnb.fit(source).theta, alsnb.fit(POINTS).theta)


def test_columns_of_unequal_length_and_short_tuples():
    with pytest.raises(InputError, match=r"differ in length: \[29, 30\]"):
        alsnb.fit((X, Y[1:]))
    assert read_points(((1, 2, 3), (4, 5, 6))).shape == (2, 3)


def test_masks_and_nulls_are_missing_values():
    hidden = np.arange(30) == 4
    for source in (
        Table({"x": MaskedColumn(X, mask=hidden), "y": Y}),
        QTable({"x": Masked(X * u.m, hidden), "y": Y * u.m}),
        Masked(POINTS, np.column_stack([hidden, hidden])),
        np.ma.array(np.rec.fromarrays([X, Y]), mask=[(h, False) for h in hidden]),
        pa.table({"x": pa.array(X, mask=hidden), "y": Y}),
        pl.DataFrame({"x": X, "y": Y}).with_columns(pl.col("x").replace(X[4], None)),
    ):
        with pytest.raises(InputError, match="row 4"):
            alsnb.fit(source)


@pytest.mark.parametrize("kind", [Table, QTable])
def test_units_are_made_one(kind):
    points = read_points(kind({"x": X * u.m, "y": 1000 * Y * u.mm}))
    assert_allclose(points, POINTS)
    assert 'converted to "m"' in points.notes
    with pytest.raises(InputError, match='"m", "s"'):
        read_points(kind({"x": X * u.m, "y": Y * u.s}))


def test_a_dataset_is_not_broadcast_over_what_was_not_picked():
    data = xr.Dataset({"x": ("n", X), "y": ("n", Y), "gain": ("band", np.ones(49)), "crs": 0})
    assert_array_equal(read_points(data, ["x", "y"]), POINTS)
    assert_array_equal(read_points(data.drop_vars("gain")), POINTS)
    for columns in (None, ["x", "gain"]):
        with pytest.raises(InputError, match="same dimensions"):
            read_points(data, columns)
    grid = xr.Dataset({"z": (("y", "x"), [[1, 2], [3, 4]])}, {"x": [5, 6], "y": [7, 8]})
    assert read_points(grid, list("xyz")).values.tolist()[1:3] == [[6, 7, 2], [5, 8, 3]]


def test_a_dask_dataset_is_fitted_in_one_pass():
    def never(block):
        raise AssertionError("a variable that was not picked is loaded")

    other = da.ones(30, chunks=7).map_blocks(never, meta=np.ones(0))
    data = xr.Dataset({"x": ("n", X), "y": ("n", Y), "other": ("n", other)}).chunk(n=7)
    assert_allclose(alsnb.fit(data, columns=["x", "y"]).theta, alsnb.fit(POINTS).theta)
    assert isinstance(as_cloud(data, columns=["x", "y"], one_pass=True), DaskCloud)
    assert alsnb.fit(data, columns=["x", "y"], robust=True).n_points > 25


def test_weights_follow_the_index():
    frame, weights = pd.DataFrame(POINTS), pd.Series(np.arange(30.0))
    part = frame.sample(20, random_state=0)
    expected = alsnb.fit(part.values, weights=part.index.values).theta
    assert_allclose(alsnb.fit(part, weights=weights).theta, expected)
    assert as_weights(weights[:20], 20, part).tolist() == list(range(20))
    with pytest.raises(InputError, match="index"):
        alsnb.fit(part, weights=weights[10:])

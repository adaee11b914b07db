import dask.array
import dask.dataframe
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import alsnb
from alsnb import FitWarning, InputError, datasets, fit_many

SETS = [datasets.ellipse(20 + 3 * k, 0.01, k, semi_axes=(2 + k, 1)).points for k in range(8)]
TABLE = pd.concat(
    pd.DataFrame({"frame": 70 - 10 * k, "eye": "LR"[k % 2], "x": x, "y": y})
    for k, (x, y) in enumerate(each.T for each in SETS)
).sample(frac=1, random_state=0, ignore_index=True)
TABLE["w"] = np.random.default_rng(0).uniform(0.5, 2, len(TABLE))


def assert_same(found, expected):
    assert list(found.data_vars) == list(expected.data_vars)
    for name, values in expected.items():
        same = xr.testing.assert_allclose if values.dtype.kind == "f" else xr.testing.assert_equal
        same(found[name], values)


@pytest.mark.parametrize("options", [{}, {"weights": "w"}, {"point_sigma": "w"}])
def test_each_group_gets_the_result_of_fit(options, tmp_path):
    TABLE.drop(columns="eye").to_csv(tmp_path / "long.csv", index=False)
    for source in (TABLE, tmp_path / "long.csv"):
        found = fit_many(source, "ellipse", by="frame", **options)
        assert found.frame.values.tolist() == list(range(0, 80, 10))
        for frame, rows in TABLE.groupby("frame"):
            own = {name: rows.w.to_numpy() for name in options}
            fit = alsnb.fit(rows[["x", "y"]], "ellipse", errors="independent", **own)
            assert_allclose(found.semi_axes.sel(frame=frame), fit.shape.semi_axes, rtol=1e-8)
            assert_allclose(found.center_stderr.sel(frame=frame), fit.shape_stderr["center"], 2e-3)
    arrays = dict.fromkeys(options, TABLE.w)
    assert_same(fit_many(TABLE, "ellipse", by="frame", columns=["x", "y"], **arrays), found)


def test_several_columns_label_the_result(tmp_path):
    TABLE.to_csv(tmp_path / "long.csv", index=False)
    found = fit_many(tmp_path / "long.csv", "ellipse", by=["eye", "frame"])
    assert found.sizes["set"] == 8 and found.sel(eye="R").frame.values.tolist() == [0, 20, 40, 60]
    assert found.semi_axes.sel(eye="L", frame=50)[0] == pytest.approx(4, abs=0.05)


def test_rows_without_a_label_are_counted():
    with pytest.warns(FitWarning, match='2 of the rows, which lack "frame"'):
        found = fit_many(TABLE.assign(frame=TABLE.frame.mask(TABLE.index < 2)), by="frame")
    assert found.n_points.sum() == len(TABLE) - 2 and "2 of the rows" in found.attrs["notes"]


@pytest.mark.parametrize(
    ("sets", "options", "words"),
    [
        (TABLE, {}, "by="),
        (TABLE, {"by": "time"}, "time"),
        (TABLE, {"by": []}, "by must"),
        (TABLE, {"by": "frame", "weights": [1.0, 2.0]}, "an entry for each"),
        (TABLE.rename(columns={"frame": "sigma"}), {"by": "sigma"}, "Rename"),
        (np.ones((2, 9, 3)), {"columns": [0, 1]}, "indexing"),
    ],
)
def test_bad_tables(sets, options, words):
    with pytest.raises(InputError, match=words):
        fit_many(sets, "ellipse", **options)


@pytest.mark.parametrize("options", [{}, {"robust": True}, {"weights": np.arange(1.0, 61)}])
def test_sets_with_gaps_go_together_and_give_the_results_of_fit(options, monkeypatch):
    sets = np.stack([datasets.ellipse(60, 0.01, seed).points for seed in range(6)])
    sets[np.random.default_rng(0).random(sets.shape) < 0.05] = np.nan
    monkeypatch.setattr("alsnb.tasks.many.fit_many.solve", None)
    found = fit_many(sets, "ellipse", nan_policy="omit", **options)
    for k, points in enumerate(sets):
        fit = alsnb.fit(points, "ellipse", nan_policy="omit", errors="independent", **options)
        assert_allclose(found.theta[k], fit.theta, rtol=1e-8)
        assert found.n_points[k] == fit.n_points and found.note[k].item() in fit.notes


@pytest.mark.parametrize("by", ["frame", ["eye", "frame"]])
def test_a_dask_table_gives_the_same_result(by):
    lazy = dask.dataframe.from_pandas(TABLE, npartitions=11)
    options = {"by": by, "weights": "w"}
    assert_same(fit_many(lazy, "ellipse", **options), fit_many(TABLE, "ellipse", **options))


def test_a_chunked_array_is_fitted_by_the_chunk(monkeypatch):
    values = np.stack([each[:20] for each in SETS]).reshape(2, 4, 20, 2)
    coords = {"day": ["mon", "sun"], "depth": [4, 1, 3, 2], "variable": ["u", "v"]}
    sets = xr.DataArray(values, coords, ("day", "depth", "point", "variable"))
    weights = np.random.default_rng(0).uniform(1, 2, (2, 4, 20))
    expected, plain = fit_many(sets, "circle", weights=weights), fit_many(values, "circle")
    monkeypatch.setattr(dask.array.Array, "__array__", None)  # The whole is never gathered.
    lazy = sets.chunk(day=1, depth=3, point=7).transpose("point", ...)
    assert_same(fit_many(lazy, "circle", weights=weights), expected)
    assert_same(fit_many(dask.array.from_array(values, 2), "circle"), plain)

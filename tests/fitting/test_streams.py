import os
import time
import tracemalloc

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose

import alsnb
from alsnb import Moments, datasets
from alsnb.fitting.clouds import DaskCloud, as_cloud

MAP = datasets.ellipse(90_000, 0.3, center=(6e5, 5e6), semi_axes=(40, 25), angle=1).points
STRAYS_FIRST = np.vstack([MAP[:3] + 3000, MAP])


def assert_same(fit, plain):
    assert fit.n_points == plain.n_points
    assert_allclose(fit.theta, plain.theta, rtol=1e-9)
    assert fit.sigma == pytest.approx(plain.sigma, rel=1e-9)


@pytest.mark.parametrize("points", [MAP, STRAYS_FIRST], ids=["map", "strays first"])
def test_every_route_agrees_with_the_plain_fit(points, tmp_path):
    np.save(tmp_path / "points.npy", points)
    chunks = np.split(points, [1, 3, 3, 50, 40_000])
    labelled = xr.DataArray(points, {"variable": ["x", "y"]}, ("point", "variable"))
    plain = alsnb.fit(points)
    for source in (
        chunks,
        iter(chunks),
        (pd.DataFrame(chunk, columns=["x", "y"]) for chunk in chunks),
        sum(Moments.from_points(chunk, 4) for chunk in chunks),
        np.random.default_rng(0).permutation(points),
        points[points[:, 0].argsort()],
        np.load(tmp_path / "points.npy", mmap_mode="r"),
        da.from_array(points, chunks=(7000, 1)),
        dd.from_pandas(pd.DataFrame(points, columns=["x", "y"]), npartitions=5),
        labelled.chunk(point=20_000),
    ):
        assert_same(alsnb.fit(source), plain)


def test_a_stream_has_errors_and_is_read_once():
    reads = []

    def count(block):
        reads.append(len(block))
        return block

    fit = alsnb.fit(
        da.from_array(MAP, chunks=(9000, 2)).map_blocks(count, meta=MAP[:0]), method="efficient"
    )
    assert_allclose(fit.stderr, alsnb.fit(MAP, method="efficient").stderr, rtol=0.1)
    assert sum(reads) == len(MAP)


@pytest.mark.parametrize(
    "option", [{"robust": True}, {"method": "geometric"}, {"weights": np.ones(len(MAP))}]
)
def test_options_that_need_the_points_say_so(option):
    for source in (iter([MAP]), da.from_array(MAP), Moments.from_points(MAP, 4)):
        with pytest.raises(alsnb.InputError, match="needs the points themselves"):
            alsnb.fit(source, **option)


def test_bad_chunks():
    points = MAP.copy()
    points[12_345, 0] = np.nan
    for source in (np.array_split(points, 20), da.from_array(points, chunks=(1000, 2))):
        with pytest.raises(alsnb.InputError, match="row 12345"):
            alsnb.fit(source)
        assert_same(alsnb.fit(source, nan_policy="omit"), alsnb.fit(np.delete(MAP, 12_345, 0)))
    with pytest.raises(alsnb.InputError, match="Give every chunk the same"):
        alsnb.fit([MAP, np.ones((5, 3))])


@pytest.mark.parametrize("dtype", [None, np.float32, np.longdouble])
def test_no_copy_of_a_large_array_is_made(dtype, monkeypatch):
    monkeypatch.setenv("ALSNB_NUM_THREADS", "1")
    points = np.tile(MAP.astype(np.int32), (40, 1))
    weights = None if dtype is None else np.ones(len(points), dtype)
    tracemalloc.start()
    alsnb.fit(points, weights=weights)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < points.nbytes / 4


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker(tmp_path):
    fuse = str(tmp_path / "ended")

    def end_one_worker(block, block_id=None):
        time.sleep(0.02)
        if block_id[0] == 12 and not os.path.exists(fuse):
            open(fuse, "w").close()
            os._exit(1)
        return block

    points = da.from_array(MAP, chunks=(3000, 2)).map_blocks(end_one_worker, meta=MAP[:0])
    settings = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "local_directory": str(tmp_path),
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster, Client(cluster):
        fit = alsnb.fit(points)
    assert os.path.exists(fuse)
    assert_same(fit, alsnb.fit(MAP))


def test_empty_chunks_in_a_row():
    assert_same(alsnb.fit(iter([MAP[:0], MAP[:0], MAP, MAP[:0], MAP[:0]])), alsnb.fit(MAP))
    with pytest.raises(alsnb.InputError, match="got 0"):
        alsnb.fit(iter([MAP[:0], MAP[:0]]))


def test_columns_of_chunks_and_partitions_are_matched_by_name():
    frame = pd.DataFrame(MAP, columns=["x", "y"])

    def lazy(parts):
        return dd.from_map(lambda k: parts[k], range(2), meta=frame[:0], enforce_metadata=False)

    swapped = [frame[:500], frame[500:][["y", "x"]]]
    for source, columns in ((iter(swapped), None), (lazy(swapped), None), (lazy(swapped), [0, 1])):
        assert_same(alsnb.fit(source, columns=columns), alsnb.fit(MAP))
    with pytest.raises(alsnb.InputError, match="Give every partition the same"):
        alsnb.fit(lazy([frame[:500], frame[500:].rename(columns={"y": "z"})]))


def test_a_dataset_in_dask_is_streamed():
    data = xr.Dataset({"x": ("point", MAP[:, 0]), "y": ("point", MAP[:, 1])}).chunk(point=20_000)
    assert isinstance(as_cloud(data, one_pass=True), DaskCloud)
    assert_same(alsnb.fit(data), alsnb.fit(MAP))

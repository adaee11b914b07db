"""The result of a search: its table, its figure, its files and its command."""

import json
import re
from pathlib import Path

import laspy
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import alsnb
from alsnb.cli import main
from tests.search.scenes import ring

SURVEY = np.array([512_345.0, 5_412_345.0, 300.0])


@pytest.fixture(scope="module")
def points():
    """A triangle of floor, half a pipe of radius 0.25 beside it, and a row with no return."""
    rng = np.random.default_rng(0)
    floor = np.c_[np.sort(rng.random((900, 2))), np.zeros(900)]
    turn = rng.uniform(0, np.pi, 600)
    pipe = np.c_[2.125 + np.cos(turn) / 4, np.sin(turn) / 4, rng.random(600)]
    scene = np.vstack([floor, pipe, [np.nan] * 3])
    return scene + rng.normal(0, 0.001, scene.shape) + SURVEY


@pytest.fixture(scope="module")
def found(points):
    return alsnb.find_shapes(points, ["plane", "cylinder"], progress=False)


def test_the_printed_table_keeps_the_digits_that_matter(found):
    text = repr(found)
    assert "plane (1)" in text and "cylinder (1)" in text
    center = re.search(r"512347\.\d+, 541234[45]\.?\d*", text)[0].split(", ")
    assert_allclose(np.array(center, float), found[1].shape.center[:2], rtol=0, atol=1e-4)
    assert "e-0" not in text and max(map(len, text.splitlines())) < 120
    table = found.to_dataframe()
    assert table.trusted.tolist() == [fit.trusted for fit in found]
    assert table.diameter[1] == pytest.approx(0.5, abs=4 * table.diameter_stderr[1])


def test_each_shape_is_drawn_over_its_own_points_alone(found):
    figure = found.plot()
    floor, pipe = (
        np.c_[mesh.x, mesh.y, mesh.z] + figure.layout.meta["origin"] - SURVEY
        for mesh in figure.data
        if mesh.type == "mesh3d"
    )
    assert (floor[:, 0] - floor[:, 1]).max() < 0.15 and np.ptp(floor[:, 0]) > 0.9
    assert pipe[:, 1].min() > -0.1 and pipe[:, 1].max() > 0.24


def test_it_is_loaded_as_it_was_saved(found, tmp_path):
    found.save(path := tmp_path / "found.json")
    loaded = alsnb.load(path)
    assert repr(loaded) == repr(found) and loaded.to_dataframe().equals(found.to_dataframe())
    assert_array_equal(loaded[1].inliers, found.labels == 1)
    assert loaded.plot().to_json() == found.plot().to_json()
    document = json.loads(path.read_text())
    for damage in ({"fits": []}, {"labels": document["points"]}, {"points": {"data": "?"}}):
        path.write_text(json.dumps(document | damage))
        with pytest.raises(alsnb.InputError, match="damaged"):
            alsnb.load(path)


def test_a_file_of_version_3_opens():
    found = alsnb.load(Path(__file__).with_name("found-version-3.json"))
    assert_allclose([fit.shape.radius for fit in found], [3, 1], atol=0.01)
    assert np.bincount(found.labels).tolist() == [50, 25]


@pytest.mark.parametrize("suffix", ["ply", "las", "laz"])
def test_labelled_points(found, points, tmp_path, suffix):
    found.save(path := tmp_path / f"labelled.{suffix}")
    assert_allclose(alsnb.read_points(path), points[:-1], rtol=0, atol=1e-7)
    if suffix != "ply":
        labels = laspy.read(path)["shape"]
    else:
        body = path.read_bytes().partition(b"scalar_shape\nend_header\n")[2]
        labels = np.frombuffer(body, "3<f8,3u1,<i4")["f2"]
    assert_array_equal(labels, found.labels[:-1])


def test_shapes_are_dropped_and_put(found):
    pipe = found.drop(0)
    assert_array_equal(pipe.labels, np.where(found.labels == 1, 0, -1))
    both = pipe.put(found[0], found.labels == 0)
    assert both.to_dataframe().kind.tolist() == ["cylinder", "plane"]
    assert_array_equal(both.put(found[0], [0, 1], at=1).labels == 1, np.arange(1501) < 2)
    with pytest.raises(IndexError, match="no shape 2"):
        found.drop(2)


def test_several_files_make_one_table(tmp_path, capsys):
    rng, paths = np.random.default_rng(0), [str(tmp_path / f"{k}.txt") for k in range(4)]
    np.savetxt(paths[0], ring(rng, np.array([0, 0, 1]), 100))
    np.savetxt(paths[1], rng.random((30, 2)))
    np.savetxt(paths[3], ring(rng, np.array([0, 0, 2]), 100))
    table, page = str(tmp_path / "all.csv"), tmp_path / "all.html"
    assert main(["find", *paths, "--model", "circle", "--csv", table, "--html", str(page)]) == 0
    rows = pd.read_csv(table)
    assert rows.file.tolist() == paths and "stands out from chance" in rows.reason[1]
    assert_allclose(rows.diameter, [2, np.nan, np.nan, 4], atol=0.01)
    assert "2.txt" in rows.reason[2] and "diameter" in page.read_text(encoding="utf-8")
    assert main(["find", *paths, "--model", "circle", "--labels", table]) == 1
    assert "one file at a time" in capsys.readouterr().err

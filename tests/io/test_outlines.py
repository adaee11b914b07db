"""Outlines, meshes and drawings."""

import json

import numpy as np
import pytest
import roifile
from numpy.testing import assert_allclose

import alsnb
from alsnb import FitWarning, InputError, read_points
from alsnb.io.choices import ChoiceNeeded
from alsnb.io.source import PointSource

SQUARE = [[200, 0], [210, 0], [210, 10], [200, 10]]
HOLE = [[202, 2], [203, 2], [203, 3]]


def test_a_real_imagej_ellipse(shared):
    shape = alsnb.fit(shared / "imagej" / "ellipse.roi", "ellipse").shape
    assert_allclose(shape.semi_axes, [3.61194, 2.17070], atol=1e-5)


def test_a_set_of_imagej_selections(tmp_path):
    polygon = roifile.ImagejRoi.frompoints(np.array(SQUARE) + 0.25, name="cell")
    oval = roifile.ImagejRoi(roitype=roifile.ROI_TYPE.OVAL, left=10, top=20, right=17, bottom=23)
    roifile.roiwrite(path := tmp_path / "RoiSet.zip", [polygon, oval], name=["cell", "nucleus"])
    with pytest.raises(ChoiceNeeded, match='"cell", "nucleus"'):
        read_points(path)
    assert_allclose(read_points(path, tag="cell"), np.array(SQUARE) + 0.25)
    fit = alsnb.fit(path, "ellipse", tag="nucleus")
    assert_allclose([*fit.shape.center, *fit.shape.semi_axes], [13.5, 21.5, 3.5, 1.5])
    assert any("computed" in note for note in fit.notes)
    labels = PointSource(path).read_with(labels=["outline"]).labels["outline"]
    assert list(labels[3:5]) == ["cell", "nucleus"]


def geojson(path, **geometries):
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": {"type": t, "coordinates": c}}
        for name, (t, c) in geometries.items()
    ]
    path.write_text(json.dumps({"features": features, "type": "FeatureCollection"}))
    return path


def test_geojson_rings_are_kept_apart_and_count_each_vertex_once(tmp_path):
    rings = [SQUARE + SQUARE[:1], HOLE + HOLE[:1]]
    path = geojson(tmp_path / "a.json", lake=("MultiPolygon", [rings]))
    with pytest.raises(ChoiceNeeded, match='"lake", "lake hole 1"'):
        read_points(path)
    points = read_points(path, tag="lake")
    assert points.values.tolist() == SQUARE
    assert "Left out 1" in points.notes


def test_geojson_markers_are_one_set(tmp_path):
    markers = {f"p{k}": ("Point", [*point, 0]) for k, point in enumerate(SQUARE)}
    assert read_points(geojson(tmp_path / "a.geojson", **markers)).values.tolist() == SQUARE


def test_geojson_on_the_earth_is_pointed_out(tmp_path):
    path = geojson(tmp_path / "a.geojson", road=("LineString", [[0, 0, 5], [0.001, 0, 6]]))
    with pytest.warns(FitWarning, match='coordinates="lonlat"'):
        read_points(path)
    assert_allclose(read_points(path, coordinates="lonlat"), [[-55.66, 0], [55.66, 0]], atol=1e-3)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.svg", "1 2\n3 4", "SVG drawings"),
        ("a.txt", '<?xml version="1.0"?>\n<svg width="3">', "SVG drawings"),
        ("a", "  0\r\nSECTION\r\n  2\r\nHEADER\r\n", "DXF drawings"),
        ("a.json", "[[1, 2], [3, 4]]", "not GeoJSON"),
    ],
)
def test_drawings_are_refused(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        read_points(tmp_path / name)


FACET = (
    "facet normal 0 0 1\nouter loop\nvertex 1 2 3\nvertex 4 5 6\nvertex 7 8 0\nendloop\nendfacet\n"
)
MESHES = {
    "a.obj": "# from C:\\pièces\\\nv 1 2 3\nv 4 5 6 # b\\\nv 7 8 0\n",
    "a.stl": f"solid pièce\n{FACET}endsolid pièce\n" * 2,
    "a.ply": "ply\nformat ascii 1.0\ncomment pièce\nelement vertex 3\nproperty float x\n"
    "property float y\nproperty float z\nend_header\n1 2 3\n4 5 6\n7 8 0\n",
}


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("name", MESHES)
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_meshes_in_any_encoding(tmp_path, name, encoding, newline):
    (tmp_path / name).write_text(MESHES[name], encoding, newline=newline)
    assert read_points(tmp_path / name).values.tolist() == [[1, 2, 3], [4, 5, 6], [7, 8, 0]]


def test_an_stl_that_is_cut_in_its_second_solid_is_refused(tmp_path):
    (tmp_path / "a.stl").write_text(f"solid a\n{FACET}endsolid a\nsolid b\n{FACET}")
    with pytest.raises(InputError, match="not a whole STL"):
        read_points(tmp_path / "a.stl")

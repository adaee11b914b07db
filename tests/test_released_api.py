"""What programs written for the second release rely on."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import alsnb
from alsnb.results.calibration import FittedCalibration
from alsnb.results.checks import Check, Checks
from alsnb.results.found import Found

ROWS, COLUMNS = np.mgrid[:80, :120]
DISCS = sum(np.clip(r - np.hypot(COLUMNS - x, ROWS - 40), 0, 1) for x, r in ((30, 20), (85, 15)))


@pytest.fixture(scope="module")
def found():
    return alsnb.find_shapes(alsnb.edge_points(DISCS), "circle", progress=False)


def test_the_inliers_of_a_shape_in_a_picture_pick_its_edge_points(found, tmp_path):
    edges = alsnb.edge_points(DISCS).values
    assert len(found) == 2
    for k, fit in enumerate(found):
        assert_array_equal(fit.inliers, found.labels == k)
        assert_allclose(fit.distance(edges[fit.inliers]), 0, atol=0.3)
    fit.save(tmp_path / "fit.json")
    assert_array_equal(alsnb.load(tmp_path / "fit.json").inliers, fit.inliers)
    assert_array_equal(fit.to_dataset().inliers, fit.inliers)
    assert fit.trusted and fit.plot().data


def test_the_columns_of_found_shapes_keep_their_places(found):
    first = ["kind", "n_points", "sigma", "center_x", "center_y", "radius"]
    assert list(found.to_dataframe())[:9] == first + [f"{name}_stderr" for name in first[3:]]
    assert list(found.to_dataframe(errors=False))[:6] == first


def test_the_classes_are_where_the_reference_gave_them(found):
    assert isinstance(found, Found) and isinstance(found[0].checks, Checks)
    assert isinstance(found[0].checks["model"], Check)
    assert isinstance(alsnb.calibrate(alsnb.example("compass.txt")), FittedCalibration)

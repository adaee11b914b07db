import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from skimage.measure import ransac

import alsnb
from alsnb import InputError
from alsnb.io.source import PointSource

POINTS = alsnb.datasets.ellipse(30).points
WEIGHTS = np.arange(30.0) % 4


def test_other_columns_are_split_off_a_file_or_a_table(tmp_path):
    frame = pd.DataFrame({"a": POINTS[:, 0], "u": WEIGHTS, "b": POINTS[:, 1], "v": 2.5})
    frame.to_csv(tmp_path / "a.csv", index=False)
    for source in (frame, tmp_path / "a.csv"):
        for columns in (None, ["a", "b"]):
            points, others, _ = PointSource(source, columns).read_with(["v", "u"])
            assert points.names == ("a", "b")
            assert_array_equal(points.values, POINTS)
            assert_array_equal(others, frame[["v", "u"]])


def test_a_table_with_errors_gives_its_axes_as_its_file_does(tmp_path):
    x, y = POINTS.T
    frame = pd.DataFrame({"t": WEIGHTS, "x": x, "x_err": 0.1, "y": y, "y_err": 0.2, "by": "me"})
    frame.to_csv(tmp_path / "a.csv", index=False)
    for source in (frame, frame.to_xarray(), tmp_path / "a.csv"):
        points, errors, _ = PointSource(source).read_with(["x_err", "y_err"])
        assert points.names == ("x", "y") and errors[0].tolist() == [0.1, 0.2]


@pytest.mark.parametrize("pack", [list, np.ma.stack])
def test_a_masked_weight_fails_its_set(pack):
    masked = np.ma.array(WEIGHTS, mask=np.arange(30) == 5)
    sets = [POINTS, POINTS] if pack is list else np.stack([POINTS, POINTS])
    theta = alsnb.fit_many(sets, weights=pack([WEIGHTS, masked])).theta
    assert_allclose(theta[0], alsnb.fit(POINTS, weights=WEIGHTS).theta, atol=1e-9)
    assert np.isnan(theta[1]).all()


def test_the_weights_of_many_sets_follow_their_labels():
    labelled = xr.DataArray(POINTS[None], {"point": range(30)}, ("set", "point", "variable"))
    for sets, weights in (
        ([pd.DataFrame(POINTS)], [pd.Series(WEIGHTS)[::-1]]),
        (labelled, xr.DataArray(WEIGHTS, {"point": range(30)})[::-1]),
    ):
        theta = alsnb.fit_many(sets, weights=weights).theta[0]
        assert_allclose(theta, alsnb.fit(POINTS, weights=WEIGHTS).theta, atol=1e-9)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (alsnb.ransac.PolynomialModel.using(3), "at least 9 points; got 6"),
        (alsnb.ransac.SphereModel, "sphere"),
        (alsnb.ransac.PolynomialModel.using("oval"), "oval"),
        (alsnb.ransac.PolynomialModel.using(2, sigma=-1), "sigma"),
    ],
)
def test_ransac_raises_what_no_sample_could_mend(model, words):
    with pytest.raises(InputError, match=words):
        ransac(POINTS, model, 6, 0.1, rng=0)

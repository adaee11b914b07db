"""Published answers for other people's files, straight from the files."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import alsnb


@pytest.mark.parametrize(
    ("name", "center", "semi_axes", "sigma"),
    [
        (
            "magnetometer_long/noisy_raw_data.csv",
            (6153.83, 255.83, 3447.06),
            (1611.6, 1073.0, 725.2),
            58.11,
        ),
        (
            "magnetometer_short/mag_out.txt",
            (-68.096, 82.872, -133.446),
            (187.63, 170.98, 163.39),
            3.5315,
        ),
    ],
)
def test_magnetometers(shared, name, center, semi_axes, sigma):
    fit = alsnb.fit(shared / name, "ellipsoid")
    assert_allclose(fit.shape.center, center, rtol=2e-5)
    assert_allclose([*fit.shape.semi_axes, fit.sigma], [*semi_axes, sigma], rtol=1e-4)


@pytest.mark.parametrize("k", range(1, 31))
def test_nist_circles(shared, k):
    points = alsnb.read_points(shared / f"nist_circles/cir2d{k}.ds", columns=[0, 1, 2]).values
    answer, varying = np.loadtxt(shared / f"nist_circles/cir2d{k}.fit"), np.ptp(points, axis=0) > 0
    circle = alsnb.fit(points[:, varying], "circle", method="geometric").shape
    assert_allclose(
        [*circle.center, 2 * circle.radius], [*answer[:3][varying], answer[6]], atol=1e-6, rtol=0
    )


@pytest.mark.parametrize("k", range(1, 31))
def test_nist_circles_as_they_come(shared, k):
    circle = alsnb.fit(shared / f"nist_circles/cir2d{k}.ds", "circle", method="geometric").shape
    answer = np.loadtxt(shared / f"nist_circles/cir2d{k}.fit")
    found = [*circle.center, *np.abs(circle.normal), 2 * circle.radius]
    assert_allclose(found, [*answer[:3], *np.abs(answer[3:6]), answer[6]], atol=1e-6, rtol=0)


def test_sphere_scan(shared):
    assert (
        0.0495
        < alsnb.fit(shared / "sphere_scan/SPH101.xyz", "sphere", robust=True).shape.radius
        < 0.0505
    )


def test_box_corner(shared):
    found = alsnb.fit_hyperplanes(shared / "box_corner/caixa.ply", 3, affine=True)
    angles = np.degrees(np.arccos(np.abs(found.normals @ found.normals.T)[np.triu_indices(3, 1)]))
    assert_allclose(np.sort(angles), [83.5, 86.5, 86.9], atol=1.5)
    assert found.fit.sigma == pytest.approx(0.00786, abs=5e-6)
    assert_allclose(np.bincount(found.labels) / 46_370, 0.34, atol=0.045)


def test_awkward_files(shared):
    def fit(name, model, **options):
        return alsnb.fit(shared / "awkward" / f"{name}.csv", model, **options)

    flat = fit("flat_arc", "ellipse")
    assert_allclose(
        [*flat.shape.center, *flat.shape.semi_axes], [604.991, 287.179, 321.10, 51.40], atol=0.005
    )
    whole = alsnb.read_points(shared / "awkward/flat_arc.csv").astype(np.int32)
    assert_array_equal(alsnb.fit(whole, "ellipse").theta, flat.theta)

    unequal = fit("unequal_axis_scales", "ellipse")
    assert_allclose(unequal.shape.center, [0.0116, 7006431], atol=1e-4, rtol=1e-5)
    assert_allclose(unequal.shape.semi_axes, [148320, 0.969], rtol=1e-3)
    assert unequal.plot().layout.yaxis.scaleanchor is None

    assert fit("short_arc", "conic").shape.kind == "hyperbola"
    with pytest.warns(alsnb.FitWarning, match="constraint was active"):
        forced = fit("short_arc", "ellipse")
    assert (
        np.mean(forced.distance(alsnb.read_points(shared / "awkward/short_arc.csv")) ** 2) < 0.3**2
    )

    with pytest.warns(alsnb.FitWarning, match="pair of lines"):
        assert fit("four_of_five_collinear", "conic").shape.kind == "intersecting lines"
    with pytest.raises(alsnb.FitError, match="No ellipse"):
        fit("four_of_five_collinear", "ellipse")

    arc = fit("circle_arc", "circle", method="geometric").shape
    assert_allclose([*arc.center, arc.radius], [9.88757, 3.68750, 27.35044], atol=1e-5)
    exact = fit("exact_circle", "circle")
    assert_allclose([*exact.shape.center, exact.shape.radius, exact.sigma], [500, 500, 1, 0])


def test_yorks_line(shared):
    table = pd.read_csv(shared / "york/pearson_york.csv")
    sizes = table[["weight_x", "weight_y"]] ** -0.5
    fit = alsnb.fit(table[["x", "y"]], "line", method="geometric", point_sigma=sizes, sigma=1)
    one, x, y = fit.theta.values
    assert_allclose([-one / y, -x / y], [5.479910, -0.480533], atol=5e-7, rtol=0)
    slopes = np.array([[-1, 0, one / y], [0, -1, x / y]]) / y
    assert_allclose(
        np.diag(slopes @ fit.cov.values @ slopes.T) ** 0.5, [0.29497, 0.057985], rtol=1e-3
    )
    assert "1.483 per degree of freedom" in repr(fit)


def test_a_stars_orbit(shared):
    path = shared / "orbit/astrometry_NACO.csv"
    fit = alsnb.fit(path, "ellipse", method="geometric", point_sigma=["x_err", "y_err"])
    found = 1000 * np.r_[fit.shape.center, fit.shape.semi_axes]
    assert_allclose(found, [13.918, 82.114, 97.515, 52.555], atol=1e-3, rtol=0)
    assert "1.576 per degree of freedom" in repr(fit)


@pytest.mark.parametrize("part", ["PC1", "PC12", "PC33"])
def test_the_faces_of_machined_parts(shared, part):
    def listed(suffix):
        text = (shared / f"machined_parts/{part}_{suffix}.txt").read_text()
        found = re.findall(r":=\[(?:(\w+), \[)?([^]]*)", text)
        return [(kind.lower(), np.array(numbers.split(), float)) for kind, numbers in found]

    points = alsnb.read_points(shared / f"machined_parts/{part}.txt").values
    faces = list(zip(listed("parametric"), listed("primitives"), strict=True))
    assert len(faces) >= 3
    for (kind, equation), (_, rows) in faces:
        face = points[rows.astype(int) - 1]
        fit = alsnb.fit(face, kind)
        assert np.quantile(fit.distance(face), 0.9) < 1e-4  # A few edge points are off the face.
        if kind in ("cylinder", "sphere"):
            assert fit.shape.radius == pytest.approx(np.linalg.norm(equation[:3]), rel=1e-4)
        elif kind == "cone":
            assert np.sin(fit.shape.half_angle) == pytest.approx(
                np.linalg.norm(equation[6:9]), rel=1e-4
            )


def test_the_pine(shared):
    points = alsnb.read_points(shared / "stems/pine.laz").values
    slice_ = points[(points[:, 2] > 1.2) & (points[:, 2] < 1.4)]
    stem = alsnb.fit(slice_, "cylinder", fix={"direction": [0, 0, 1]}, robust=True).shape
    assert_allclose([*stem.center[:2], stem.radius], [-0.061, 0.151, 0.127], atol=0.003)

"""The best shape within bounds, and the signs of normals and directions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import alsnb
from alsnb.fitting import curved
from alsnb.shapes.catalogue import as_family
from alsnb.shapes.restrictions import restricted
from tests.shapes.reference import UNIT, cases, least_squares_fit, off_ellipse, off_sphere
from tests.shapes.surfaces import flat, revolved, two_rings

CASES = cases(60, 3)


def noisy(name, sigma=0.01, seed=0):
    points = CASES[name].points
    return points + np.random.default_rng(seed).normal(0, sigma, points.shape)


def floor(seed, height=-1.5):
    rng = np.random.default_rng(seed)
    return np.c_[rng.uniform(-3, 3, (100, 2)), rng.normal(height, 0.01, 100)]


def test_a_normal_has_its_largest_entry_positive():
    floors = [floor(seed) for seed in range(10)]
    for points in floors:
        for options in ({}, {"method": "geometric"}, {"fix": {"normal": [0, None, None]}}):
            assert_allclose(
                flat(alsnb.fit(points, "plane", **options).shape), [0, 0, 1, -1.5], atol=0.01
            )
    assert_allclose(alsnb.fit_many(floors, "plane").offset, -1.5, atol=0.01)
    for scale in (0.1, 0.3, 7):  # Of equal entries, the first.
        line = alsnb.fit(scale * np.c_[range(9), range(1, 10)], "line").shape
        assert_allclose(line.normal, [0.5**0.5, -(0.5**0.5)])


@pytest.mark.parametrize(
    ("bounds", "sign"),
    [
        ({"normal": ([None, None, 0.9], None)}, 1),
        ({"normal": (None, [None, None, -0.9])}, -1),
        ({"offset": (1, 2)}, -1),
        ({"offset": (-2, -1)}, 1),
        ({"offset": (-2, 2)}, 1),
        ({"offset": (1, 2), "normal": (None, [None, None, -0.9])}, -1),
    ],
)
def test_either_sign_of_a_plane_satisfies_a_bound(bounds, sign, tmp_path):
    for seed in range(4):
        fit = alsnb.fit(floor(seed), "plane", bounds=bounds)
        assert_array_equal(flat(fit.shape), sign * flat(alsnb.fit(floor(seed), "plane").shape))
    fit.save(tmp_path / "fit.json")
    assert_array_equal(flat(alsnb.load(tmp_path / "fit.json").shape), flat(fit.shape))


def test_the_normal_and_the_offset_change_sign_together():
    bounds = {"offset": (1, 2), "normal": ([None, None, 0.9], None)}
    family = restricted(as_family("plane", ("x", "y", "z")), None, bounds)
    assert family.allows_shape(alsnb.Hyperplane([0, 0, -1], -1.5))
    assert not family.allows_shape(alsnb.Hyperplane([0, 0, 1], -1.5))


@pytest.mark.parametrize("name", ["cylinder", "torus", "line in space", "circle in space"])
@pytest.mark.parametrize("sign", [1, -1])
def test_either_sign_of_an_axis_satisfies_a_bound(name, sign):
    case = CASES[name]
    (key,) = set(UNIT) & set(case.truth)
    axis = sign * case.truth[key]
    fit = alsnb.fit(noisy(name), case.model, bounds={key: (axis - 0.1, axis + 0.1)})
    assert_allclose(getattr(fit.shape, key), axis, atol=0.02)
    assert fit.sigma == alsnb.fit(noisy(name), case.model).sigma


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_several_bounds_on_a_short_arc(seed):
    rng = np.random.default_rng(seed)
    turn = rng.uniform(0, 7) + rng.uniform(0, 0.5, 25)
    points = 10 * np.c_[np.cos(turn), np.sin(turn)] + rng.normal(0, 0.1, (25, 2))
    middle, width = np.array([0, 0, 10]) + rng.uniform(-1, 1, 3), rng.uniform(0.2, 1.5, 3)
    low, high = middle - width, middle + width
    bounds = {"center": (low[:2], high[:2]), "radius": (low[2], high[2])}
    start = {"center": np.zeros(2), "radius": 10}
    least = least_squares_fit(lambda **p: off_sphere(points, **p), start, bounds=bounds)
    for method, excess in (("geometric", 1e-6), ("als", 0.02)):
        found = flat(alsnb.fit(points, "circle", method=method, bounds=bounds).shape)
        assert ((low <= found) & (found <= high)).all()
        assert np.sum(off_sphere(points, found[:2], found[2]) ** 2) < least * (1 + excess)


@pytest.mark.parametrize("turn", [0, np.pi / 2])
@pytest.mark.parametrize("ends", [(None, 1.4), ([None, 1.1], None), ([1.6, None], [None, 0.9])])
def test_bounds_on_semi_axes_go_by_length_when_the_angle_is_fixed(turn, ends):
    points, truth, bounds = noisy("ellipse"), CASES["ellipse"].truth, {"semi_axes": ends}
    fix = {"angle": truth["angle"] + turn}
    shape = alsnb.fit(points, "ellipse", method="geometric", fix=fix, bounds=bounds).shape
    least = least_squares_fit(lambda **p: off_ellipse(points, **p), truth, fix, bounds)
    assert np.sum(off_ellipse(points, **shape.parameters()) ** 2) == pytest.approx(least, rel=1e-6)


@pytest.mark.parametrize("turn", [0.1, -0.5, 0.7, 1.0, 1.5])
def test_a_bounded_angle_is_that_of_the_longer_axis(turn):
    points, truth = noisy("ellipse"), CASES["ellipse"].truth
    ends = truth["angle"] + turn + np.array([-0.05, 0.05])
    shape = alsnb.fit(points, "ellipse", method="geometric", bounds={"angle": ends}).shape
    assert abs(np.sin(shape.angle - ends.mean())) < np.sin(0.05) + 1e-12

    def misfit(center, shorter, more, angle):
        return off_ellipse(points, center, shorter + np.array([more, 0]), angle)

    start = {"center": truth["center"], "shorter": 1, "more": 0.5, "angle": ends.mean()}
    least = least_squares_fit(misfit, start, bounds={"angle": ends, "more": (0, None)})
    assert np.sum(off_ellipse(points, **shape.parameters()) ** 2) < least * (1 + 1e-5)


@pytest.mark.parametrize("name", ["cone", "paraboloid", "parabola"])
@pytest.mark.parametrize("method", ["als", "geometric"])
def test_a_direction_that_is_fixed_the_other_way_is_refused(name, method):
    direction = CASES[name].truth["direction"]
    with pytest.raises(alsnb.FitError, match="opens the other way"):
        alsnb.fit(noisy(name), name, method=method, fix={"direction": -direction})
    assert alsnb.fit(noisy(name), name, method=method, fix={"direction": direction}).sigma < 0.013


def test_a_value_that_is_fixed_at_its_bound_is_not_held_by_it():
    fit = alsnb.fit(noisy("circle"), "circle", fix={"radius": 1}, bounds={"radius": (1, 2)})
    assert "(fixed)" in repr(fit) and fit.shape_stderr["radius"] == 0


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("plane", {"bounds": {"normal": (0.7, None)}}, "no vector of length 1"),
        ("plane", {"bounds": {"normal": (-0.5, 0.5)}}, "no vector of length 1"),
        ("ellipse", {"bounds": {"semi_axes": ([0, 2], [1, 3])}}, "longest semi-axis first"),
        ("circle", {"bounds": {"radius": (2, 3)}, "method": "ols"}, "cannot keep to the bounds"),
    ],
)
def test_refusals(name, options, words):
    with pytest.raises(alsnb.InputError, match=words):
        alsnb.fit(noisy(name), name, **options)


def test_two_rings_take_few_more_steps_than_scattered_points(monkeypatch):
    root, calls = curved._root, []
    monkeypatch.setattr(curved, "_root", lambda *given: calls.append(0) or root(*given))
    alsnb.fit(revolved(16, 0, 10, 20, sigma=0.002)[0], "cylinder")
    scattered = len(calls)
    fit = alsnb.fit(two_rings(0), "cylinder")
    assert len(calls) - scattered < 3 * scattered
    assert fit.shape.radius == pytest.approx(10, abs=0.002)

"""``between``, against distances and angles that are known by construction."""

import numpy as np
import pytest

import alsnb


def pipe(random, through, tilt=0.0):
    """A pipe of radius 0.1 that leans from z towards y."""
    turn, along = random.uniform([0, -1], [2 * np.pi, 1], (150, 2)).T
    points = np.c_[0.1 * np.cos(turn), 0.1 * np.sin(turn), along]
    lean = np.array([[1, 0, 0], [0, np.cos(tilt), -np.sin(tilt)], [0, np.sin(tilt), np.cos(tilt)]])
    return alsnb.fit(points @ lean + through + random.normal(0, 0.002, (150, 3)), "cylinder")


def plane(random, height, slope=0.0):
    flat = random.uniform(-1, 1, (100, 2))
    return alsnb.fit(
        np.c_[flat, height + slope * flat[:, 0] + random.normal(0, 0.002, 100)], "plane"
    )


def ball(random, center):
    return alsnb.fit(
        alsnb.datasets.ellipsoid(80, 0.002, random, semi_axes=(0.2,) * 3, center=center), "sphere"
    )


CASES = {
    "parallel pipes": (lambda r: (pipe(r, [0, 0, 0]), pipe(r, [0.3, 0.4, 0.5])), 0.5, 0),
    "skew pipes": (lambda r: (pipe(r, [0, 0, 0]), pipe(r, [0.7, 3, 0], 1)), 0.7, 1),
    "parallel planes": (lambda r: (plane(r, 0), plane(r, 2)), 2, 0),
    "meeting planes": (lambda r: (plane(r, 0), plane(r, 2, 1)), None, np.pi / 4),
    "pipe over a floor": (lambda r: (plane(r, 0), pipe(r, [0, 0, 3], np.pi / 2)), 3, 0),
    "pipe through a floor": (
        lambda r: (pipe(r, [0, 0, 0], 0.5), plane(r, 0)),
        None,
        np.pi / 2 - 0.5,
    ),
    "ball and pipe": (lambda r: (pipe(r, [0, 0, 0]), ball(r, (3, 4, 9))), 5, None),
    "ball and floor": (lambda r: (ball(r, (0.3, 0.4, 2)), plane(r, 0)), 2, None),
    "balls": (lambda r: (ball(r, (0, 0, 0)), ball(r, (0, 1, 1))), 2**0.5, np.pi / 4),
}


@pytest.mark.parametrize("name", CASES)
def test_the_truth_is_within_the_errors(name):
    make, distance, angle = CASES[name]
    found = alsnb.between(*make(np.random.default_rng(0)))
    expected = {
        row: v for row, v in {"distance": distance, "angle": angle}.items() if v is not None
    }
    assert list(found.index) == list(expected)
    assert (abs(found.value - list(expected.values())) < 4 * found.stderr).all()
    assert (found.stderr < 0.01).all()


def test_the_error_of_a_distance_is_its_scatter():
    random = np.random.default_rng(0)
    found = [alsnb.between(plane(random, 0), plane(random, 1)).loc["distance"] for _ in range(25)]
    values, errors = np.transpose([[each.value, each.stderr] for each in found])
    assert errors.mean() == pytest.approx(values.std(), rel=0.4)


def test_a_curve_with_no_centre_is_refused():
    eight = alsnb.fit(alsnb.datasets.eight_curve(), 4)
    with pytest.raises(alsnb.InputError, match="a centre, an axis or a plane"):
        alsnb.between(eight, eight)

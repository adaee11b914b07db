"""What becomes of candidates that other shapes' points have misled."""

import numpy as np
from scipy.spatial.transform import Rotation

from alsnb.search.candidate import Candidate
from alsnb.search.groups.choice import choose
from alsnb.search.groups.merging import merged
from alsnb.search.scene import Scene
from alsnb.search.significance.wanted import flat_if_as_good
from alsnb.shapes.catalogue import as_family

PLANE, CYLINDER = (as_family(name, ("x", "y", "z")) for name in ("plane", "cylinder"))
SIGMA = 0.002


def scene_of(rng, *parts):
    """Return a scene of noisy parts, and the rows of each in it."""
    points = np.vstack(parts) + rng.normal(0, SIGMA, (sum(map(len, parts)), 3))
    scene = Scene(points, np.eye(3), None, rng)
    ends = np.cumsum([len(part) for part in parts])[:-1]
    return scene, [np.sort(rows) for rows in np.split(scene.homes, ends)]


def candidate(scene, rows, family):
    _, polynomial, sigma = choose(scene, rows, {family: 1}, 1, None)
    return Candidate(family, polynomial, rows, sigma, 3 * sigma)


def pipe(rng, count, radius, length, lobes=0.0):
    turn, along = rng.uniform(0, 2 * np.pi, count), rng.uniform(0, length, count)
    radii = radius + lobes * np.cos(3 * turn)
    return np.c_[radii * np.cos(turn), radii * np.sin(turn), along]


def test_a_loose_band_does_not_swallow_a_crisp_shape_beside_it():
    rng = np.random.default_rng(0)
    small = Rotation.from_euler("x", 1.2).apply(pipe(rng, 400, 0.1, 0.4)) + np.array([1, 0, 4])
    scene, parts = scene_of(rng, pipe(rng, 5000, 1, 3, lobes=0.05), small)
    kept = merged(scene, [candidate(scene, rows, CYLINDER) for rows in parts])
    assert [len(each.rows) for each in kept] == [5000, 400]


def test_a_shape_is_flat_again_once_the_points_that_bent_it_are_gone():
    rng = np.random.default_rng(0)
    panel, other = rng.random((2000, 3)) * [1, 1, 0], rng.normal([3, 0.5, 0.1], 0.02, (100, 3))
    scene, (flat, strays, curved) = scene_of(rng, panel, other, pipe(rng, 500, 0.3, 1))
    bent = candidate(scene, np.union1d(flat, strays), CYLINDER)
    assert flat_if_as_good(scene, bent, flat, PLANE).family is PLANE
    true = candidate(scene, curved, CYLINDER)
    assert flat_if_as_good(scene, true, curved, PLANE) is true


def test_a_sagging_floor_takes_in_a_part_but_not_the_far_strays_of_it():
    rng = np.random.default_rng(0)
    floor = rng.random((6000, 3)) * [4, 4, 0]
    floor[:, 2] = 0.015 * np.sin(1.5 * floor[:, 0])
    left = floor[:, 0] < 3
    strays = rng.normal([3.5, 2, 0.5], 0.05, (60, 3))
    scene, (most, rest, far) = scene_of(rng, floor[left], floor[~left], strays)
    part = candidate(scene, rest, PLANE)._replace(rows=np.union1d(rest, far))
    (whole,) = merged(scene, [candidate(scene, most, PLANE), part])
    assert len(whole.rows) == len(floor) and not np.isin(far, whole.rows).any()

"""Pairs of options on every named shape, against SciPy started at the truth.

To be quick, each shape takes a third of the pairs, in turn. With a seed in the environment variable
``ALSNB_PAIRS``, each takes them all.
"""

import itertools
import os
from functools import cache

import numpy as np
import pytest

import alsnb
from alsnb.shapes.catalogue import NAMES
from tests.shapes.reference import cases, ends_of, least_squares_fit

EVERY = os.environ.get("ALSNB_PAIRS")
COUNT, SIGMA, SEED = 80, 0.004, int(EVERY or 0)
METHODS, NOISES = ("geometric", "efficient"), ("noise_cov", "point_sigma")
OPTIONS = (*METHODS, *NOISES, "sigma", "weights", "robust", "fix", "bounds")
PAIRS = [pair for pair in itertools.combinations(OPTIONS, 2) if pair not in (METHODS, NOISES)]


@cache
def all_cases(seed):
    return cases(COUNT, seed)


def is_refused(name, pair):
    return "efficient" in pair and ("point_sigma" in pair or "in space" in name)


def restrictions(case, pair):
    """Fix the first parameter at the truth, and bound the last a little short of it."""
    names = [name for name in case.truth if name not in ("axes", "angle")]
    first, last = names[0], names[-1]
    found = {"fix": {first: case.truth[first]}} if "fix" in pair else {}
    if "bounds" in pair:
        value = np.array(case.truth[last])
        high = np.where(np.arange(value.size).reshape(value.shape), np.inf, value - SIGMA / 2)
        found["bounds"] = {last: (value - 0.2, np.minimum(high, value + 0.2))}
    return found


def compare(name, pair, seed):
    case = all_cases(seed)[name]
    q, rng = case.points.shape[1], np.random.default_rng([seed, PAIRS.index(pair)])
    axes = np.array([1, 2, 1.5][:q]) if "noise_cov" in pair else np.ones(q)
    sizes = rng.uniform(0.5, 2, COUNT) if "point_sigma" in pair else np.ones(COUNT)
    weights = rng.uniform(0.5, 1.5, COUNT) if "weights" in pair else np.ones(COUNT)
    points = case.points + rng.normal(0, SIGMA, (COUNT, q)) * axes * sizes[:, None]
    strays = points.mean(0) + rng.uniform(-1.5, 1.5, (12 * ("robust" in pair), q))
    strays = strays[np.abs(np.atleast_2d(case.off(strays, **case.truth))).max(0) > 0.1]
    offered = {
        "noise_cov": np.diag(axes**2),
        "point_sigma": np.r_[sizes, np.ones(len(strays))],
        "weights": np.r_[weights, np.ones(len(strays))],
        "sigma": SIGMA,
        "robust": True,
    }
    options = {key: offered[key] for key in pair if key in offered} | restrictions(case, pair)
    options["method"] = pair[0] if pair[0] in METHODS else "als"
    given = np.vstack([points, strays])
    if is_refused(name, pair) or pair == ("geometric", "sigma"):
        with pytest.raises(alsnb.InputError, match="method="):
            alsnb.fit(given, case.model, **options)
        return
    fit = alsnb.fit(given, case.model, **options)

    # To first order, the noise of a distance is that along the normal at the true point.
    exact = case.off(case.points, **case.truth)
    normals = [(case.off(case.points + h, **case.truth) - exact) * 1e6 for h in 1e-6 * np.eye(q)]
    normals = np.moveaxis(normals, (0, -1), (-1, 0)).reshape(COUNT, -1, q) * axes
    whitening = np.linalg.pinv(normals, 1e-4) * (np.sqrt(weights) / sizes / SIGMA)[:, None, None]

    def misfit(**values):
        return whitening @ np.atleast_2d(case.off(points, **values)).T[..., None]

    found = {key: getattr(fit.shape, key) for key in case.truth}
    if name == "circle in space":  # Its sign is that of the heights.
        found["normal"] = found["normal"] * np.sign(found["normal"] @ case.truth["normal"])
    least = least_squares_fit(misfit, case.truth, options.get("fix", ()), options.get("bounds"))
    # The geometric fit is SciPy's. Any other is within about a standard error of it.
    same = "geometric" in pair and not {"noise_cov", "robust"} & set(pair) and "space" not in name
    assert np.sum(misfit(**found) ** 2) - least < (0.01 if same else 2 * len(fit.basis) ** 0.5 + 2)

    for key, value in options.get("fix", {}).items():
        assert np.allclose(found[key], value, rtol=0, atol=1e-15)
    for key, ends in options.get("bounds", {}).items():
        low, high = ends_of(ends, found[key])
        assert np.all((low <= found[key]) & (found[key] <= high))
    if "robust" in pair:
        assert fit.inliers[:COUNT].mean() > 0.94 and not fit.inliers[COUNT:].any()
    key = [key for key in case.truth if key not in ("axes", "angle")][-1]
    error = np.array(fit.shape_stderr[key])
    miss = np.minimum(*(np.abs(sign * found[key] - case.truth[key]) for sign in (1, -1)))
    assert np.all((error > SIGMA / 100) & (error < 10 * SIGMA)), (key, error)
    assert "bounds" in pair or np.all(miss < 5 * error)  # The bounds leave the truth out.


def test_every_named_shape_is_tried():
    assert {case.model for case in all_cases(SEED).values()} == set(NAMES) - {"conic", "quadric"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "pair"),
    [
        pytest.param(name, pair, id=f"{name}: {' and '.join(pair)}")
        for k, name in enumerate(all_cases(SEED))
        for pair in (PAIRS if EVERY else PAIRS[k % 3 :: 3])
    ],
)
def test_a_pair_of_options(name, pair):
    compare(name, pair, SEED)

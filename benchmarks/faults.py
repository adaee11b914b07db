"""Simulated points on five shapes, each way of breaking a fit's assumptions, and the truth."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.signal import lfilter
from skimage.measure import find_contours

AXES = {
    "circle": [1, 1],
    "ellipse": [1, 0.6],
    "plane": None,
    "sphere": [1, 1, 1],
    "ellipsoid": [1, 0.8, 0.6],
}
NORMAL = np.array([0.36, 0.48, 0.8])
PLANE = np.array([[0.8, -0.6, 0], [0.48, 0.64, -0.6]])


def exact(model, n, share=1.0):
    """Return points along a path over this share of the shape, and a normal of each."""
    t = (np.arange(n) + 0.5) / n
    turn = 2 * np.pi * t * (n**0.5 / 2 if n < 400 else 10)
    if model == "plane":
        return np.c_[np.cos(turn), np.sin(turn)] * t[:, None] ** 0.5 @ PLANE, NORMAL
    if len(AXES[model]) == 2:
        units = np.c_[np.cos(2 * np.pi * share * t), np.sin(2 * np.pi * share * t)]
    else:
        z = 1 - 2 * share * t
        units = np.c_[np.c_[np.cos(turn), np.sin(turn)] * np.sqrt(1 - z * z)[:, None], z]
    return units * AXES[model], units


def scores(fit, model):
    """Return each parameter's distance from the truth, in standard errors."""
    if model == "plane":
        truth = {"normal": NORMAL * np.sign(fit.shape.normal @ NORMAL), "offset": 0}
    else:
        truth = {"center": 0, "radius": 1} if AXES[model][1] == 1 else {"center": 0}
        truth |= {} if "radius" in truth else {"semi_axes": AXES[model]}
    errors = fit.shape_stderr
    return np.hstack([np.abs(getattr(fit.shape, k) - v) / errors[k] for k, v in truth.items()])


class Case(NamedTuple):
    true: np.ndarray
    normals: np.ndarray
    noise: np.ndarray
    sigma: float
    rng: np.random.Generator

    def between(self, low, high):
        return np.exp(self.rng.uniform(np.log(low), np.log(high)))


def spoiled(case, strays):
    points = case.true + case.noise
    count = max(round(len(points) * case.between(0.002, 0.3)), 1)
    rows = case.rng.choice(len(points), count, replace=False)
    points[rows] = strays(points[rows].shape)
    return points, {}


def scattered(case):
    return spoiled(case, lambda size: case.rng.uniform(-2, 2, size))


def clump(case):
    return spoiled(
        case, lambda size: case.rng.normal(case.rng.uniform(-1.5, 1.5, size[1]), 0.1, size)
    )


def bent(case):
    """A wave of about one and a half periods runs across the shape."""
    along = case.rng.normal(size=case.true.shape[1])
    wave = np.sin(4.5 * case.true @ along / np.linalg.norm(along) + case.rng.uniform(0, 7))
    size = case.sigma * case.between(0.3, 10)
    return case.true + case.noise + size * wave[:, None] * case.normals, {}


def wrong_sigma(case):
    return case.true + case.noise, {"sigma": case.sigma * case.between(0.1, 10)}


def uneven_noise(case):
    stretch = np.ones(case.true.shape[1])
    stretch[case.rng.integers(len(stretch))] = case.between(1.5, 6)
    return case.true + case.noise * stretch, {}


def wander(noise, correlation):
    """Return the noise as a stationary AR(1) process of the same size."""
    fresh = np.vstack([noise[:1], noise[1:] * (1 - correlation**2) ** 0.5])
    return lfilter([1], [1, -correlation], fresh, axis=0)


def correlated(case):
    return case.true + wander(case.noise, 1 - case.between(0.02, 0.3)), {}


def no_fault(case):
    return case.true + case.noise, {}


def faulty(fault, model, n, seed):
    """Return points and options with this fault at a random strength, on all or 60 % of a shape."""
    rng = np.random.default_rng([n, seed, list(AXES).index(model)])
    true, normals = exact(model, n, rng.choice([0.6, 1]))
    sigma = rng.choice([0.005, 0.02, 0.04])
    return fault(Case(true, normals, rng.normal(0, sigma, true.shape), sigma, rng))


def contour(model, rng):
    """Return the outline of a blurred, noisy picture of the shape, 60 pixels to the unit."""
    shift = rng.uniform(-0.5, 0.5, 2)
    places = (np.moveaxis(np.mgrid[-80:81, -80:81], 0, -1) - shift) / 60
    level = np.linalg.norm(places / AXES[model], axis=-1)
    slope = np.linalg.norm(places / np.square(AXES[model]), axis=-1) / (level + 1e-12) + 1e-12
    image = np.tanh(60 * (1 - level) / slope / 2) + gaussian_filter(
        rng.normal(0, 0.5, level.shape), 2
    )
    return (max(find_contours(image, 0), key=len) - 80 - shift) / 60


def repeated(true, rng):
    return np.repeat(true[::10] + rng.normal(0, 0.02, true[::10].shape), 10, axis=0)

"""Scenes of known shapes. Each returns the points, and rows of (x, y, radius)."""

import numpy as np


def ring(rng, circle, count, sigma=0.01):
    turn = rng.uniform(0, 2 * np.pi, count)
    exact = circle[:2] + circle[2] * np.c_[np.cos(turn), np.sin(turn)]
    return exact + rng.normal(0, sigma, (count, 2))


def in_clutter(rng, scale=1):
    circle = np.r_[rng.uniform(-0.3, 0.3, 2), 1]
    clutter = rng.uniform(-1.5, 1.5, (2700 * scale, 2))
    return np.vstack([ring(rng, circle, 300 * scale), clutter]), circle[None]


def in_clumps(rng):
    circle = np.array([0, 0, 1.0])
    spreads = rng.choice([0.01, 0.05, 0.2], 3)
    clumps = [rng.normal(rng.uniform(-1.5, 1.5, 2), spread, (200, 2)) for spread in spreads]
    return np.vstack([ring(rng, circle, 300), *clumps]), circle[None]


def overlapping(rng):
    circles = np.c_[rng.uniform(-1, 1, (10, 2)), rng.uniform(0.4, 1, 10)]
    return np.vstack([ring(rng, circle, 150) for circle in circles]), circles


def concentric(rng):
    circles = np.c_[np.zeros((12, 2)), np.arange(1, 13) / 10]
    return np.vstack([ring(rng, circle, 200) for circle in circles]), circles


SCENES = {
    "one circle in 90 % clutter": in_clutter,
    "one circle and three clumps": in_clumps,
    "ten overlapping circles": overlapping,
    "twelve concentric rings": concentric,
}


def clumped(rng, count, q):
    centers = rng.uniform(-1, 1, (rng.choice([3, 8, 30]), q))
    return rng.choice(centers, count) + rng.normal(0, rng.choice([0.01, 0.03, 0.1]), (count, q))


SHAPELESS = {
    "uniform": lambda rng, count, q: rng.uniform(-1, 1, (count, q)),
    "Gaussian": lambda rng, count, q: rng.normal(size=(count, q)),
    "clumped": clumped,
}


def circles_of(found):
    return np.reshape([[*fit.shape.center, fit.shape.radius] for fit in found], (-1, 3))


def matches(found, truth, tolerance=0.02):
    """Return which of the found rows is which of the true ones."""
    return (np.abs(found[:, None] - truth).max(2, initial=0) < tolerance).reshape(-1, len(truth))


def all_and_only(found, truth, tolerance=0.02):
    return len(found) == len(truth) and matches(found, truth, tolerance).any(0).all()


def turning_scanner(rng, sag=0.01):
    """Return columns of rays from the origin, noisy in range, on a floor, a wall and a pipe.

    The floor is near z = -1.2, the wall at x = 3, and the pipe upright with a radius of 0.2.
    """
    turn, lift = (
        each.ravel()
        for each in np.meshgrid(np.linspace(-0.6, 0.6, 60), np.linspace(-0.9, 0.3, 150))
    )
    rays = np.c_[np.cos(lift) * np.cos(turn), np.cos(lift) * np.sin(turn), np.sin(lift)]
    level, middle = np.cos(lift) ** 2, rays[:, :2] @ [2, 0.3]
    with np.errstate(invalid="ignore"):
        pipe = (middle - np.sqrt(middle**2 - level * (4.09 - 0.04))) / level
    floor = np.where(lift < 0, -1.2 / rays[:, 2], np.inf)
    floor *= 1 + sag * np.minimum(floor * rays[:, 1], 2) ** 2
    ranges = np.nanmin([floor, 3 / rays[:, 0], pipe], axis=0)
    ranges = np.where(rng.random(len(rays)) < 0.1, rng.uniform(0.5, ranges), ranges)  # Dust.
    return rays * (ranges + rng.normal(0, 0.002, len(rays)))[:, None]

"""A generated hall: walls, panels, pipes, balls and funnels, with noise and stray points."""

import numpy as np
from scipy.spatial.transform import Rotation

MODELS = ["plane", "cylinder", "sphere", "cone"]


def _surface(rng, kind, count):
    """Return points on a shape about the z axis. A round one is seen from a side or all round."""
    u, v = rng.random((2, count))
    turn = u * rng.choice([np.pi, 2 * np.pi])
    ring = np.c_[np.cos(turn), np.sin(turn)]
    if kind == "plane":
        return np.c_[u - 0.5, v - 0.5, 0 * u] * [*rng.uniform(0.4, 3, 2), 0]
    if kind == "cylinder":
        return np.c_[ring * np.exp(rng.uniform(-3, -0.7)), (v - 0.5) * rng.uniform(0.8, 5)]
    if kind == "sphere":
        return np.c_[ring * np.sqrt(4 * v * (1 - v))[:, None], 2 * v - 1] * rng.uniform(0.1, 0.8)
    heights = np.sqrt(0.1 + 0.9 * v) * rng.uniform(0.6, 1.5)
    return np.c_[ring * heights[:, None] * np.tan(rng.uniform(0.2, 0.7)), heights]


def hall(rng, count, shapes, smallest=1000, sigma=0.003, strays=0.02):
    """Return points in random order, the label of each or -1, and the kind of each shape."""
    sides = np.array([4.5 * shapes**0.5, 3 * shapes**0.5, 8])
    kinds = [*["plane"] * 6, *rng.choice(MODELS, shapes - 6, p=[0.35, 0.35, 0.2, 0.1])]
    weights = np.r_[0, np.exp(rng.uniform(0, 7, shapes - 7))]
    spare = 0.5 * count - smallest * (shapes - 6)
    walls = np.repeat(1 / sides, 2) / (2 / sides).sum() * (0.5 - strays) * count
    counts = np.r_[walls, smallest + spare * weights / weights.sum()].astype(int)
    parts = []
    for k, (kind, own) in enumerate(zip(kinds, counts, strict=True)):
        if k < 6:
            points = rng.random((own, 3)) * sides
            points[:, k // 2] = k % 2 * sides[k // 2]
        else:
            turned = Rotation.random(random_state=rng).apply(_surface(rng, kind, own))
            points = turned + rng.uniform(1.5, sides - 1.5)
        parts.append(points + rng.normal(0, sigma, points.shape))
    parts.append(rng.random((count - counts.sum(), 3)) * sides)
    labels = np.repeat([*range(shapes), -1], [len(part) for part in parts])
    order = rng.permutation(count)
    return np.vstack(parts)[order], labels[order], kinds


def found_and_true(found, labels, kinds):
    """Return the shares of the shapes that were found, and of those found that are true.

    A match has the right kind, and its points and the true ones have a Dice score over 0.8.
    """
    width = len(found) + 1
    both = np.bincount((labels + 1) * width + found.labels + 1, minlength=(len(kinds) + 1) * width)
    both = both.reshape(-1, width)
    dice = (2 * both / (both.sum(0) + both.sum(1)[:, None] + 1e-9))[1:, 1:]
    ours = found.to_dataframe(errors=False).kind.tolist()
    same = (dice > 0.8) & (np.array(kinds, object)[:, None] == np.array(ours, object))
    return same.any(1).mean(), same.any(0).mean() if len(found) else 0

"""The third-party scenes, and their scores against the labels that came with them."""

import re

import numpy as np

import alsnb

PARTS = ["plane", "cylinder", "cone", "sphere", "torus"]
# Refits of the plot's stems, 1 to 3 m above the ground.
STEMS = np.column_stack(
    [
        np.fromstring(
            "0.41 .3 .43 .49 .41 3.49 3.4 3.46 3.54 6.21 6.43 8.05 9.42 9.36 9.28 9.26", sep=" "
        ),
        np.fromstring(
            "-.03 2.04 4 6.17 8.24 1.61 3.54 5.75 7.72 1.02 4.72 4.62 1.24 3.4 5.42 7.52", sep=" "
        ),
    ]
)


def stem(folder, name):
    low, high = {"pine": (1.2, 1.4), "spruce": (1.0, 1.6)}[name]
    points = alsnb.read_points(folder / "stems" / f"{name}.laz").values
    return points[(low < points[:, 2]) & (points[:, 2] < high), :2]


def machined_part(folder, name):
    """Return the points of a Fit4CAD part, and the rows of each face."""
    points, faces = (
        (folder / "machined_parts" / f"{name}{part}.txt").read_text()
        for part in ("", "_primitives")
    )
    points = np.array(re.findall(r"-?\d+\.\d+", points), float).reshape(-1, 3)
    return points, [np.array(face.split(), int) - 1 for face in re.findall(r"\[(.*?)\]", faces)]


def dice(labels, faces):
    sizes = np.bincount(labels + 1)
    shared = (np.bincount(labels[face] + 1, minlength=len(sizes)) for face in faces)
    scores = (2 * both / (sizes + len(face)) for both, face in zip(shared, faces, strict=True))
    return np.mean([score[1:].max(initial=0) for score in scores])


def stems_found(found):
    """Return how many shapes stand at each stem of the pine plot, and how many at none."""
    lows = [
        fit.shape.center
        + fit.shape.direction * (51.5 - fit.shape.center[2]) / fit.shape.direction[2]
        for fit in found
    ]
    at = np.linalg.norm(np.reshape(lows, (-1, 1, 3))[..., :2] - STEMS, axis=2) < 0.3
    return at.sum(0), int((~at.any(1)).sum())

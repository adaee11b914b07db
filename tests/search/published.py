"""The third-party scenes, and their scores against the labels that came with them."""

import re

import numpy as np

import alsnb
from tests.search.scenes import matches

PARTS = ["plane", "cylinder", "cone", "sphere"]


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


def recall_and_precision(found, image):
    """An ellipse counts if its centre and semi-axes are within 2 pixels, or 10 % of its size."""
    labels = np.loadtxt(image.with_suffix(".txt"), delimiter=",")
    truth = np.c_[labels[:, :2] - 1, np.sort(labels[:, 2:4])[:, ::-1]]
    ours = np.array([[*fit.shape.center, *fit.shape.semi_axes] for fit in found])
    same = matches(ours, truth, np.maximum(2, truth[:, 2] / 10))
    return same.any(0).mean(), same.any(1).mean()

"""The contents of the lifelike example files, which `example` writes and the panel's jobs open."""

from collections.abc import Iterable
from importlib.resources import files

import numpy as np

from alsnb.numeric import Array, unit


def coins() -> bytes:
    """The photograph of 24 Greek coins that comes with scikit-image."""
    return files("skimage.data").joinpath("coins.png").read_bytes()


def pipework() -> bytes:
    """A scan in metres, from one side, of two pipes 0.6 apart and a sphere target on a floor."""
    random = np.random.default_rng(0)
    floor = random.uniform([-0.8, -0.7, 0], [0.9, 0.7, 0], (5000, 3))
    parts = []
    for x, radius in ((-0.3, 0.11), (0.3, 0.084)):
        turn, height = random.uniform([-1.1, 0], [2.7, 1], (2500, 2)).T
        parts.append(np.c_[x + radius * np.cos(turn), radius * np.sin(turn) - 0.25, height])
        floor = floor[np.hypot(floor[:, 0] - x, floor[:, 1] + 0.25) > radius]
    ways = unit(random.normal(size=(1600, 3)))
    parts.append([0.2, 0.35, 0.1] + 0.1 * ways[ways @ [1, 1, 1] > -0.4])
    points = np.vstack([floor, *parts])
    return _table("x y z", points + random.normal(0, 0.0015, points.shape), 4, " ")


def magnetometer() -> bytes:
    """A serial log in microtesla of a compass that is turned by hand, beside a piece of iron."""
    time = np.linspace(0, 1, 900)
    height, turn = np.cos(23 * np.pi * time), 2 * np.pi * 7.3 * time
    across = np.sqrt(1 - height**2)
    field = 48 * np.c_[across * np.cos(turn), across * np.sin(turn), height]
    iron = np.array([[1.14, 0.07, -0.03], [0.07, 0.96, 0.05], [-0.03, 0.05, 0.9]])
    readings = (
        field @ iron + [21.5, -34, 9.2] + np.random.default_rng(0).normal(0, 0.5, field.shape)
    )
    return _table("mag_x,mag_y,mag_z", readings, 2)


def bore() -> bytes:
    """Probings in millimetres round a bore of 40 mm."""
    turn = np.radians(np.arange(0, 360, 5))
    radii = 20.004 + np.random.default_rng(0).normal(0, 0.003, turn.shape)
    return _table("x,y", np.array([62.5, 35]) + _around(turn, radii), 4)


def shaft() -> bytes:
    """A roundness tester's trace in millimetres of a shaft with three lobes."""
    turn = np.radians(np.arange(360))
    radii = 12.5 + 0.004 * np.cos(3 * turn + 0.5) + 0.0008 * np.cos(11 * turn)
    radii += np.random.default_rng(0).normal(0, 0.0002, turn.shape)
    return _table("x,y", _around(turn, radii), 5)


def pupil() -> bytes:
    """Marks round a pupil, in pixels, in 60 frames of a video in which a light comes on."""
    random, turn, rows = np.random.default_rng(0), np.radians(np.arange(0, 360, 15)), []
    for frame in range(60):
        lit = max(frame - 15, 0) / 7
        marks = _around(turn, 46 - 42 * lit * np.exp(-lit)) * [1, 0.92]
        marks += random.normal([160 + 4 * np.sin(frame / 9), 120], 0.5, marks.shape)
        rows.append(np.c_[np.full(len(turn), frame), marks])
    return _table("frame,x,y", np.vstack(rows), 2)


def _around(turn: Array, radii: Array) -> Array:
    return np.c_[radii * np.cos(turn), radii * np.sin(turn)]


def _table(header: str, rows: Iterable[Array], decimals: int, between: str = ",") -> bytes:
    lines = (between.join(f"{round(value, decimals):.10g}" for value in row) for row in rows)
    return "\n".join([header, *lines, ""]).encode()


CONTENTS = {
    "coins.png": coins,
    "pipework.xyz": pipework,
    "compass.txt": magnetometer,
    "bore.csv": bore,
    "shaft.csv": shaft,
    "pupil.csv": pupil,
}

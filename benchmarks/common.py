"""Timing, tables and the peers."""

import os
import platform
import time
from pathlib import Path

import cv2
import numpy as np
import skimage
from skimage.measure import EllipseModel

import alsnb

OPENCV = {
    "OpenCV": cv2.fitEllipse,
    "OpenCV AMS": cv2.fitEllipseAMS,
    "OpenCV direct": cv2.fitEllipseDirect,
}


def best_times(calls, rounds=7, repeats=1):
    """Return the least seconds of each named call. They take turns, so all see the same load."""
    times = {name: [] for name in calls}
    for _ in range(rounds):
        for name, call in calls.items():
            time.sleep(0.15)  # BLAS threads spin for a while after the call before.
            call()
            start = time.perf_counter()
            for _ in range(repeats):
                call()
            times[name].append((time.perf_counter() - start) / repeats)
    return {name: min(found) for name, found in times.items()}


def duration(seconds):
    unit, factor = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("µs", 1e6)
    return f"{seconds * factor:.3g} {unit}"


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def describe_machine():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    print(
        f"{names[0] if names else platform.processor()}, {os.cpu_count()} cores, "
        f"Python {platform.python_version()}, NumPy {np.__version__}, "
        f"scikit-image {skimage.__version__}, OpenCV {cv2.__version__}"
    )


def _theta(ellipse):
    matrix = (ellipse.axes / ellipse.semi_axes**2) @ ellipse.axes.T
    center = ellipse.center
    squares = matrix[0, 0], 2 * matrix[0, 1], matrix[1, 1]
    return np.r_[center @ matrix @ center - 1, -2 * matrix @ center, squares]


def peer_methods():
    """Return the peers as functions from points to a conic's theta, for ``monte_carlo``."""

    def by_skimage(points):
        model = EllipseModel.from_estimate(points)
        return _theta(alsnb.Ellipse.from_skimage(model)) if model else None

    def by_opencv(function):
        def estimate(points):
            try:
                return _theta(alsnb.Ellipse.from_opencv(function(points.astype(np.float32))))
            except alsnb.InputError:
                return None

        return estimate

    return {"scikit-image": by_skimage, **{name: by_opencv(f) for name, f in OPENCV.items()}}

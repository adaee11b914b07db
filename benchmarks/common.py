"""Timing and tables."""

import os
import platform
import time
import timeit
from importlib.metadata import version
from pathlib import Path

import cv2
import numpy as np
import skimage


def least_time(call, budget=0.15):
    """Return the least seconds of as many calls as the budget allows, and at least one."""
    times = []
    while sum(times) < budget:
        times.append(timeit.timeit(call, number=1))
    return min(times)


def best_times(calls, rounds=7):
    """Return the least seconds of each named call. They take turns, so all see the same load."""
    times = {name: [] for name in calls}
    for _ in range(rounds):
        for name, call in calls.items():
            time.sleep(0.15)  # BLAS threads spin for a while after the call before.
            times[name].append(least_time(call))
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
        f"Numba {version('numba')}, "
        f"scikit-image {skimage.__version__}, OpenCV {cv2.__version__}"
    )

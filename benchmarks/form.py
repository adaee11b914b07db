"""Errors of form against a geometric fit, at a million points: ``python -m benchmarks.form``."""

import time
from functools import partial

import numpy as np

import alsnb
from alsnb.tasks.form import form_error
from benchmarks.common import describe_machine, duration, header, row

REFERENCES = ("zone", "inscribed", "circumscribed")


def part(model, count, noise):
    """Return points of a wavy feature. With little noise, many come close to the zone's sides."""
    rng = np.random.default_rng(0)
    angle, height = np.linspace(0, 2 * np.pi, count), rng.uniform(-1, 1, count)
    wave = 0.01 * np.cos(3 * angle + 1) + 0.004 * np.sin(2 * angle) + rng.normal(0, noise, count)
    if model in ("line", "plane"):
        bowl = wave + 0.01 * height**2
        return np.c_[10 * angle, wave] if model == "line" else np.c_[10 * angle, 20 * height, bowl]
    ring = np.c_[np.cos(angle), np.sin(angle)]
    if model == "sphere":
        level = np.sqrt(1 - height**2)
        return np.c_[ring * level[:, None], height] * (15 + wave * level)[:, None]
    ring *= (15 + wave)[:, None]
    return ring if model == "circle" else np.c_[ring, 20 * height]


def cpu_time(call):
    start = time.process_time()
    call()
    return time.process_time() - start


if __name__ == "__main__":
    describe_machine()
    header("Model", "Noise", "Geometric fit", *(f"{name} / fit" for name in REFERENCES))
    for model in ("line", "plane", "circle", "sphere", "cylinder"):
        form_error(part(model, 1000, 0.001), model)  # The first call loads SciPy.
        for noise in (0.001, 0):
            points = part(model, 10**6, noise)
            fitting = partial(alsnb.fit, points, model, method="geometric")
            usual = min(cpu_time(fitting) for _ in range(2))
            names = REFERENCES[: 1 if model in ("line", "plane") else 3]
            times = [cpu_time(partial(form_error, points, model, name)) for name in names]
            cells = [f"{each / usual:.1f}" for each in times] + [""] * (3 - len(names))
            row(model, noise, duration(usual), *cells)

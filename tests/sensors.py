"""Simulated logs of a magnetometer in a field of 48, with a known calibration."""

import numpy as np

from alsnb import Calibration

# The range of the field's elevation in the sensor's frame, in degrees.
MOTIONS = {
    "all ways": (-90, 90),
    "never upside down": (0, 90),
    "tilted by 30°": (30, 90),
    "level band": (-20, 5),
    "flat, wobbling": (54, 60),
    "flat": (57, 57),
    "at rest": (90, 90),
}


def sensor_log(motion, seed=0, count=400, noise=0.4, iron=0.04, outliers=0.0):
    """Return readings, and the calibration that undoes their offset and their soft iron."""
    rng = np.random.default_rng(seed)
    height = rng.uniform(*np.sin(np.radians(MOTIONS[motion])), count)
    turn, width = rng.uniform(0, 2 * np.pi, count), np.sqrt(1 - height**2)
    field = 48 * np.column_stack([width * np.cos(turn), width * np.sin(turn), height])
    distortion = rng.uniform(-iron, iron, (3, 3))
    truth = Calibration(rng.uniform(-40, 40, 3), np.eye(3) + (distortion + distortion.T) / 2)
    readings = field @ np.linalg.inv(truth.matrix) + truth.offset + rng.normal(0, noise, (count, 3))
    spiked = rng.random(count) < outliers
    readings[spiked] += rng.normal(0, 40, (spiked.sum(), 3))
    return readings, truth

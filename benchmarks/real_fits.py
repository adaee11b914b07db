"""Fits of other people's data whose answer is known to be right, or known to be wrong."""

import tempfile
from pathlib import Path

import numpy as np
import skimage.data
from PIL import Image

import alsnb

SHARED = Path(__file__).parents[2] / "shared" / "data"


def dots():
    """Yield the ellipses that agree with a label, to within a pixel."""
    for image in sorted(SHARED.glob("dot_patterns/*.pgm")):
        labels = np.loadtxt(image.with_suffix(".txt"), delimiter=",")
        truth = np.c_[labels[:, :2] - 1, np.sort(labels[:, 2:4])[:, ::-1]]
        for fit in alsnb.find_shapes(image, "ellipse", progress=False):
            if np.abs(truth - [*fit.shape.center, *fit.shape.semi_axes]).max(1).min() < 1:
                yield fit


def coins():
    with tempfile.TemporaryDirectory() as folder:
        Image.fromarray(skimage.data.coins()).save(path := Path(folder) / "coins.png")
        return alsnb.find_shapes(path, "circle", 24, bounds={"radius": (15, 35)}, progress=False)


def box_faces():
    return alsnb.find_shapes(SHARED / "box_corner/caixa.ply", "plane", 3, progress=False)


def nist_circles():
    for path in SHARED.glob("nist_circles/*.ds"):
        points = alsnb.read_points(path, columns=[0, 1, 2]).values
        yield alsnb.fit(points[:, np.ptp(points, axis=0) > 0], "circle", method="geometric")


def sphere_scans(robust=True):
    return [alsnb.fit(path, "sphere", robust=robust) for path in SHARED.glob("sphere_scan/*.xyz")]


def stems():
    """Yield ten slices of the pine, each as a circle and as a cylinder, and one of the spruce."""
    pine, spruce = (alsnb.read_points(SHARED / f"stems/{n}.laz").values for n in ("pine", "spruce"))
    for low in 0.6 * np.arange(1, 11):
        points = pine[np.abs(pine[:, 2] - low - 0.1) < 0.1]
        yield alsnb.fit(points[:, :2], "circle", robust=True)
        yield alsnb.fit(points, "cylinder", robust=True)
    yield alsnb.fit(spruce[np.abs(spruce[:, 2] - 1.3) < 0.3, :2], "circle", robust=True)


def mug_and_orbit():
    scene = SHARED / "mug/table_scene_mug_stereo_textured.pcd"
    found = alsnb.find_shapes(scene, ["plane", "cylinder"], progress=False)
    yield min(found, key=lambda fit: abs(getattr(fit.shape, "radius", 1) - 0.0387))
    yield alsnb.fit(SHARED / "orbit/astrometry_NACO.csv", "ellipse", point_sigma=["x_err", "y_err"])


def magnetometers():
    for name in ("long/noisy_raw_data.csv", "short/mag_out.txt", "drift/mag.txt"):
        yield alsnb.calibrate(SHARED / f"magnetometer_{name}").fit


def unseparated():
    return [*sphere_scans(robust=False), alsnb.fit(SHARED / "box_corner/caixa.ply", "plane")]


RIGHT = {
    "dots of calibration targets": dots,
    "scikit-image's coins": coins,
    "the faces of a box": box_faces,
    "NIST's circles": nist_circles,
    "scans of a sphere, with `robust`": sphere_scans,
    "slices of a pine and a spruce": stems,
    "a mug, and a star's orbit": mug_and_orbit,
    "magnetometer calibrations": magnetometers,
}
WRONG = {"spheres with their mounts, and one plane through the box": unseparated}

"""Other libraries' ellipse fits. One that is broken is left out, and never in silence."""

from functools import cache, partial

import cv2
import numpy as np
from ellipse import LsqEllipse
from skimage.measure import EllipseModel

import alsnb

ELLIPSE_FITS = {
    "scikit-image": EllipseModel.from_estimate,
    "lsq-ellipse": lambda points: LsqEllipse().fit(points).as_parameters(),
    "OpenCV": cv2.fitEllipse,
    "OpenCV AMS": cv2.fitEllipseAMS,
    "OpenCV direct": cv2.fitEllipseDirect,
}


def as_taken_by(name, points):
    return points.astype(np.float32) if name.startswith("OpenCV") else points


@cache
def fault(name):
    """Return why a peer cannot fit an easy ellipse, or "" if it can."""
    turn = np.linspace(0, 6, 40)
    points = np.c_[3 * np.cos(turn) + np.sin(turn), np.sin(turn)]
    try:
        ELLIPSE_FITS[name](as_taken_by(name, points))
    except Exception as error:
        return f"Not compared with {name}, which fails under NumPy {np.__version__}: {error!r}"
    return ""


@cache
def working_fits():
    """Return the fits that work here, and print what is wrong with each of the others."""
    for reason in filter(None, map(fault, ELLIPSE_FITS)):
        print(f"\n{reason}")
    return {name: function for name, function in ELLIPSE_FITS.items() if not fault(name)}


def _theta(ellipse):
    matrix = (ellipse.axes / ellipse.semi_axes**2) @ ellipse.axes.T
    center = ellipse.center
    squares = matrix[0, 0], 2 * matrix[0, 1], matrix[1, 1]
    return np.r_[center @ matrix @ center - 1, -2 * matrix @ center, squares]


def peer_methods():
    """Return the peers as functions from points to a conic's theta, for ``monte_carlo``."""

    def estimate(name, points):
        found = ELLIPSE_FITS[name](as_taken_by(name, points))
        if name == "scikit-image":
            return _theta(alsnb.Ellipse.from_skimage(found)) if found else None
        try:
            return _theta(alsnb.Ellipse.from_opencv(found))
        except alsnb.InputError:
            return None

    # lsq-ellipse is the same estimator as scikit-image's.
    return {name: partial(estimate, name) for name in working_fits() if name != "lsq-ellipse"}

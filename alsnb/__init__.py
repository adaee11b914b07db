"""Fit implicit curves and surfaces to noisy points, by adjusted least squares.

The names below are the public interface. Everything else is private, and may change.
"""

from alsnb import datasets, ransac, studies
from alsnb.algebra.basis import Basis
from alsnb.core.hermite import hermite_table
from alsnb.core.labelled import quasi_hankel
from alsnb.core.moments import Moments
from alsnb.errors import FitError, FitWarning, InputError
from alsnb.geometry.shapes import Circle, Ellipse, Ellipsoid, Hyperplane, Quadric, Sphere
from alsnb.io.files import read_points
from alsnb.results.fit import Fit, load
from alsnb.search.robust import Robust
from alsnb.tasks.fit import fit
from alsnb.tasks.hyperplanes import fit_hyperplanes
from alsnb.tasks.many import fit_many
from alsnb.widgets import bias_widget, fit_widget, hermite_widget, invariance_widget

__version__ = "0.1.0"

__all__ = [
    "Basis",
    "Circle",
    "Ellipse",
    "Ellipsoid",
    "Fit",
    "FitError",
    "FitWarning",
    "Hyperplane",
    "InputError",
    "Moments",
    "Quadric",
    "Robust",
    "Sphere",
    "bias_widget",
    "datasets",
    "fit",
    "fit_hyperplanes",
    "fit_many",
    "fit_widget",
    "hermite_table",
    "hermite_widget",
    "invariance_widget",
    "load",
    "quasi_hankel",
    "ransac",
    "read_points",
    "studies",
]

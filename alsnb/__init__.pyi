"""The public names. Editors read them here, and so does the loader in ``__init__.py``."""

from . import datasets as datasets
from . import paper as paper
from . import ransac as ransac
from . import studies as studies
from .basis import Basis as Basis
from .errors import FitError as FitError
from .errors import FitWarning as FitWarning
from .errors import InputError as InputError
from .fitting.problem import Robust as Robust
from .io.source import read_points as read_points
from .moments import Moments as Moments
from .moments import hermite_table as hermite_table
from .moments import quasi_hankel as quasi_hankel
from .plots.series import plot_series as plot_series
from .results.fit import Fit as Fit
from .results.fit import measure as measure
from .results.loading import load as load
from .shapes.calibration import Calibration as Calibration
from .shapes.circle3d import Circle3D as Circle3D
from .shapes.cone import Cone as Cone
from .shapes.cylinder import Cylinder as Cylinder
from .shapes.ellipsoid import Ellipse as Ellipse
from .shapes.ellipsoid import Ellipsoid as Ellipsoid
from .shapes.hyperplane import Hyperplane as Hyperplane
from .shapes.line3d import Line3D as Line3D
from .shapes.paraboloid import Parabola as Parabola
from .shapes.paraboloid import Paraboloid as Paraboloid
from .shapes.quadric import Quadric as Quadric
from .shapes.sphere import Circle as Circle
from .shapes.sphere import Sphere as Sphere
from .shapes.torus import Torus as Torus
from .tasks.between import between as between
from .tasks.edges import edge_points as edge_points
from .tasks.example_files import example as example
from .tasks.find import find_shapes as find_shapes
from .tasks.fit import fit as fit
from .tasks.form import form_error as form_error
from .tasks.hyperplanes import fit_hyperplanes as fit_hyperplanes
from .tasks.many.fit_many import fit_many as fit_many
from .tasks.sensors.calibrate import calibrate as calibrate
from .widgets import bias_widget as bias_widget
from .widgets import fit_widget as fit_widget
from .widgets import hermite_widget as hermite_widget
from .widgets import invariance_widget as invariance_widget

__version__: str

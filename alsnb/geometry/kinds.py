"""Every kind of shape that a fit can have, so that an editor knows their members."""

from alsnb.geometry.cone import Cone
from alsnb.geometry.cylinder import Cylinder
from alsnb.geometry.paraboloid import Paraboloid
from alsnb.geometry.shapes import Ellipse, Ellipsoid, Hyperplane, Quadric, Sphere
from alsnb.geometry.space_curves import Circle3D, Line3D
from alsnb.geometry.torus import Torus

Revolved = Cylinder | Cone | Torus | Paraboloid
AnyShape = Hyperplane | Sphere | Ellipse | Ellipsoid | Quadric | Revolved | Circle3D | Line3D

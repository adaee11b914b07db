"""The jobs that the empty panel offers, and the task that a file is most likely opened for."""

from typing import Any, NamedTuple

from alsnb.basis import Basis
from alsnb.tasks.sensors.recognition import is_named_as_sensor, lies_like_readings
from alsnb.widgets.state.origin import Origin

_LOGS = (".txt", ".log", ".csv", ".tsv")
_SCANS = (".e57", ".las", ".laz", ".pcd")


class Example(NamedTuple):
    """The name of an example file, and the settings that it opens with."""

    file: str
    settings: dict[str, Any]


class Job(NamedTuple):
    """A file that is opened for it starts in ``task``."""

    title: str
    about: str
    task: str
    examples: dict[str, Example]


JOBS = {
    "photograph": Job(
        "Measure a photograph",
        "Find the circles and ellipses in a picture, set the scale, and take their sizes.",
        "find",
        {"Coins": Example("coins.png", {"task": "find"})},
    ),
    "scan": Job(
        "Measure a scan",
        "Find the planes, pipes and spheres in a point cloud, and measure between them.",
        "find",
        {"Pipework": Example("pipework.xyz", {"task": "find", "unit": "m"})},
    ),
    "sensor": Job(
        "Calibrate a sensor",
        "Turn a magnetometer's or accelerometer's log into offsets, gains and code for the device.",
        "calibrate",
        {"Compass": Example("compass.txt", {"task": "calibrate"})},
    ),
    "points": Job(
        "Fit points",
        "Get a slope, a diameter or a roundness with its error, from one set or from each frame.",
        "fit",
        {
            "Bore": Example("bore.csv", {"task": "fit", "model": "circle", "unit": "mm"}),
            "Shaft": Example("shaft.csv", {"task": "form", "model": "circle", "unit": "mm"}),
            "Pupil": Example("pupil.csv", {"task": "series", "model": "ellipse", "unit": "px"}),
        },
    ),
}
# For learning the method: a generator of `datasets`, its arguments, and the model.
SIMULATIONS: dict[str, tuple[str, dict[str, Any], Any]] = {
    "Ellipse arc": ("ellipse", {"n": 300, "sigma": 0.06, "arc": 0.65}, "ellipse"),
    "Parabola": ("parabola", {}, "conic"),
    "Eight curve": ("eight_curve", {"sigma": 0.02}, 4),
    "Folium": ("folium", {}, 3),
    "Ellipsoid": ("ellipsoid", {}, "ellipsoid"),
    "Torus": ("torus", {}, 4),
    "Three planes": ("three_planes", {"sigma": 0.02}, Basis.homogeneous(3, 3)),
}


def is_scan(origin: Origin) -> bool:
    return origin.source is not None and origin.source.path.suffix.lower() in _SCANS


def likely_task(origin: Origin, in_page: bool = False) -> str:
    """In the page, a scanner's file and a table of frames are not taken as one shape either."""
    suffix = origin.source.path.suffix.lower() if origin.source else ""
    if origin.saved:
        return str(origin.saved.settings["task"])
    if (origin.picture and origin.source) or (in_page and is_scan(origin)):
        return "find"
    if origin.by and (in_page or origin.by.was_asked_for):
        return "series"
    return "calibrate" if _is_sensor_log(origin, suffix) else "fit"


def _is_sensor_log(origin: Origin, suffix: str) -> bool:
    if origin.points is None or len(origin.names) not in (2, 3):
        return False
    stream = str(origin.source.how.get("tag") or "") if origin.source else ""
    if is_named_as_sensor([*origin.names, stream]):
        return True
    is_log = len(origin.names) == 3 and suffix in _LOGS
    return is_log and (is_named_as_sensor([origin.title]) or lies_like_readings(origin.points))

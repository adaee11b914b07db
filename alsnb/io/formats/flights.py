"""What the logs of autopilots share: many streams of messages, and a compass among them."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from alsnb.errors import InputError
from alsnb.io.arrays import Points
from alsnb.io.choices import ask_for_tag
from alsnb.io.columns import has_columns
from alsnb.io.limits import check_size
from alsnb.io.request import ReadRequest

_COMPASS_MESSAGE = re.compile(r"(MAG\d?|sensor_(mag|combined)|vehicle_magnetometer)( \d+)?")
_COMPASS_AXES = (
    ["MagX", "MagY", "MagZ"],
    ["x", "y", "z"],
    [f"magnetometer_ga[{k}]" for k in range(3)],
)
# PX4 also logs each raw compass about once a second, which in a short log calibrates nothing.
_FEWEST_READINGS = 30


class Stream(NamedTuple):
    """The messages of one kind from one sensor. ``load`` returns a column."""

    rows: int
    names: list[str]
    load: Callable[[str], Any]


def read_stream(streams: dict[str, Stream], request: ReadRequest) -> Points:
    compasses = {name: axes for name in streams if (axes := _compass_axes(name, streams[name]))}
    streams = {name: streams[name] for name in (*compasses, *streams)}  # Offer those first.
    likely = [name for name, each in streams.items() if has_columns(each.names, request.columns)]
    if request.compass and not likely:
        likely = [n for n in compasses if streams[n].rows >= _FEWEST_READINGS] or list(compasses)
    if request.tags:
        request.tags = (_tagged(list(streams), likely, request.tags),)
    name = request.part(streams, "stream", likely)
    rows, names, load = streams[name]
    axes = compasses.get(name) or _only_vector(names)
    check_size(8 * rows * len(request.pick(names, likely=axes)))
    is_raw = name.startswith("sensor_mag") or (name.startswith("MAG") and "OfsX" not in names)
    if request.compass and name in compasses and not is_raw:
        request.note(
            "The autopilot logs these readings after its own calibration, so a new calibration "
            "corrects only what that one left."
        )
    return request.take(names, load, likely=axes)


def _compass_axes(name: str, stream: Stream) -> list[str]:
    found = (axes for axes in _COMPASS_AXES if set(axes) <= set(stream.names))
    return next(found, []) if _COMPASS_MESSAGE.fullmatch(name) else []


def _only_vector(names: list[str]) -> list[str]:
    """Return the parts of the only field of three numbers, if there is just one."""
    stems = [name[:-3] for name in names if name.endswith("[2]") and f"{name[:-3]}[3]" not in names]
    is_plain = len(stems) == 1 and "x" not in names
    return [f"{stems[0]}[{k}]" for k in range(3)] if is_plain else []


def _tagged(streams: list[str], likely: list[str], tags: tuple[str, ...]) -> str:
    """Return the stream that the tags name, as "MAG 1", "mag[1]", or "MAG" and 1 do."""
    words = set(re.findall(r"\w+", " ".join(tags).casefold()))
    found = [name for name in streams if words == set(name.casefold().split())]
    found = found or [name for name in streams if words <= set(name.casefold().split())]
    found = [name for name in found if name in likely] or found
    if len(found) > 1:
        raise ask_for_tag(f'"{" ".join(tags)}" has the readings of several sensors', found)
    if not found and not streams:
        raise InputError("It has no messages with readings. Check that it is the right file.")
    return found[0] if found else " ".join(tags)

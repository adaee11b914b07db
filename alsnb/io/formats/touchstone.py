"""A network analyser's sweep, as points in the complex plane."""

from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from alsnb.io.arrays import Points
from alsnb.io.choices import pick_part
from alsnb.io.request import Request, require


def read_touchstone(file: BinaryIO, request: Request) -> Iterator[Points]:
    # Not skrf.Network, which first tries to unpickle what it is given.
    _, sweep = require("skrf.io", "rf").Touchstone(file.name).get_sparameter_arrays()
    between = "_" if sweep.shape[1] > 9 else ""
    ports = {f"S{i + 1}{between}{j + 1}": (i, j) for i, j in np.ndindex(sweep.shape[1:])}
    row, column = ports[pick_part(ports, request.tags, "parameter")]
    yield request.take_array(sweep[:, row, column])

"""NumPy's npy and npz. Nothing is ever unpickled."""

import functools
import zipfile
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy

from alsnb.io.arrays import Points
from alsnb.io.formats.variables import Stored, from_array, from_variables
from alsnb.io.limits import check_size
from alsnb.io.request import ReadRequest
from alsnb.numeric import Array


def read_npy(file: BinaryIO, request: ReadRequest) -> Iterator[Points]:
    yield from_array(np.load(file.name, mmap_mode="r", allow_pickle=False), request)


def read_npz(file: BinaryIO, request: ReadRequest) -> Iterator[Points]:
    with zipfile.ZipFile(file) as archive:

        def load(member: zipfile.ZipInfo) -> Array:
            check_size(member.file_size)
            with archive.open(member) as stream:
                return npy.read_array(stream, allow_pickle=False)

        arrays = {}
        for member in (each for each in archive.infolist() if each.filename.endswith(".npy")):
            with archive.open(member) as stream:
                is_first = npy.read_magic(stream) == (1, 0)
                header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
                shape, _, dtype = header(stream)
            if not dtype.hasobject:  # Objects, such as settings, are no points.
                arrays[member.filename[:-4]] = Stored(shape, dtype, functools.partial(load, member))
        yield from_variables(arrays, request)

"""HDF5, which holds netCDF 4 and MAT 7.3, and which can point to other files."""

import math
from collections.abc import Iterator
from typing import Any

from alsnb.errors import InputError
from alsnb.io.limits import check_size
from alsnb.io.request import require


def checked_datasets(root: Any) -> Iterator[tuple[str, Any]]:
    """Yield every data set with its path, or refuse a file whose data lie outside it."""
    h5py = require("h5py", "netcdf")
    waiting, seen = [root], {root.id}
    while waiting:
        group = waiting.pop()
        for name in group:
            link = group.get(name, getlink=True)  # This does not follow it.
            if isinstance(link, h5py.SoftLink):  # Its target is met under its own name.
                continue
            item = group[name] if isinstance(link, h5py.HardLink) else None
            if item is None or getattr(item, "is_virtual", False) or getattr(item, "external", 0):
                raise InputError(
                    f'"{name}" takes its data from another file, by a link, external storage or '
                    "a virtual data set, and that is never read. Save the data in the file itself."
                )
            if isinstance(item, h5py.Dataset):
                check_size(math.prod(item.chunks or ()) * item.dtype.itemsize)  # Unpacked whole.
                yield item.name, item
            elif isinstance(item, h5py.Group):
                if item.id in seen:
                    raise InputError(f'The group "{name}" is linked twice. Save the data again.')
                seen.add(item.id)
                waiting.append(item)

"""Old names, until their users have moved to `alsnb.io.source`."""

from typing import Any

from alsnb.io.source import PointSource as PointFile
from alsnb.io.source import read_points

__all__ = ["PointFile", "as_file", "read_points"]


def as_file(source: Any, columns: Any, tag: Any) -> Any:
    opened = PointFile(source, columns, tag)
    return opened if opened.file else source

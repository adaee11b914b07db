"""Small files of the formats that no library here writes in one call."""

import struct

import numpy as np
import pye57
from pye57 import libe57


def cartesian(points):
    return dict(zip(("cartesianX", "cartesianY", "cartesianZ"), points.T, strict=True))


def e57(path, scans, pose=None):
    """Each scan is a dict of fields. The pose's parts are written in the order given."""
    with pye57.E57(str(path), "w") as file:
        image = file.image_file

        def structure(items):
            node = libe57.StructureNode(image)
            for name, item in items.items():
                is_nested = isinstance(item, dict)
                node.set(name, structure(item) if is_nested else libe57.FloatNode(image, item))
            return node

        for name, fields in scans.items():
            prototype, buffers = libe57.StructureNode(image), libe57.VectorSourceDestBuffer()
            arrays = {field: np.array(values, float) for field, values in fields.items()}
            for field, array in arrays.items():
                is_state = field.endswith("State")
                node = (
                    libe57.IntegerNode(image, 0, 0, 2) if is_state else libe57.FloatNode(image, 0.0)
                )
                prototype.set(field, node)
                buffers.append(libe57.SourceDestBuffer(image, field, array, len(array), True, True))
            scan = structure({"pose": pose} if pose else {})
            points = libe57.CompressedVectorNode(image, prototype, libe57.VectorNode(image, True))
            scan.set("name", libe57.StringNode(image, name))
            scan.set("points", points)
            file.data3d.append(scan)
            writer = points.writer(buffers)
            writer.write(len(array))
            writer.close()


def ulog(path, topics, fields="float x;float y;float z;"):
    """``topics`` maps a name and an instance to rows of three numbers."""

    def message(kind, body):
        return struct.pack("<Hc", len(body), kind) + body

    parts = [b"ULog\x01\x12\x35\x01" + bytes(8)]
    for name in dict.fromkeys(name for name, _ in topics):
        parts.append(message(b"F", f"{name}:uint64_t timestamp;{fields}".encode()))
    for k, ((name, instance), rows) in enumerate(topics.items()):
        parts.append(message(b"A", struct.pack("<BH", instance, k) + name.encode()))
        parts += [message(b"D", struct.pack("<HQ3f", k, t, *row)) for t, row in enumerate(rows)]
    path.write_bytes(b"".join(parts))


def dataflash(path, compasses):
    """An ArduPilot log, binary or text by its suffix, with one GPS fix and the compasses' rows."""
    formats = {
        "FMT": (128, "<BB4s16s64s", "BBnNZ", "Type,Length,Name,Format,Columns"),
        "MAG": (150, "<QBhhh", "QBhhh", "TimeUS,I,MagX,MagY,MagZ"),
        "GPS": (151, "<Qiii", "QLLe", "TimeUS,Lat,Lng,Alt"),
    }
    rows = [
        ("FMT", number, 3 + struct.calcsize(layout), name, codes, columns)
        for name, (number, layout, codes, columns) in formats.items()
    ]
    is_binary = path.suffix == ".bin"
    rows.append(
        ("GPS", 7, -353632621, 1491652374, 58409)
        if is_binary
        else ("GPS", 7, -35.3632621, 149.1652374, 584.09)
    )
    for t, readings in enumerate(zip(*compasses, strict=True)):
        rows += [("MAG", t, k, *map(int, reading)) for k, reading in enumerate(readings)]

    def packed(name, *values):
        values = [value.encode() if isinstance(value, str) else value for value in values]
        return bytes([0xA3, 0x95, formats[name][0]]) + struct.pack(formats[name][1], *values)

    lines = (packed(*r) if is_binary else f"{', '.join(map(str, r))}\r\n".encode() for r in rows)
    path.write_bytes(b"".join(lines))

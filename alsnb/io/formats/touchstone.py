"""A network analyser's sweep, as the points of one S-parameter in the complex plane.

scikit-rf misreads admittances in version 1, triangular matrices and sweeps that step back.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from alsnb.errors import InputError
from alsnb.io.arrays import Points
from alsnb.io.limits import check_whole
from alsnb.io.request import ReadRequest
from alsnb.io.text.encodings import read_for_parsing
from alsnb.numeric import Array

# At each port, whether the matrix gives the voltage (1) or the current (-1).
_OUTPUTS = {"z": [1], "y": [-1], "h": [1, -1], "g": [-1, 1]}
_NOISE_NUMBERS = 5


class _Sections(NamedTuple):
    """The words of the option line and of each keyword, and the numbered lines of data."""

    options: list[str]
    keywords: dict[str, list[str]]
    lines: list[tuple[int, list[float]]]

    def word(self, keyword: str, default: str = "") -> str:
        return (self.keywords.get(keyword) or [default])[0]


def read_touchstone(file: BinaryIO, request: ReadRequest) -> Iterator[Points]:
    parts = _sections(read_for_parsing(file))
    suffix = re.fullmatch(r"\.[szyhg](\d+)p", Path(file.name).suffix.lower())
    ports = int(parts.word("number of ports", suffix[1] if suffix else "0"))
    if ports < 1:
        raise InputError("It does not state its number of ports. Name it as .s1p or .s2p are.")
    shape = parts.word("matrix format", "full")
    entries = ports**2 if shape == "full" else ports * (ports + 1) // 2
    records = _records(parts.lines, 1 + 2 * entries, request)
    if declared := parts.word("number of frequencies"):
        check_whole(len(records), int(declared))
    if not len(records):
        return
    if "noise data" in parts.keywords:
        request.note("The file's noise parameters were left out.")
    if modes := parts.keywords.get("mixed-mode order"):
        request.warn(f"The ports are numbered in the mixed-mode order {' '.join(modes).upper()}.")
    sweep = _scattering(_matrices(_complex(records, parts.options), ports, parts), parts, request)
    between = "_" if ports > 9 else ""
    names = {f"S{i + 1}{between}{j + 1}": (i, j) for i, j in np.ndindex(ports, ports)}
    row, column = names[request.part(names, "parameter")]
    yield request.take_array(sweep[:, row, column])


def _sections(text: str) -> _Sections:
    found, section, has_options = _Sections([], {}, []), "network data", False
    for number, whole in enumerate(text.lower().splitlines(), 1):
        line = whole.partition("!")[0].strip()
        if keyword := re.match(r"\[(.*?)\](.*)", line):
            section = " ".join(re.split(r"[\s_]+", keyword[1].strip()))
            found.keywords[section] = keyword[2].split()
        elif line.startswith("#"):
            if not has_options:  # The standard has later option lines ignored.
                found.options.extend(line[1:].split())
            has_options = True
        elif line and section == "reference" and _lacks_references(found):
            found.keywords[section] += line.split()
        elif line and section not in ("noise data", "begin information", "end"):
            try:
                found.lines.append((number, [float(word) for word in line.split()]))
            except ValueError:
                raise InputError(
                    f'Line {number} is not a row of numbers: "{line[:40]}". Export it again.'
                ) from None
    return found


def _lacks_references(parts: _Sections) -> bool:
    return len(parts.keywords["reference"]) < int(parts.word("number of ports", "0"))


def _records(lines: list[tuple[int, list[float]]], width: int, request: ReadRequest) -> Array:
    """Return a row for each frequency. One may take several lines, but starts on a new one."""
    records: list[list[float]] = []
    for k, (number, values) in enumerate(lines):
        if records and len(records[-1]) < width:
            records[-1] += values
        elif records and width == 9 and values[0] <= records[-1][0] and _are_noise(lines, k):
            request.note(f"The noise parameters from line {number} on were left out.")
            break
        else:
            records.append(values)
        if len(records[-1]) > width or (k == len(lines) - 1 and len(records[-1]) < width):
            raise InputError(
                f"The row that ends on line {number} has {len(records[-1])} numbers, not {width}. "
                "Check that the file is whole, and that its suffix gives its number of ports."
            )
    return np.array(records)


def _are_noise(lines: list[tuple[int, list[float]]], first: int) -> bool:
    return all(len(lines[k][1]) == _NOISE_NUMBERS for k in range(first, len(lines)))


def _complex(records: Array, options: list[str]) -> Array:
    first, second = records[:, 1::2], records[:, 2::2]
    if unknown := [
        w for w in options if not re.fullmatch(r"[kmg]?hz|[szyhgr]|ri|ma|db|[\d.].*", w)
    ]:
        raise InputError(f'Its option line has the unknown word "{unknown[0]}". Export it again.')
    if "ri" in options:
        return first + 1j * second
    return (10 ** (first / 20) if "db" in options else first) * np.exp(1j * np.radians(second))


def _matrices(entries: Array, ports: int, parts: _Sections) -> Array:
    shape = parts.word("matrix format", "full")
    if shape == "full":
        matrices = entries.reshape(-1, ports, ports)
        by_columns = ports == 2 and parts.word("two-port data order", "21_12") == "21_12"
        return matrices.swapaxes(1, 2) if by_columns else matrices
    rows, columns = {"lower": np.tril_indices, "upper": np.triu_indices}[shape](ports)
    matrices = np.empty((len(entries), ports, ports), complex)
    matrices[:, rows, columns] = matrices[:, columns, rows] = entries
    return matrices


def _scattering(matrices: Array, parts: _Sections, request: ReadRequest) -> Array:
    """Return S = D (M - 1) / (M + 1), for normalised M and the signs D of its outputs."""
    kind = next((word for word in parts.options if word in _OUTPUTS), None)
    if kind is None:
        return matrices
    request.note(f"The file's {kind.upper()}-parameters were converted to S-parameters.")
    unit = np.eye(matrices.shape[1])
    signs = np.broadcast_to(_OUTPUTS[kind], len(unit))
    if not parts.word("version", "1").startswith("1"):  # Version 1 is normalised already.
        stated = [word for word in parts.options if word[0] in "0123456789."] or ["50"]
        scales = np.array(parts.keywords.get("reference") or stated, float) ** (-signs / 2)
        matrices = scales[:, None] * matrices * scales
    return signs[:, None] * np.linalg.solve(matrices + unit, matrices - unit)

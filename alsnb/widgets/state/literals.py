"""Values as Python source."""

import textwrap
from typing import Any

import numpy as np

from alsnb.basis import Basis, is_written
from alsnb.fitting.problem import Robust


def literal(value: Any) -> str:
    if isinstance(value, Basis):
        rows = literal(value.multidegrees)
        if is_written(value):
            return f"alsnb.Basis.parse({', '.join(value.terms)!r}, {list(value.variables)!r})"
        if np.array_equal(value.coefficients, np.eye(len(value))):
            return f"alsnb.Basis.from_multidegrees({rows})"
        return f"alsnb.Basis.from_coefficients({literal(value.coefficients)}, {rows})"
    if isinstance(value, Robust):
        return f"alsnb.{value!r}"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {literal(each)}" for key, each in value.items()) + "}"
    if value is None or isinstance(value, str):
        return repr(value)
    if isinstance(value, list | tuple) and any(e is None or isinstance(e, str) for e in value):
        return f"[{', '.join(map(literal, value))}]"
    text = (
        repr(np.asarray(value).tolist())
        .replace("nan", 'float("nan")')
        .replace("inf", 'float("inf")')
    )
    if len(text) < 70:
        return text
    if np.ndim(value) > 1:
        return "[\n    " + text[1:-1].replace("], ", "],\n    ") + ",\n]"
    return "[\n" + textwrap.indent(textwrap.fill(text[1:-1], 76), "    ") + ",\n]"

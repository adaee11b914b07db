"""Python that reproduces the panel's fit. Names go through ``repr``, so they stay text."""

import inspect
import textwrap
from typing import Any

import numpy as np

from alsnb.algebra.basis import Basis, is_written
from alsnb.io.arrays import default_names
from alsnb.search.robust import Robust
from alsnb.tasks.fit import fit
from alsnb.widgets.state import FitState

MAX_LISTED_POINTS = 2000


def code_for(state: FitState) -> str:
    points, origin = state.points, state.origin
    listed = len(points) <= MAX_LISTED_POINTS
    as_loaded = origin.code and points is origin.points

    def array(name: str) -> str:
        return (
            f"np.array({_literal(getattr(state, name))})" if listed else f"np.array(panel.{name})"
        )

    lines = (
        []
        if listed or (as_loaded and state.weights is state.excluded is None)
        else ["# There are too many points to list, so this reads the panel."]
    )
    lines.append(f"points = {origin.code if as_loaded else array('points')}")
    if state.weights is not None:
        lines.append(f"weights = {array('weights')}")
    if state.excluded is not None:
        rows = _literal(np.flatnonzero(state.excluded)) if listed else "panel.excluded"
        lines.append(f"kept = np.delete(np.arange(len(points)), {rows})")
        lines += [
            "points = points[kept]",
            *["weights = weights[kept]"] * (state.weights is not None),
        ]
    imports = ["import alsnb", "import numpy as np"]
    if not as_loaded and origin.names != default_names(len(origin.names)):
        imports.append("import pandas as pd")
        lines.append(f"points = pd.DataFrame(points, columns={list(origin.names)!r})")

    options = state.options | {"nan_policy": state.nan_policy}
    defaults = {name: each.default for name, each in inspect.signature(fit).parameters.items()}
    arguments = ["points", _literal(options.pop("model"))]
    arguments += [
        f"{name}={text}"
        for name, value in options.items()
        if (text := _literal(value)) != repr(defaults[name])
    ]
    arguments += ["weights=weights"] * (state.weights is not None)
    return "\n".join([*imports, "", *lines, f"fit = alsnb.fit({', '.join(arguments)})", ""])


def _literal(value: Any) -> str:
    if isinstance(value, Basis):
        rows = _literal(value.multidegrees)
        if is_written(value):
            return f"alsnb.Basis.parse({', '.join(value.terms)!r}, {list(value.variables)!r})"
        if np.array_equal(value.coefficients, np.eye(len(value))):
            return f"alsnb.Basis.from_multidegrees({rows})"
        return f"alsnb.Basis.from_coefficients({_literal(value.coefficients)}, {rows})"
    if isinstance(value, Robust):
        return f"alsnb.{value!r}"
    if value is None or isinstance(value, str):
        return repr(value)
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

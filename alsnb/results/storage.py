"""Fits out and back in: the JSON format of docs/saving.md, and Datasets."""

from __future__ import annotations

import base64
import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from alsnb.algebra.basis import Basis
from alsnb.algebra.frame import Frame
from alsnb.algebra.polynomial import Polynomial
from alsnb.core.noise import as_noise
from alsnb.core.sample import Sample
from alsnb.errors import InputError, real_number, whole_number
from alsnb.estimators.problem import Errors, Problem, known
from alsnb.io.atomic import write_atomically
from alsnb.models.named import Model
from alsnb.numeric import Array, finite_array
from alsnb.search.selection import Candidate

if TYPE_CHECKING:
    from alsnb.results.fit import Fit

FORMAT = "alsnb.fit"
VERSION = 1

# The dimensions of each shape parameter in a Dataset.
PARAMETER_DIMS = {
    "center": ("variable",),
    "normal": ("variable",),
    "semi_axes": ("axis",),
    "focal_lengths": ("axis",),
    "axes": ("variable", "axis"),
}


def save(fit: Fit, path: str | os.PathLike[str]) -> None:
    problem, polynomial, errors = fit._problem, fit._polynomial, fit._errors
    document = {
        "format": FORMAT,
        "version": VERSION,
        "model": {"name": problem.model.name, "family": problem.model.family},
        "basis": {
            "variables": fit.basis.variables,
            "multidegrees": fit.basis.multidegrees,
            "coefficients": fit.basis.coefficients,
        },
        "options": {
            "method": fit.method,
            "sigma": problem.sigma,
            "noise_cov": problem.noise.cov,
            "noise": problem.noise.law,
            "norm": problem.norm,
        },
        "theta": fit._theta,
        "sigma": fit.sigma,
        "n_points": fit.n_points,
        "notes": fit._notes,
        "comparison": [row._asdict() for row in fit._comparison],
        "frame": polynomial.frame._asdict(),
        "polynomial": {
            "coefficients": polynomial.coefficients,
            "negligible": polynomial.negligible,
        },
        "errors": errors if isinstance(errors, str) else errors._asdict(),
        "inliers": None if fit._kept is None else _pack(fit._kept),
        "sample": fit._sample and fit._sample._asdict(),
        "outliers": fit._outliers and fit._outliers._asdict(),
    }
    entries = (
        f"{json.dumps(key)}: {json.dumps(value, default=lambda a: a.tolist(), allow_nan=False)}"
        for key, value in document.items()
    )
    write_atomically(path, "{\n" + ",\n".join(entries) + "\n}\n")


def load(path: str | os.PathLike[str], build: type[Fit]) -> Fit:
    name = os.fspath(path)
    try:
        document = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f'"{name}" cannot be opened: {error.strerror}. Check the path.') from None
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(
            f'"{name}" is not a whole file from Fit.save. For a file of points, use read_points.'
        )
    if document.get("version") != VERSION:
        raise InputError(
            f'"{name}" has format version {document.get("version")!r}, and this release reads '
            f"version {VERSION}. Upgrade alsnb."
        )
    try:
        return _restore(document, build)
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f'"{name}" is damaged ({error!r}). Save the fit again.') from None


def _restore(document: dict[str, Any], build: type[Fit]) -> Fit:
    saved, options, errors = document["basis"], document["options"], document["errors"]
    basis = Basis.from_coefficients(saved["coefficients"], saved["multidegrees"])
    basis = basis._named(tuple(map(str, saved["variables"])))
    q, size = basis.q, len(basis._monomials)
    noise = as_noise(q, options["noise_cov"], options["noise"])
    model = Model(document["model"]["name"], basis, document["model"]["family"])
    problem = Problem.of(model, options["method"], options["sigma"], noise, options["norm"])
    polynomial = Polynomial(
        basis._monomials,
        Frame(*(_array(document["frame"][part], q) for part in Frame._fields)),
        _array(document["polynomial"]["coefficients"], size),
        real_number("negligible", document["polynomial"]["negligible"]),
    )
    if not isinstance(errors, str):
        errors = Errors(_array(errors["root"], size, -1), errors["sigma"])
    fit = build(
        None if document["sigma"] is None else real_number("sigma", document["sigma"], zero=True),
        whole_number("n_points", document["n_points"]),
        problem,
        polynomial,
        known(errors),
        tuple(document["notes"]),
        _sample(document["sample"], q),
        document["inliers"] and _unpack(**document["inliers"]),
        _sample(document["outliers"], q),
        tuple(Candidate(**row) for row in document["comparison"]),
    )
    vars(fit)["_theta"] = _array(document["theta"], len(basis))  # As saved, on any machine.
    return fit


def _array(values: Any, *shape: int) -> Array:
    return finite_array("Each entry", values).reshape(shape)


def _sample(saved: dict[str, Any] | None, q: int) -> Sample | None:
    if saved is None:
        return None
    points = _array(saved["points"], len(saved["points"]), q)
    weights = None if saved["weights"] is None else _array(saved["weights"], len(points))
    return Sample(points, weights, whole_number("total", saved["total"]))


def _pack(mask: Array) -> dict[str, Any]:
    return {"count": len(mask), "bits": base64.b64encode(np.packbits(mask).tobytes()).decode()}


def _unpack(count: int, bits: str) -> Array:
    return np.unpackbits(np.frombuffer(base64.b64decode(bits), np.uint8))[:count].reshape(count) > 0


def to_dataset(fit: Fit) -> xr.Dataset:
    data: dict[str, Any] = {"theta": fit.theta}
    if fit.sigma is not None:
        data["sigma"] = fit.sigma
    if isinstance(fit._errors, Errors):
        data |= {"stderr": fit.stderr, "cov": fit.cov}
    if fit._kept is not None:
        data["inliers"] = ("point", fit._kept)
    attrs = {
        "model": fit._problem.model.name,
        "method": fit.method,
        "n_points": fit.n_points,
        "equation": fit.equation,
        "notes": "\n".join(fit.notes),
    }
    if fit.shape is not None:
        attrs["kind"] = fit.shape.kind
        for suffix, values in (("", fit.shape.parameters()), ("_stderr", fit._shape_errors or {})):
            for name, value in values.items():
                dims = PARAMETER_DIMS.get(name, ())
                if dims == ("axis",) and len(value) < fit.basis.q:
                    dims = ("curved_axis",)
                data[name + suffix] = (dims, value)
    return xr.Dataset(data, {"variable": list(fit.basis.variables)}, attrs)

"""Fits out and back in: the JSON format of docs/saving.md."""

from __future__ import annotations

import base64
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from alsnb.algebra.basis import Basis, renamed
from alsnb.algebra.frame import Frame
from alsnb.algebra.polynomial import Polynomial
from alsnb.core.sample import Sample
from alsnb.errors import InputError, real_number, whole_number
from alsnb.estimators.equations import Errors
from alsnb.estimators.problem import Estimate, given
from alsnb.inference.checks.finding import Finding
from alsnb.io.atomic import write_atomically
from alsnb.models.family import Family
from alsnb.models.named import as_family
from alsnb.numeric import Array, finite_array
from alsnb.results.record import Record
from alsnb.search.selection import Candidate
from alsnb.search.solve import Options, Outcome

FORMAT = "alsnb.fit"
VERSION = 2


def save(record: Record, path: str | os.PathLike[str]) -> None:
    outcome, polynomial, errors = record.outcome, record.polynomial, record.errors
    problem = outcome.problem
    document = {
        "format": FORMAT,
        "version": VERSION,
        "model": {
            "name": problem.family.name,
            "family": problem.family.genus,
            "fix": _with_nulls(problem.family.fixed),
            "bounds": _with_nulls(problem.family.bounds),
        },
        "basis": {
            "variables": record.basis.variables,
            "multidegrees": record.basis.multidegrees,
            "coefficients": record.basis.coefficients,
        },
        "options": {
            "method": problem.method,
            "sigma": problem.sigma,
            "noise_cov": None if problem.noise.per_point else problem.noise.cov,
            "noise": problem.noise.law,
            "norm": problem.norm,
            "errors": problem.errors,
        },
        "theta": record.theta,
        "sigma": record.sigma,
        "n_points": outcome.n_points,
        "notes": outcome.notes,
        "comparison": [row._asdict() for row in outcome.comparison],
        "frame": polynomial.frame._asdict(),
        "polynomial": {
            "coefficients": polynomial.coefficients,
            "negligible": polynomial.negligible,
        },
        "errors": errors if isinstance(errors, str) else errors._asdict(),
        "error_kind": record.error_kind,
        "checks": {name: finding._asdict() for name, finding in record.findings.items()},
        "inliers": None if outcome.kept is None else _pack(outcome.kept),
        "sample": _listed(outcome.sample),
        "outliers": _listed(outcome.outliers),
    }
    entries = (
        f"{json.dumps(key)}: {json.dumps(value, default=lambda a: a.tolist(), allow_nan=False)}"
        for key, value in document.items()
    )
    write_atomically(path, "{\n" + ",\n".join(entries) + "\n}\n")


def load(path: str | os.PathLike[str]) -> Record:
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
    if document.get("version") not in (1, VERSION):
        raise InputError(
            f'"{name}" has format version {document.get("version")!r}, and this release reads '
            f"versions up to {VERSION}. Upgrade alsnb."
        )
    try:
        return _restore(document)
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f'"{name}" is damaged ({error!r}). Save the fit again.') from None


def _restore(document: dict[str, Any]) -> Record:
    saved, model, errors = document["basis"], document["model"], document["errors"]
    basis = Basis.from_coefficients(saved["coefficients"], saved["multidegrees"])
    basis = renamed(basis, tuple(map(str, saved["variables"])))
    named = model["family"] not in ("", "quadric")
    family = (
        as_family(model["name"], basis.variables)
        if named
        else Family(model["name"], basis, model["family"])
    )
    options = Options(
        family, fix=model.get("fix"), bounds=model.get("bounds"), **document["options"]
    )
    q, size = basis.q, family.equations * len(family.monomials)
    sample = _sample(document["sample"], q)
    polynomial = Polynomial(
        family.monomials,
        Frame(*(_array(document["frame"][part], q) for part in Frame._fields)),
        _array(document["polynomial"]["coefficients"], size),
        real_number("negligible", document["polynomial"]["negligible"]),
    )
    sigma = (
        None if document["sigma"] is None else real_number("sigma", document["sigma"], zero=True)
    )
    outcome = Outcome(
        options,
        options.problem(basis.variables, sample and sample.factors),
        Estimate(polynomial, sigma, given(errors if isinstance(errors, str) else "they are saved")),
        whole_number("n_points", document["n_points"]),
        tuple(document["notes"]),
        sample,
        document["inliers"] and _unpack(**document["inliers"]),
        _sample(document["outliers"], q),
        tuple(Candidate(**row) for row in document["comparison"]),
    )
    root = None if isinstance(errors, str) else _array(errors["root"], size, -1)
    theta = _array(document["theta"], *[2] * (family.equations == 2), len(basis))
    found = None if root is None else Errors(root, errors["sigma"])
    checks = {name: Finding(**saved) for name, saved in document.get("checks", {}).items()}
    return Record(outcome, theta, found, document.get("error_kind", "independent"), checks)


def _array(values: Any, *shape: int) -> Array:
    return finite_array("Each entry", values).reshape(shape)


def _listed(sample: Sample | None) -> dict[str, Any] | None:
    return sample and sample._asdict()


def _with_nulls(values: Mapping[str, Array]) -> dict[str, Array]:
    """JSON has neither NaN, for a free entry, nor infinity, for no bound."""
    return {
        name: np.where(np.isfinite(v), v.astype(object), np.array(None))
        for name, v in values.items()
    }


def _sample(saved: dict[str, Any] | None, q: int) -> Sample | None:
    if saved is None:
        return None
    points = _array(saved["points"], len(saved["points"]), q)
    weights = None if saved["weights"] is None else _array(saved["weights"], len(points))
    factors = None if saved.get("factors") is None else _array(saved["factors"], len(points), q, q)
    return Sample(points, weights, whole_number("total", saved["total"]), factors)


def _pack(mask: Array) -> dict[str, Any]:
    return {"count": len(mask), "bits": base64.b64encode(np.packbits(mask).tobytes()).decode()}


def _unpack(count: int, bits: str) -> Array:
    return np.unpackbits(np.frombuffer(base64.b64decode(bits), np.uint8))[:count].reshape(count) > 0

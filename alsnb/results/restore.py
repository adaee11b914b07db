"""From the entries of a saved fit to its solution. Each is checked, as a file may be edited."""

import base64
from typing import Any

import numpy as np

from alsnb.basis import Basis, renamed
from alsnb.core.polynomial import Frame, Polynomial
from alsnb.core.sums import Sample
from alsnb.errors import InputError, one_of, real_number, whole_number
from alsnb.fitting.equations import Errors
from alsnb.fitting.problem import Compared, Estimate, Options, Solution, given
from alsnb.inference.checks.finding import Finding
from alsnb.inference.diagnosis.causes import findings_of, screened_findings
from alsnb.inference.diagnosis.remedies import CHECKS, examine
from alsnb.inference.diagnosis.verdict import is_trusted, verdict_from, verdict_of
from alsnb.inference.uncertainty.errors import error_kind_of, errors_of, reported_error_kind
from alsnb.numeric import Array, finite_array
from alsnb.results.migrations import upgraded
from alsnb.results.saved_notes import restore_message
from alsnb.results.theta import theta_of
from alsnb.shapes.catalogue import LinearFamily, as_family
from alsnb.shapes.family import POLYNOMIAL, Family
from alsnb.shapes.quadric import QUADRIC

Document = dict[str, Any]


def restore(document: Document) -> Solution:
    """Return the solution. Version 1 has no checks, which are then run on its sample."""
    document = upgraded(document)
    solution, errors, kind = _solution(document), document["errors"], document["error_kind"]
    family, found = solution.family, None
    if _has_errors(errors):
        root = _array("errors", errors["root"], len(solution.polynomial.coefficients), -1)
        _require(root.size, "errors is empty")
        freedom = _optional("freedom", errors.get("freedom")) or np.inf
        found = Errors(root, _optional("The error of sigma", errors["sigma"]), freedom)
        one_of("error_kind", kind, ("independent", "blocks"))
    theta = _array("theta", document["theta"], *[2] * (family.equations == 2), len(family.basis))
    _require(_agree(theta, theta_of(solution)), "theta is not that of the polynomial")
    solution = solution.knowing({theta_of: theta})
    if found is not None:
        solution = solution.knowing({errors_of: found, error_kind_of: kind})
    if document["checks"] is None:
        return solution
    checks = _findings(document["checks"], solution.sample)
    if document["version"] == 2:
        return _judged(solution, checks)
    _require(isinstance(document["verdict"], str), "the verdict is not text")
    verdict = verdict_from(checks, restore_message(document["grounds"]))
    _require(document["trusted"] is is_trusted(checks), "trusted does not follow from the checks")
    return solution.knowing({screened_findings: checks, findings_of: checks, verdict_of: verdict})


def _judged(solution: Solution, saved: dict[str, Finding]) -> Solution:
    """Return the solution with the findings of version 2, which do not say whether they matter.

    The sample and the saved errors tell. A failure that the sample does not show still matters.
    """
    now, findings = examine(solution), {}
    for name, finding in saved.items():
        if finding.failed:
            allowed_for = name == "independence" and reported_error_kind(solution) == "blocks"
            findings[name] = finding._replace(harmless=now[name].harmless or allowed_for)
        else:
            findings[name] = now[name] if now[name].matters else finding
    worded = {k: now[k] if f.failed and now[k].failed else f for k, f in findings.items()}
    return solution.knowing(
        {screened_findings: findings, findings_of: findings, verdict_of: verdict_from(worded)}
    )


def _solution(document: Document) -> Solution:
    model, errors, notes = document["model"], document["errors"], document["notes"]
    family = _family(model, document["basis"])
    options = Options(
        family, fix=model.get("fix"), bounds=model.get("bounds"), **document["options"]
    )
    sample, outliers = (_sample(document[key], family.basis.q) for key in ("sample", "outliers"))
    count = whole_number("n_points", document["n_points"], 1)
    kept = None if document["inliers"] is None else _unpack(**document["inliers"])
    # The inliers of a shape in a picture are edge points, and not the points that were fitted.
    if kept is not None and document.get("remeasured") is not True:
        _require(kept.sum() == count, "the inliers do not add up to n_points")
    _require(sample is None or sample.total == count, "the sample does not stand for n_points")
    _require(isinstance(notes, list), "notes is not text")
    equations = given("they are saved" if _has_errors(errors) else restore_message(errors))
    return Solution(
        options,
        options.problem(family.basis.variables, sample and sample.factors),
        Estimate(_polynomial(document, family), _optional("sigma", document["sigma"]), equations),
        count,
        tuple(map(restore_message, notes)),
        sample,
        kept,
        outliers,
        tuple(Compared(**row) for row in document["comparison"]),
    )


def _has_errors(saved: Any) -> bool:
    """Say whether this entry holds the errors, and not the message that says why there are none."""
    return not isinstance(saved, str) and "parts" not in saved


def saved_key(family: Family) -> str:
    """Return what a file calls a family's model: its name in any dimension, or "" for none."""
    return family.model.key or family.name * family.is_named


def _family(model: Document, saved: Document) -> Family:
    basis = Basis.from_coefficients(saved["coefficients"], saved["multidegrees"])
    basis = renamed(basis, tuple(map(str, saved["variables"])))
    _require(isinstance(model["name"], str), "the model's name is not text")
    if model["family"] in ("", QUADRIC.key):
        return LinearFamily(model["name"], basis, QUADRIC if model["family"] else POLYNOMIAL)
    family = as_family(model["name"], basis.variables)
    _require(saved_key(family) == model["family"], "the model's name and family disagree")
    return family


def _polynomial(document: Document, family: Family) -> Polynomial:
    saved, size = document["polynomial"], family.equations * len(family.monomials)
    frame = Frame(*(_array("frame", document["frame"][k], family.basis.q) for k in Frame._fields))
    coefficients = _array("polynomial", saved["coefficients"], size)
    _require(frame.scale.min() > 0, "the frame's scale is not above 0")
    _require(abs(np.linalg.norm(coefficients) - 1) < 0.5, "the polynomial is not of unit length")
    return Polynomial(
        family.monomials, frame, coefficients, real_number("negligible", saved["negligible"])
    )


def _findings(saved: Document, sample: Sample | None) -> dict[str, Finding]:
    _require(sorted(saved) == sorted(CHECKS), "checks does not list the six")
    findings = {}
    for name, entries in saved.items():
        passed, seen, advice, remedy, rows, harmless = Finding(**entries)
        _require(isinstance(harmless, bool), f"the {name} check does not say if it is harmless")
        texts = isinstance(seen, str | dict) and isinstance(advice, str | dict)
        sound = texts and isinstance(passed, bool | None) and isinstance(remedy, dict | None)
        _require(sound, f"the {name} check is not a verdict, a message and a remedy")
        rows = None if rows is None or sample is None else np.arange(len(sample.points))[rows]
        seen, advice = restore_message(seen), restore_message(advice)
        findings[name] = Finding(passed, seen, advice, remedy, rows, harmless)
    return findings


def _sample(saved: Document | None, q: int) -> Sample | None:
    if saved is None:
        return None
    count = len(saved["points"])
    points = _array("sample", saved["points"], count, q)
    total = whole_number("total", saved["total"], count)
    weights = None if saved["weights"] is None else _array("weights", saved["weights"], count)
    factors = (
        None if saved.get("factors") is None else _array("factors", saved["factors"], count, q, q)
    )
    _require(bool(count or not total), "a sample has no points")
    _require(weights is None or (weights > 0).all(), "a weight is not above 0")
    return Sample(np.asfortranarray(points), weights, total, factors)


def _unpack(count: int, bits: str) -> Array:
    return np.unpackbits(np.frombuffer(base64.b64decode(bits), np.uint8))[:count].reshape(count) > 0


def _agree(saved: Array, derived: Array) -> bool:
    return bool(np.abs(saved - derived).max() <= 1e-6 * np.abs(derived).max())


def _array(name: str, values: Any, *shape: int) -> Array:
    return finite_array(name, values).reshape(shape)


def _optional(name: str, value: Any) -> float | None:
    return None if value is None else real_number(name, value, zero=True)


def _require(holds: Any, otherwise: str) -> None:
    if not holds:
        raise InputError(otherwise)

"""``fit_many``: the core run on many sets at once, and ``fit`` on those that need more."""

from typing import Any

import numpy as np
import xarray as xr

from alsnb.algebra.basis import Basis
from alsnb.algebra.frame import Frame
from alsnb.algebra.polynomial import oriented, quadratic_form
from alsnb.clouds.batches import Block, Sets
from alsnb.clouds.sources import as_cloud
from alsnb.core import estimators
from alsnb.core.kernel import block_sums
from alsnb.core.pencil import Pencil
from alsnb.core.threads import map_in_threads
from alsnb.errors import Caveat, FitError, InputError, one_of, warn_of
from alsnb.estimators.algebraic import SHAKY, negligible
from alsnb.estimators.problem import Problem
from alsnb.geometry.classify import parameters_as
from alsnb.geometry.roles import Role
from alsnb.geometry.shapes import Hyperplane
from alsnb.io.arrays import default_names
from alsnb.models.family import Family
from alsnb.models.named import name_in
from alsnb.numeric import Array
from alsnb.results.record import Record
from alsnb.search.robust import Robust
from alsnb.search.solve import Options, solve

Results = dict[str, Array]
_SOLVED_CELLS = 2**17


def fit_many(
    sets: Any,
    model: int | str | Basis = 2,
    *,
    method: str = "als",
    sigma: float | None = None,
    noise_cov: Any = None,
    noise: Any = "gaussian",
    weights: Any = None,
    norm: Any = "bombieri",
    robust: bool | Robust = False,
    nan_policy: str = "raise",
) -> xr.Dataset:
    """Fit one model to each of many sets of points, with the options and results of `fit`.

    ``sets`` is an array ``(..., N, q)``, a DataArray whose other dimensions and coordinates
    carry through, or a list of sets of any lengths, such as OpenCV's contours.

    The Dataset has ``theta``, ``sigma``, ``n_points``, ``ok``, ``reason``, ``note``, and for
    degrees 1 and 2 ``kind`` and the shape's parameters. A set that fails has ``ok`` False, a
    reason, and NaN for numbers. So has the shape of a conic or quadric that is not closed.

    Examples
    --------
    >>> square = np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])
    >>> found = fit_many([square, 2 * square, square[:2]], "circle")
    >>> found.ok.values, found.radius.values.round(6)
    (array([ True,  True, False]), array([ 1.,  2., nan]))
    """
    if isinstance(model, str) and model == "auto":
        raise InputError('fit_many needs one model for all sets, so it does not take model="auto".')
    one_of("nan_policy", nan_policy, ("raise", "omit"))
    source = Sets(sets, weights)
    names = source.names or default_names(_usual_dimension(model))
    options = Options(model, method, sigma, noise_cov, noise, norm, robust)
    problem = options.problem(names)
    table = _empty_table(problem.family, len(source.points))

    if method in ("als", "ols") and not robust and not problem.family.curved:
        for places, results in _fit_together(source, problem):
            for name, values in results.items():
                table[name][places] = values
    caveats = 0
    for k in np.flatnonzero(~table["ok"]).tolist():
        try:
            cloud = as_cloud(
                source.points[k], None if source.weights is None else source.weights[k], nan_policy
            )
            if isinstance(source.points, list) and cloud.names != names:
                raise InputError(f"This set has the columns {cloud.names}, and most have {names}.")
            cloud.names = names
            outcome = solve(cloud, options)
            _enter(table, k, Record(outcome))
            caveats += any(isinstance(note, Caveat) for note in outcome.notes)
        except (InputError, FitError) as error:
            table["reason"][k] = str(error)
    if caveats:
        warn_of([Caveat(f'{caveats:,} of the fits come with a caveat. Read the result\'s "note".')])

    dims = {name: role.dims for name, role in _listed(problem.family)[1].items()} | {
        "theta": ("term",)
    }
    data = {
        name: (
            source.dims + dims.get(name, ()),
            (values.astype(str) if name == "kind" else values).reshape(
                source.shape + values.shape[1:]
            ),
        )
        for name, values in table.items()
    }
    coords = {
        **source.coords,
        "term": list(problem.basis.terms),
        "variable": list(problem.basis.variables),
    }
    return xr.Dataset(data, coords, {"model": problem.family.name, "method": method})


def _usual_dimension(model: Any) -> int:
    """Return the dimension to assume when no set has any points."""
    if isinstance(model, Basis):
        return model.q
    return 3 if model in ("plane", "sphere", "ellipsoid", "quadric") else 2


def _listed(family: Family) -> tuple[str, dict[str, Role]]:
    """Return the kind of shape whose parameters are listed, and their roles."""
    usual, q = family.usual_shape, family.basis.q
    if usual is None:
        return "", {}
    flat = usual is Hyperplane and q < 4
    return name_in(q, "hyperplane") if flat else usual.__name__.lower(), usual.roles


def _empty_table(family: Family, count: int) -> Results:
    kind, roles = _listed(family)
    sizes = {"theta": (len(family.basis),), "sigma": ()}
    sizes |= {name: (family.basis.q,) * len(role.dims) for name, role in roles.items()}
    table = {name: np.full((count, *size), np.nan) for name, size in sizes.items()}
    table |= {"n_points": np.zeros(count, int), "ok": np.zeros(count, bool)}
    texts = ("reason", "note", "kind") if kind else ("reason", "note")
    return table | {name: np.full(count, "", object) for name in texts}


def _enter(table: Results, k: int, record: Record) -> None:
    outcome, (kind, roles) = record.outcome, _listed(record.family)
    row = {"theta": record.theta, "n_points": outcome.n_points, "ok": True}
    row |= {
        "note": " ".join(outcome.notes),
        "sigma": np.nan if record.sigma is None else record.sigma,
    }
    if kind and record.shape is not None:
        row["kind"] = record.shape.kind
        if record.shape.kind == kind:
            row |= {name: getattr(record.shape, name) for name in roles}
    for name, value in row.items():
        table[name][k] = value


def _fit_together(source: Sets, problem: Problem) -> list[tuple[Array, Results]]:
    """Return results for the sets that need no more than the core's first answer."""
    support = problem.family.monomials.doubled

    def measure(block: Block) -> tuple[Array, ...]:
        points = np.moveaxis(np.array(np.moveaxis(block.points, -1, 0), float, order="C"), 0, -1)
        with np.errstate(all="ignore"):
            frame = Frame.around(points, block.weights)
            sums = block_sums(points, block.weights, frame, support)
        counts = np.full(len(points), points.shape[1])
        if block.weights is not None:
            counts = (block.weights > 0).sum(1) * (block.weights >= 0).all(1)
        usable = np.isfinite(sums).all(1) & (counts >= problem.family.size)
        return tuple(part[usable] for part in (block.places, counts, *frame, sums))

    def finish(rows: slice) -> tuple[Array, Results]:
        with np.errstate(all="ignore"):
            good, results = _solve(problem, Frame(centers[rows], scales[rows]), sums[rows])
        results["n_points"] = counts[rows]
        return places[rows][good], {name: values[good] for name, values in results.items()}

    measured = map_in_threads(measure, list(source.blocks()))
    if not measured:
        return []
    places, counts, centers, scales, sums = map(np.concatenate, zip(*measured, strict=True))
    size = max(_SOLVED_CELLS // len(problem.family.monomials) ** 2 // problem.basis.degree, 1)
    return map_in_threads(finish, [slice(k, k + size) for k in range(0, len(places), size)])


def _solve(problem: Problem, frame: Frame, sums: Array) -> tuple[Array, Results]:
    family, space, ols = problem.family, problem.family.space, problem.method == "ols"
    norm = space.norm(problem.norm)
    pencil = Pencil.of(space, frame, sums, problem.noise)
    try:
        y, t, gap = estimators.solve(pencil, space, frame, 0.0 if ols else problem.sigma, norm)
    except FitError:  # Some set overflows, and fit will say which.
        return np.zeros(len(sums), bool), {}
    coefficients = oriented(space.monomials, (pencil.span @ y[..., None])[..., 0])
    matrix, length = space.unit_theta_map(frame, coefficients, norm)
    theta = (matrix @ coefficients[..., None])[..., 0]
    tolerance = negligible(frame, gap)
    good = np.isfinite(t) & (tolerance <= SHAKY) & np.isfinite(length)
    sigma = pencil.unit * np.sqrt(np.maximum(t, 0)) if problem.sigma is None else problem.sigma
    results = {"theta": theta, "sigma": np.full(len(t), np.nan if ols else sigma), "ok": good}
    if family.usual_shape is not None:
        form = quadratic_form(space.monomials, np.where(good[:, None], coefficients, 1))
        listed, found = parameters_as(family.usual_shape, form, frame, tolerance)
        return good & listed, results | found | {
            "kind": np.full(len(t), _listed(family)[0], object)
        }
    return good, results

"""``fit_many``: the core run on many sets at once, and ``fit`` on those that need more."""

from typing import Any

import numpy as np
import xarray as xr

from alsnb.algebra.basis import Basis
from alsnb.algebra.frame import Frame
from alsnb.algebra.polynomial import quadratic_form
from alsnb.core.estimators import oriented, solve
from alsnb.core.kernel import block_sums
from alsnb.core.noise import as_noise
from alsnb.core.pencil import Pencil, unit_theta_map
from alsnb.core.threads import map_in_threads
from alsnb.errors import Caveat, FitError, InputError, one_of, warn_of
from alsnb.fitting.algebraic import SHAKY, negligible
from alsnb.fitting.api import fit_cloud
from alsnb.fitting.batches import Block, Sets
from alsnb.fitting.models import Model, as_model, name_in
from alsnb.fitting.problem import Problem
from alsnb.fitting.result import Fit
from alsnb.fitting.robust import Robust
from alsnb.fitting.sources import as_cloud
from alsnb.fitting.storage import PARAMETER_DIMS
from alsnb.geometry import classify
from alsnb.geometry.shapes import angle_of, canonical_axes
from alsnb.io.arrays import default_names
from alsnb.numeric import Array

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
    noise_model = as_noise(len(names), noise_cov, noise)
    problem = Problem.of(as_model(model, names), method, sigma, noise_model, norm)
    table = _empty_table(problem.model, len(source.points))

    if method in ("als", "ols") and not robust:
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
            fit = fit_cloud(cloud, model, method, sigma, noise_cov, noise, norm, robust)
            _enter(table, k, fit)
            caveats += any(isinstance(note, Caveat) for note in fit._notes)
        except (InputError, FitError) as error:
            table["reason"][k] = str(error)
    if caveats:
        warn_of([Caveat(f'{caveats:,} of the fits come with a caveat. Read the result\'s "note".')])

    dims = PARAMETER_DIMS | {"theta": ("term",)}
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
    return xr.Dataset(data, coords, {"model": problem.model.name, "method": method})


def _usual_dimension(model: Any) -> int:
    """Return the dimension to assume when no set has any points."""
    if isinstance(model, Basis):
        return model.q
    return 3 if model in ("plane", "sphere", "ellipsoid", "quadric") else 2


def _family(model: Model) -> str:
    """Return the family of shapes whose parameters the results list."""
    if model.basis.degree > 2 or model.basis.q == 1:
        return ""
    return (
        "hyperplane"
        if model.basis.degree == 1
        else "sphere"
        if model.basis._is_round
        else "ellipsoid"
    )


def _empty_table(model: Model, count: int) -> Results:
    q, family = model.basis.q, _family(model)
    parameters: dict[str, dict[str, tuple[int, ...]]] = {
        "hyperplane": {"normal": (q,), "offset": ()},
        "sphere": {"center": (q,), "radius": ()},
        "ellipsoid": {
            "center": (q,),
            "semi_axes": (q,),
            "axes": (q, q),
            **({"angle": ()} if q == 2 else {}),
        },
    }
    shapes = {"theta": (len(model.basis),), "sigma": (), **parameters.get(family, {})}
    table = {name: np.full((count, *shape), np.nan) for name, shape in shapes.items()}
    texts = {
        name: np.full(count, "", object) for name in ("reason", "note", *["kind"] * bool(family))
    }
    return {**table, "n_points": np.zeros(count, int), "ok": np.zeros(count, bool), **texts}


def _enter(table: Results, k: int, fit: Fit) -> None:
    row = {"theta": fit._theta, "n_points": fit.n_points, "ok": True, "note": " ".join(fit._notes)}
    row["sigma"] = np.nan if fit.sigma is None else fit.sigma
    if "kind" in table:
        row["kind"] = fit.shape.kind
        if fit.shape.kind == _kind(fit._problem.model):
            row |= {
                name: getattr(fit.shape, name) for name in table.keys() - row.keys() - {"reason"}
            }
    for name, value in row.items():
        table[name][k] = value


def _kind(model: Model) -> str:
    q, family = model.basis.q, _family(model)
    return family if q > 3 else name_in(q, family)


def _fit_together(source: Sets, problem: Problem) -> list[tuple[Array, Results]]:
    """Return results for the sets that need no more than the core's first answer."""
    support = problem.basis._monomials.doubled

    def measure(block: Block) -> tuple[Array, ...]:
        points = np.moveaxis(np.array(np.moveaxis(block.points, -1, 0), float, order="C"), 0, -1)
        with np.errstate(all="ignore"):
            frame = Frame.around(points, block.weights)
            sums = block_sums(points, block.weights, frame, support)
        counts = np.full(len(points), points.shape[1])
        if block.weights is not None:
            counts = (block.weights > 0).sum(1) * (block.weights >= 0).all(1)
        usable = np.isfinite(sums).all(1) & (counts >= len(problem.basis) - 1)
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
    size = max(_SOLVED_CELLS // len(problem.basis._monomials) ** 2 // problem.basis.degree, 1)
    return map_in_threads(finish, [slice(k, k + size) for k in range(0, len(places), size)])


def _solve(problem: Problem, frame: Frame, sums: Array) -> tuple[Array, Results]:
    basis, norm, ols = problem.basis, problem.basis._norm(problem.norm), problem.method == "ols"
    pencil = Pencil.of(basis, frame, sums, problem.noise)
    try:
        y, t, gap = solve(pencil, basis, frame, 0.0 if ols else problem.sigma, norm)
    except FitError:  # Some set overflows, and fit will say which.
        return np.zeros(len(sums), bool), {}
    coefficients = oriented(basis._monomials, (pencil.span @ y[..., None])[..., 0])
    matrix, length = unit_theta_map(basis, frame, coefficients, norm)
    theta = (matrix @ coefficients[..., None])[..., 0]
    tolerance = negligible(frame, gap)
    good = np.isfinite(t) & (tolerance <= SHAKY) & np.isfinite(length)
    sigma = (
        pencil.unit * np.sqrt(np.maximum(t, 0))
        if problem.sigma is None
        else np.full(len(t), problem.sigma)
    )
    results = {"theta": theta, "sigma": sigma * (np.nan if ols else 1), "ok": good}
    if family := _family(problem.model):
        form = quadratic_form(basis._monomials, np.where(good[:, None], coefficients, 1))
        parameters = _parameters(family, form, frame, tolerance)
        good = good & np.isfinite(parameters.get("radius", parameters.get("semi_axes", t))).reshape(
            len(t), -1
        ).all(1)
        results |= {**parameters, "kind": np.full(len(t), _kind(problem.model), object)}
    return good, results


def _parameters(family: str, form: Array, frame: Frame, tolerance: Array) -> Results:
    """Return each set's shape, with a length of NaN where it is of another kind."""
    if family == "hyperplane":
        return dict(
            zip(("normal", "offset"), classify.hyperplane_parameters(form, frame), strict=True)
        )
    if family == "sphere":
        return dict(
            zip(
                ("center", "radius"),
                classify.sphere_parameters(form, frame, tolerance),
                strict=True,
            )
        )
    squares = classify.Squares.of(form, tolerance)
    closed = squares.is_ellipsoid
    squares.values[~closed], squares.level[~closed] = 1, 1
    center, semi_axes, axes = classify.ellipsoid_parameters(squares, frame)
    semi_axes[~closed] = np.nan
    axes = canonical_axes(axes)
    angle = {"angle": angle_of(axes)} if axes.shape[-1] == 2 else {}
    return {"center": center, "semi_axes": semi_axes, "axes": axes, **angle}

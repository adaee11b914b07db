"""``find_shapes``: a scan or a picture in, a fit for each shape in it out."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from alsnb.errors import InputError, real_number, warn_of, whole_number
from alsnb.fitting.clouds import as_cloud
from alsnb.fitting.problem import Options, Solution
from alsnb.io.choices import Tag
from alsnb.io.columns import Columns
from alsnb.io.images import is_image
from alsnb.notes import Call, Caveat
from alsnb.numeric import Array, finite_array, frozen
from alsnb.results.found.result import Found
from alsnb.results.found.search import Search
from alsnb.results.found.table import columns_of
from alsnb.search.cloud import solve_near, solve_several
from alsnb.search.edges.source import as_picture
from alsnb.search.picture import shape_at, solve_picture
from alsnb.shapes.catalogue import as_family


def find_shapes(
    source: Any,
    model: Any,
    n: int | None = None,
    *,
    bounds: Mapping[str, Any] | None = None,
    threshold: float | None = None,
    seed: int = 0,
    connected: bool = False,
    near: Any = None,
    fix: Mapping[str, Any] | None = None,
    trace: str | None = None,
    blur: float | None = None,
    pixel_size: float | None = None,
    noise_cov: Any = None,
    columns: Columns = None,
    tag: Tag = None,
    coordinates: str | None = None,
    progress: bool = True,
) -> Found:
    """Find the shapes among points or in a picture, and fit each to its own points.

    It needs no threshold and no count: a shape is reported if it is unlikely to be chance.
    The result is a sequence of `Fit`, the best supported first, with ``labels``,
    ``to_dataframe()``, ``plot()`` and ``save()``.

    Parameters
    ----------
    source
        Points, as for `fit`; an image file; or what `edge_points` returns. An array is always
        points. Rows that hold NaN or infinity get the label -1.
    model
        A model of `fit`, or a list of them. Each shape takes the simplest that fits it.
    n
        The most shapes to return.
    bounds, fix
        As for `fit`, for each model that has such a parameter. A shape outside the bounds is
        left out.
    threshold
        The farthest that a point lies from its shape. By default each shape finds its own.
    seed
        The same seed gives the same shapes.
    connected
        Whether separate faces on one surface are separate shapes. It is for points, not pictures.
    near
        A place. Only the best shape through it is returned, even if it could be chance.
    trace, blur, pixel_size
        As for `edge_points`. With ``pixel_size``, all lengths are in its units, those of
        ``bounds``, ``fix`` and ``threshold`` too.
    noise_cov, columns, tag, coordinates
        As for `fit`.
    progress
        Whether a search that takes over 3 seconds shows a bar.

    Examples
    --------
    >>> turn = np.linspace(0, 6, 50)
    >>> ring = np.c_[np.cos(turn), np.sin(turn)]
    >>> found = find_shapes(np.vstack([ring[::2], 3 * ring + 1]), "circle")
    >>> [round(fit.shape.radius, 6) for fit in found]
    [3.0, 1.0]
    """
    n = None if n is None else whole_number("n", n, 1)
    threshold = None if threshold is None else real_number("threshold", threshold)
    seed = whole_number("seed", seed)
    as_table = any(each is not None for each in (columns, tag, coordinates))
    if as_table and is_image(source):
        raise InputError("A picture has only pixels, so leave columns, tag and coordinates out.")
    if picture := as_picture(None if as_table else source, trace, blur, pixel_size):
        names: tuple[str, ...] = ("x", "y")
        points, choices = picture.points, _choices(model, names, noise_cov, fix, bounds)
        if near is None:
            solutions, labels = solve_picture(picture, choices, n, threshold, seed, progress)
        else:
            solution = shape_at(picture, _place(near, names).tolist(), choices)
            solutions, labels = _alone(solution, len(points))
    else:
        read = as_cloud(source, None, "raise", columns, tag=tag, coordinates=coordinates)
        whole = read.in_memory(Call("find_shapes"))
        names, points, cloud = whole.names, whole.values, whole.usable(omit=True)
        choices = _choices(model, names, noise_cov, fix, bounds)
        if near is None:
            solutions, places = solve_several(
                cloud, choices, n, threshold, seed, progress, connected
            )
        else:
            solutions, places = solve_near(cloud, choices, _place(near, names), threshold, seed)
        labels = np.full(len(points), -1)
        labels[slice(None) if cloud.kept is None else cloud.kept] = places
        notes = [note for note in whole.notes if not isinstance(note, Caveat)]  # Such as a map's.
        solutions = [replace(each, notes=(*notes, *each.notes)) for each in solutions]
        warn_of(cloud.notes)
    families = [options.problem(names).family for options in choices]
    models = tuple(family.name for family in families)
    search = Search(solutions, names, frozen(points), labels, models, columns_of(families, names))
    if picture:
        search = search._replace(picture=picture.pixels, pixel_size=picture.pixel_size)
    return Found(search)


def _place(near: Any, names: tuple[str, ...]) -> Array:
    place = finite_array("near", near)
    if place.shape != (len(names),):
        raise InputError(f"near must be one place, with {len(names)} coordinates; got {near!r}.")
    return place


def _alone(solution: Solution | None, count: int) -> tuple[list[Solution], Array]:
    if solution is None or solution.kept is None:
        return [], np.full(count, -1)
    return [replace(solution, kept=None)], np.where(solution.kept, 0, -1)


def _choices(
    model: Any, names: tuple[str, ...], noise_cov: Any, fix: Any, bounds: Any
) -> list[Options]:
    """Return the options for each model, with those restrictions that name its parameters."""
    models = list(model) if isinstance(model, list | tuple) else [model]
    if not models or any(isinstance(each, str) and each == "auto" for each in models):
        raise InputError('Name the shapes to look for, as in "circle" or ["plane", "cylinder"].')
    shapes = [as_family(each, names).usual_shape for each in models]
    known = {name for shape in shapes if shape for name in shape.roles}

    def own(given: Any, shape: Any) -> Any:
        if not isinstance(given, Mapping) or not known.issuperset(given):
            return given  # It is refused with its cause later.
        return {
            name: value for name, value in given.items() if shape and name in shape.roles
        } or None

    return [
        Options(each, noise_cov=noise_cov, fix=own(fix, shape), bounds=own(bounds, shape))
        for each, shape in zip(models, shapes, strict=True)
    ]

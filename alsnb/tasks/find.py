"""``find_shapes``: a scan or a picture in, a fit for each shape in it out."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from alsnb.clouds.cloud import ArrayCloud
from alsnb.clouds.sources import as_cloud
from alsnb.errors import InputError, real_number, warn_of, whole_number
from alsnb.fitting.solve import Options
from alsnb.io.choices import Tag
from alsnb.io.columns import Columns
from alsnb.io.images import find_edges, is_image, read_image
from alsnb.models.named import as_family
from alsnb.results.found import Found
from alsnb.search.several import solve_several


def find_shapes(
    source: Any,
    model: Any,
    n: int | None = None,
    *,
    bounds: Mapping[str, Any] | None = None,
    threshold: float | None = None,
    seed: int = 0,
    fix: Mapping[str, Any] | None = None,
    noise_cov: Any = None,
    columns: Columns = None,
    tag: Tag = None,
    progress: bool = True,
) -> Found:
    """Find the shapes among points or in a picture, and fit each to its own points.

    It needs no threshold and no count: a shape is reported if it is unlikely to be chance.
    The result is a sequence of `Fit`, the best supported first, with ``labels``,
    ``to_dataframe()`` and ``plot()``.

    Parameters
    ----------
    source
        Points, as for `fit`, or an image file. An array is always points: pass pixels through
        `edge_points`. Rows that hold NaN or infinity get the label -1.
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
    noise_cov, columns, tag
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
    picture = read_image(source) if is_image(source) else None
    if picture is None:
        whole = as_cloud(source, None, "raise", columns, tag=tag).in_memory("find_shapes")
    else:
        whole = ArrayCloud(find_edges(picture), ("x", "y"))
    choices = _choices(model, whole.names, noise_cov, fix, bounds)
    cloud = whole.usable(omit=True)
    outcomes, places = solve_several(
        cloud, choices, n, threshold, whole_number("seed", seed), progress
    )
    labels = np.full(len(whole.values), -1)
    labels[slice(None) if cloud.kept is None else cloud.kept] = places
    warn_of(cloud.notes)
    families = [options.problem(whole.names).family for options in choices]
    return Found(outcomes, labels, whole.values, families, picture)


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

"""``form_error``: straightness, flatness, roundness, sphericity and cylindricity."""

from typing import Any

import numpy as np

from alsnb.errors import InputError, one_of, real_number, warn_of
from alsnb.fitting.clouds import as_cloud
from alsnb.fitting.form.references import SIDES, find_reference
from alsnb.fitting.problem import Options
from alsnb.fitting.solve import solve
from alsnb.geometry.profiles import Feature
from alsnb.io.choices import Tag
from alsnb.io.columns import Columns
from alsnb.notes import Option
from alsnb.numeric import frozen
from alsnb.results.form import CHARACTERISTICS, FormError, Profile


def form_error(
    points: Any,
    model: str,
    reference: str = "zone",
    *,
    tolerance: float | None = None,
    sigma: float | None = None,
    nan_policy: str = "raise",
    columns: Columns = None,
    tag: Tag = None,
    coordinates: str | None = None,
) -> FormError:
    """Measure how far points depart from a perfect shape. Every point counts.

    Parameters
    ----------
    points
        Points in 2-D or 3-D, as an array, a table or a path.
    model
        ``"line"``, ``"plane"``, ``"circle"``, ``"sphere"`` or ``"cylinder"``.
    reference
        What the width is measured from: ``"zone"`` (the minimum zone of ISO 1101),
        ``"least-squares"``, or for a round shape ``"inscribed"`` or ``"circumscribed"``.
    tolerance
        The largest width that is allowed. The result says whether it is met.
    sigma
        The instrument's noise. By default it is estimated from neighbouring points. It decides
        only whether noise alone could explain the width.
    nan_policy, columns, tag, coordinates
        As for `fit`.

    Examples
    --------
    >>> form = form_error([[0, 0], [1, 0.1], [2, 0.3], [3, 0.1], [4, 0]], "line")
    >>> round(form.width, 6), form.contacts.tolist()
    (0.3, [0, 2, 4])
    """
    one_of("model", model, CHARACTERISTICS)
    one_of("reference", reference, SIDES)
    if model in ("line", "plane") and len(SIDES[reference]) == 1:
        raise InputError(
            f"No {model} is {reference}. ",
            Option("reference", "zone", "Use"),
            " or ",
            Option("reference", "least-squares"),
            ".",
        )
    tolerance = None if tolerance is None else real_number("tolerance", tolerance)
    sigma = None if sigma is None else real_number("sigma", sigma, zero=True)

    source = as_cloud(
        points, nan_policy=nan_policy, columns=columns, tag=tag, coordinates=coordinates
    )
    cloud = source.in_memory("An error of form")
    if len(cloud.names) > 3:
        raise InputError(
            f"An error of form needs points in 2-D or 3-D; these have {len(cloud.names)} "
            "coordinates. Pick two or three ",
            Option("columns", verb="with"),
            ".",
        )
    solution = solve(cloud, Options(model, "geometric"))
    family, values = solution.family, np.array(cloud.values, float, order="F")
    fitted = family.shape(solution.polynomial)
    if not isinstance(fitted, Feature) or fitted.kind != model:
        flat = "line" if model == "circle" else "plane"
        raise InputError(f'These points lie on no {model}. If they are flat, use "{flat}".')

    feature, deviations, contacts, proven = find_reference(fitted, values, reference)
    kept = np.ones(len(values), bool) if cloud.kept is None else cloud.kept
    rows, spare = np.flatnonzero(kept), len(values) > family.least_points
    profile = Profile(
        values, deviations, rows, len(kept), cloud.names, sigma, spare, solution.notes
    )
    warn_of(solution.notes)
    return FormError(feature, reference, frozen(rows[contacts], int), proven, tolerance, profile)

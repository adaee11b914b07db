"""The result of `form_error`, and its report."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from alsnb.fitting.form.roughness import NoiseWidth, noise_width
from alsnb.geometry.profiles import Feature
from alsnb.notes import Message
from alsnb.numeric import Array
from alsnb.results.entries import with_power
from alsnb.results.report import Field, Report
from alsnb.results.result import Result
from alsnb.results.tables import as_table, rows_for
from alsnb.shapes.queries import section
from alsnb.shapes.roles import Role, label_of

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

CHARACTERISTICS = {
    "line": "straightness",
    "plane": "flatness",
    "circle": "roundness",
    "sphere": "sphericity",
    "cylinder": "cylindricity",
}
_CONTACTS_SHOWN = 12
_DIGITS = 6  # Of the width. The feature's lengths are shown to its fourth digit.


@dataclass(frozen=True, eq=False, repr=False)
class FormError(Result):
    """How far some points depart from a perfect shape. It shows as a report.

    Attributes
    ----------
    shape
        The reference feature. For the minimum zone, it runs midway between the zone's sides.
    reference
        ``"zone"``, ``"least-squares"``, ``"inscribed"`` or ``"circumscribed"``.
    contacts
        The rows of the points that touch the zone, or the inscribed or circumscribed feature.
    is_global
        True if no better reference exists. False if it is the best that a local search found.
    tolerance
        The largest width that is allowed, if one was given.
    """

    shape: Feature
    reference: str
    contacts: Array
    is_global: bool
    tolerance: float | None
    _profile: Profile

    @property
    def characteristic(self) -> str:
        """What the width is called, such as "roundness" or "flatness"."""
        return CHARACTERISTICS[self.shape.kind]

    @cached_property
    def width(self) -> float:
        """From the lowest point to the highest. For a line in space, the zone's diameter."""
        found = self._profile.deviations
        return float(np.ptp(found) if section(self.shape).has_sides else 2 * found.max())

    @property
    def deviations(self) -> Array:
        """Each row's distance from `shape`: positive outside, or along the normal.

        It is NaN for a row that was omitted.
        """
        found = np.full(self._profile.total, np.nan)
        found[self._profile.rows] = self._profile.deviations
        return found

    @property
    def within_tolerance(self) -> bool | None:
        """Whether the width is at most the tolerance; None if none was given."""
        return None if self.tolerance is None else self.width <= self.tolerance

    @property
    def sigma(self) -> float:
        """The noise, as given or as estimated from the differences between neighbours."""
        return self._noise.sigma

    @property
    def within_noise(self) -> bool:
        """Whether noise alone could make a perfect shape look this wide."""
        return self.width <= self._noise.limit

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know about this result, in plain sentences."""
        return (*map(str, self._profile.notes), *_doubts(self))

    def plot(self) -> Figure:
        """Return a figure of the magnified deviations, with the zone and its contacts."""
        from alsnb.plots.form import draw_form

        return draw_form(self).figure()

    def to_dict(self) -> dict[str, Any]:
        """Return the results as plain values, for JSON."""
        parameters = {k: np.asarray(v).tolist() for k, v in self.shape.parameters().items()}
        names = "characteristic reference width tolerance within_tolerance sigma within_noise"
        return {name: getattr(self, name) for name in names.split()} | {
            "is_global": self.is_global,
            "n_points": len(self._profile.points),
            "shape": {"kind": self.shape.kind, **parameters},
            "contacts": self.contacts.tolist(),
            "notes": list(self.notes),
        }

    def _report(self, whole: bool) -> Report:
        what = f"{len(self._profile.points):,} points in {', '.join(self._profile.names)}"
        return Report(f"{self.characteristic.capitalize()} of {what}", list(_fields(self)))

    def _table(self, unit: str) -> pd.DataFrame:
        rows = rows_for(f"{self.characteristic} ({reference_name(self)})", self.width, unit=unit)
        if self.tolerance is not None:
            rows += rows_for("tolerance", self.tolerance, unit=unit)
        for name, values in self.shape.parameters().items():
            rows += rows_for(name, values, unit=with_power(unit, self.shape.power_of(name)))
        return as_table(rows)

    @cached_property
    def _noise(self) -> NoiseWidth:
        return noise_width(self.shape, self._profile.points, self._profile.sigma)


@dataclass(frozen=True, eq=False)
class Profile:
    """The points that were used, which are these ``rows`` of the caller's ``total``."""

    points: Array
    deviations: Array
    rows: Array
    total: int
    names: tuple[str, ...]
    sigma: float | None
    has_spare_points: bool
    notes: tuple[Message, ...]


def profile_of(form: FormError) -> Profile:
    return form._profile


def reference_name(form: FormError) -> str:
    return "minimum zone" if form.reference == "zone" else f"{form.reference} {form.shape.kind}"


def _fields(form: FormError) -> Iterator[Field]:
    yield Field(form.characteristic, f"{form.width:.{_DIGITS}g}")
    if form.tolerance is not None:
        verdict = "within it" if form.within_tolerance else "over it"
        yield Field("tolerance", f"{form.tolerance:g}; the width is {verdict}")
    yield Field("reference", reference_name(form))
    size = np.abs(form._profile.points[0] - form._profile.points[-1]).max() or 1
    decimals = max(3 - int(np.floor(np.log10(max(form.width, 1e-8 * size)))), 0)
    for name, values in form.shape.parameters().items():
        places = 7 if form.shape.roles[name] is Role.DIRECTION else decimals
        shown = (f"{round(value, places) + 0.0:.{places}f}" for value in np.atleast_1d(values))
        yield Field(label_of(name), ", ".join(shown))
    rows, more = form.contacts[:_CONTACTS_SHOWN], len(form.contacts) - _CONTACTS_SHOWN
    listed = ", ".join(map(str, rows)) + f" and {more:,} more" * (more > 0)
    yield Field("contacts", f"rows {listed}", "counting from 0")
    yield from (Field("note", note) for note in (*form._profile.notes, *_doubts(form)))


def _doubts(form: FormError) -> Iterator[str]:
    profile, kind = form._profile, form.shape.kind
    if len(form.contacts) == len(profile.points) and not profile.has_spare_points:
        yield (
            f"Some {kind} passes through any {len(form.contacts)} points, so they "
            "say nothing of its form. Measure more points."
        )
    elif form.within_noise and form.width:
        advice = " If the instrument is better than that, give its noise as sigma."
        yield (
            f"Noise alone could explain this width. Noise of {form.sigma:.2g} can make a perfect "
            f"{kind} look up to {form._noise.limit:.2g} wide.{advice * (profile.sigma is None)}"
        )
    if not form.is_global:
        yield (
            f"This is the best {kind} that a local search found. The width holds "
            "for every point, but a slightly better reference has not been ruled out."
        )

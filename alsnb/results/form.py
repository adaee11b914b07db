"""The result of `form_error`, and its report."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from alsnb.geometry.profiles import Feature
from alsnb.geometry.roles import Role, label_of
from alsnb.geometry.space_curves import Line3D
from alsnb.inference.residuals.roughness import NoiseWidth, noise_width
from alsnb.numeric import Array
from alsnb.results.report import lines_as_html, lines_as_text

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
class FormError:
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
        return float(2 * found.max() if isinstance(self.shape, Line3D) else np.ptp(found))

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
        notes = [str(note) for note in self._profile.notes]
        if len(self.contacts) == len(self._profile.points) and not self._profile.has_spare_points:
            notes.append(
                f"Some {self.shape.kind} passes through any {len(self.contacts)} points, so they "
                "say nothing of its form. Measure more points."
            )
        elif self.within_noise and self.width:
            advice = " If the instrument is better than that, give its noise as sigma."
            notes.append(
                f"Noise alone could explain this width. Noise of {self.sigma:.2g} can make a "
                f"perfect {self.shape.kind} look up to {self._noise.limit:.2g} wide."
                + advice
                * (self._profile.sigma is None)
            )
        if not self.is_global:
            notes.append(
                f"This is the best {self.shape.kind} that a local search found. The width holds "
                "for every point, but a slightly better reference has not been ruled out."
            )
        return tuple(notes)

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

    def __repr__(self) -> str:
        return lines_as_text(title(self), _fields(self))

    def _repr_html_(self) -> str:
        return as_html(self)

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
    notes: tuple[str, ...]


def profile_of(form: FormError) -> Profile:
    return form._profile


def title(form: FormError) -> str:
    profile = form._profile
    what = f"{len(profile.points):,} points in {', '.join(profile.names)}"
    return f"{form.characteristic.capitalize()} of {what}"


def reference_name(form: FormError) -> str:
    return "minimum zone" if form.reference == "zone" else f"{form.reference} {form.shape.kind}"


def as_html(form: FormError) -> str:
    return lines_as_html(title(form), _fields(form))


def _fields(form: FormError) -> list[tuple[str, str]]:
    lines = [(form.characteristic, f"{form.width:.{_DIGITS}g}")]
    if form.tolerance is not None:
        verdict = "within it" if form.within_tolerance else "over it"
        lines.append(("tolerance", f"{form.tolerance:g}; the width is {verdict}"))
    lines.append(("reference", reference_name(form)))
    size = np.abs(form._profile.points[0] - form._profile.points[-1]).max() or 1
    decimals = max(3 - int(np.floor(np.log10(max(form.width, 1e-8 * size)))), 0)
    for name, values in form.shape.parameters().items():
        places = 7 if form.shape.roles[name] is Role.DIRECTION else decimals
        shown = (f"{round(value, places) + 0.0:.{places}f}" for value in np.atleast_1d(values))
        lines.append((label_of(name), ", ".join(shown)))
    rows, more = form.contacts[:_CONTACTS_SHOWN], len(form.contacts) - _CONTACTS_SHOWN
    listed = ", ".join(map(str, rows)) + f" and {more:,} more" * (more > 0)
    lines.append(("contacts", f"rows {listed} (counting from 0)"))
    return lines + [("note", note) for note in form.notes]

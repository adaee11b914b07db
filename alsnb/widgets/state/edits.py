"""The fitting panel's points, and the changes to them that Undo takes back."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import traitlets

from alsnb.core.multidegrees import default_names
from alsnb.core.noise import has_point_noise
from alsnb.errors import InputError, quoted, real_number
from alsnb.geometry.regions import facing, inside_outline
from alsnb.io.columns import find_columns
from alsnb.numeric import Array, finite_array, frozen
from alsnb.widgets.state.origin import READING, Origin, read
from alsnb.widgets.state.selection import Cut, Selection, Slab, axes_of
from alsnb.widgets.state.traits import Whole

DATA = ("points", "weights", "point_sigma", "frames", "excluded", "slab", "nan_policy", "scale")
_REMEMBERED = (
    *("origin", "points", "weights", "point_sigma", "frames", "_cuts", "excluded", "slab"),
    *("truth", "scale", "unit"),
)
_BY_ROW = ("weights", "point_sigma", "frames", "excluded")
_UNDO_STEPS = 100
_UNDO_BYTES = 2 * 10**8


class EditablePoints(traitlets.HasTraits):
    """Any change ends in one call of ``_update``."""

    points: Any = Whole()
    excluded: Any = Whole()
    weights: Any = Whole()
    point_sigma: Any = Whole()
    noise_cov: Any = Whole()
    slab: Any = Whole()
    nan_policy: Any = Whole("raise")
    truth: Any = Whole()
    frames: Any = Whole()
    scale: Any = Whole(1.0)
    unit = traitlets.Unicode()

    def _begin(self, watched: Iterable[str]) -> None:
        self.origin, self._assigned = Origin(), Origin()
        self._selection: Selection | None = None
        self._cuts: tuple[Array | None, tuple[Cut, ...]] = None, ()  # A mask, and what made it.
        self._history: list[dict[str, Any]] = []
        self._editing = False
        self.observe(self._changed, [*DATA, "truth", "unit", *watched])

    @property
    def names(self) -> tuple[str, ...]:
        """The coordinates that are fitted: all, or those that a slice leaves."""
        return tuple(self.origin.names[k] for k in axes_of(len(self.origin.names), self.slab))

    @property
    def length_unit(self) -> str:
        """The unit to show lengths in, if it is known."""
        in_pixels = self.origin.picture and self.origin.picture.pixel_size * self.scale == 1
        return self.unit or ("px" if in_pixels else "")

    @property
    def has_point_noise(self) -> bool:
        return has_point_noise(self.point_sigma, self.noise_cov)

    @property
    def selection(self) -> Selection:
        if self._selection is None:
            cuts = self._cuts[1] if self._cuts[0] is self.excluded else ()
            data = {name: getattr(self, name) for name in DATA}
            cov = self.noise_cov if self.has_point_noise else None
            self._selection = Selection(self.origin, cuts=cuts, noise_cov=cov, **data)
        return self._selection

    def load(self, source: Any, columns: Any = None, code: str = "", **options: Any) -> None:
        """Replace the points, and what belonged to them, with anything that `fit` reads."""
        how = {name: options.pop(name, None) for name in READING} | {"columns": columns}
        own = {name: options.pop(name, None) for name in ("weights", "point_sigma")}
        origin = read(source, **how, **own)
        with self.edit(also=[*options, *(origin.saved.settings if origin.saved else ())]):
            self.points = origin.points
            self._adopt(
                origin._replace(code=code or origin.code, noise_cov=options.get("noise_cov"))
            )
            saved = origin.saved.settings | {"unit": origin.saved.unit} if origin.saved else {}
            for name, value in (saved | options).items():
                setattr(self, name, value)

    def add_point(self, point: Any) -> None:
        points = np.empty((0, 2)) if self.points is None else self.points
        points = frozen(np.vstack([points, self._as_point(point)]))
        with self.edit():
            self.points = points
            for name, values in self._by_row().items():
                given = {"weights": 1, "excluded": False, "frames": 0}
                usual = given[name] if name in given else np.median(values, axis=0)
                setattr(self, name, np.concatenate([values, [usual]]))

    def move_point(self, row: int, point: Any, remember: bool = True) -> None:
        moved = self.points.copy()
        moved[row] = self._as_point(point)
        moved.flags.writeable = False
        with self.edit(remember):
            self.points = moved

    def remove_point(self, row: int) -> None:
        points = frozen(np.delete(self.points, row, axis=0))
        with self.edit():
            self.points = points
            for name, values in self._by_row().items():
                setattr(self, name, np.delete(values, row, axis=0))

    def exclude(self, polygon: Any, camera: Any = None) -> None:
        """Exclude the points inside a polygon; in the plane, if they all were, take them back."""
        self._cut("exclude", polygon, camera)

    def crop(self, polygon: Any, camera: Any = None) -> None:
        """Exclude the points outside a polygon."""
        self._cut("crop", polygon, camera)

    def undo(self) -> None:
        """Take back the last change to the points, or the last remedy or lock."""
        if self._history:
            with self.edit(remember=False):
                self._restore(self._history.pop())

    def reset(self) -> None:
        """Go back to the points as they were loaded."""
        with self.edit():
            self.origin = self.origin._replace()  # As if just loaded, so the view starts afresh.
            self.points, self.excluded, self.slab = self.origin.points, None, None
            self.weights, self.point_sigma = self.origin.weights, self.origin.point_sigma
            self.frames = self.origin.frames
            if has_point_noise(None, self.noise_cov):
                self.noise_cov = self.origin.noise_cov

    @property
    def can_undo(self) -> bool:
        return bool(self._history)

    @contextmanager
    def edit(self, remember: bool = True, also: Iterable[str] = ()) -> Iterator[None]:
        """Make several changes as one. Undo restores the points, and the traits ``also``."""
        if remember:
            self._remember(also)
        self._editing, before = True, self._editing
        try:
            yield
        finally:
            self._editing = before
            if not before:
                self._update()

    def _update(self) -> None:
        raise NotImplementedError

    def _suit_dimension(self) -> None:
        raise NotImplementedError

    def _by_row(self) -> dict[str, Array]:
        """Return the traits that hold an entry for each point."""
        given = {name: getattr(self, name) for name in _BY_ROW}
        given["noise_cov"] = self.noise_cov if has_point_noise(None, self.noise_cov) else None
        return {name: np.asarray(values) for name, values in given.items() if values is not None}

    def _cut(self, action: str, polygon: Any, camera: Any) -> None:
        selection, flat = self.selection, camera is None
        outline, q = finite_array("A polygon", polygon), len(self.origin.names)
        if self.points is None or outline.shape[1:] != (2,) or (flat and len(self.names) < 2):
            raise InputError("A polygon is a list of (x, y) corners, round points in 2-D or more.")
        camera = facing(q, selection.axes[:2]) if flat else finite_array("camera", camera)
        inside = inside_outline(self.points, outline, camera)
        before = np.zeros_like(inside) if self.excluded is None else self.excluded
        chosen = inside & selection.in_slab
        if before[chosen].all():
            if not (flat and chosen.any() and action == "exclude"):
                return
            action = "restore"
        after = {"exclude": before | inside, "restore": before & ~inside, "crop": before | ~inside}
        known = self.excluded is None or selection.cuts
        with self.edit():
            self.excluded = after[action]
            cuts = (*selection.cuts, Cut(action, outline, camera))
            self._cuts, self._selection = (self.excluded, cuts if known else ()), None

    def _as_point(self, point: Any) -> Array:
        values, q = finite_array("A point", point), len(self.origin.names)
        if values.shape != (q,):
            raise InputError(f"A point needs {q} coordinates.")
        return values

    @traitlets.validate("points")
    def _take_points(self, proposal: Any) -> Array | None:
        """Treat points that code assigns as newly loaded, keeping the names if they bring none."""
        if self._editing:
            return proposal.value
        self._assigned = read(proposal.value)
        if self._assigned.names == default_names(len(self.origin.names)):
            self._assigned = self._assigned._replace(names=self.origin.names)
        self._remember()
        return self._assigned.points

    @traitlets.validate("excluded")
    def _take_excluded(self, proposal: Any) -> Array | None:
        if proposal.value is None or proposal.value is self.excluded:
            return proposal.value
        mask = np.asarray(proposal.value)
        if self.points is None or mask.dtype != bool or mask.shape != (len(self.points),):
            raise InputError("excluded must be None, or True or False for each point.")
        return mask if mask is self._cuts[0] else frozen(mask, bool)

    @traitlets.validate("scale")
    def _take_scale(self, proposal: Any) -> float:
        scale = real_number("scale", proposal.value)
        return self.scale if scale == self.scale else scale

    @traitlets.validate("slab")
    def _take_slab(self, proposal: Any) -> Slab | None:
        names, slab = self.origin.names, proposal.value
        if slab is None:
            return None
        if len(names) != 3 or not isinstance(slab, tuple | list) or len(slab) != 3:
            raise InputError(
                f"slab is None, or (coordinate, low, high) for points in 3-D; these have "
                f"{quoted(names)}."
            )
        low, high = sorted(finite_array("A slab's ends", slab[1:]).tolist())
        return Slab(find_columns(names, [slab[0]])[0], low, high)

    def _adopt(self, origin: Origin) -> None:
        """Drop what belonged to the points before."""
        self.origin, self.slab, self.excluded, self.truth = origin, None, None, origin.truth
        self.weights, self.point_sigma = origin.weights, origin.point_sigma
        self.frames, self.scale, self.unit = origin.frames, 1.0, ""
        self._suit_dimension()
        if has_point_noise(None, self.noise_cov):
            self.noise_cov = None

    def _snapshot(self, also: Iterable[str]) -> dict[str, Any]:
        own_cov = ["noise_cov"] * has_point_noise(None, self.noise_cov)
        return {name: getattr(self, name) for name in (*_REMEMBERED, *own_cov, *also)}

    def _remember(self, also: Iterable[str] = ()) -> None:
        self._history.append(self._snapshot(also))
        copies = len({id(step["points"]) for step in self._history})
        size = 0 if self.points is None else self.points.nbytes
        if len(self._history) > (_UNDO_STEPS if copies * size < _UNDO_BYTES else 1):
            del self._history[0]

    def _restore(self, snapshot: dict[str, Any]) -> None:
        for name, value in snapshot.items():
            setattr(self, name, value)
            if name == "slab":  # The dimension is now settled, and the options come after.
                self._suit_dimension()

    def _changed(self, change: Any) -> None:
        held = self._selection is not None and self._selection.noise_cov is not None
        if change.name in DATA or (change.name == "noise_cov" and (held or self.has_point_noise)):
            self._selection = None
        assigned = change.name == "points" and not self._editing
        with self.edit(remember=False):
            if assigned:
                self._adopt(self._assigned)
            self._follow(change.name)

    def _follow(self, name: str) -> None:
        if name == "slab":
            self._suit_dimension()

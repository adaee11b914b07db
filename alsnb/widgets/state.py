"""The fitting panel's state: points and options in, fits out. It needs no browser."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import numpy as np
import traitlets
from skimage.measure import points_in_poly

from alsnb.algebra.basis import Basis
from alsnb.clouds.cloud import ArrayCloud
from alsnb.core.moments import check_orientation
from alsnb.datasets import Simulation
from alsnb.errors import FitError, InputError, one_of
from alsnb.io.arrays import as_points, as_weights, default_names
from alsnb.io.columns import Columns
from alsnb.io.files import PointFile
from alsnb.models.named import GENUS_OF, name_in
from alsnb.numeric import Array, finite_array, frozen
from alsnb.results.fit import Fit
from alsnb.results.record import Record
from alsnb.search.solve import Options, solve

OPTIONS = ("model", "method", "sigma", "noise_cov", "noise", "norm", "robust")
_DATA = ("points", "weights", "excluded", "nan_policy")
_UNDO_STEPS = 100
_UNDO_BYTES = 2 * 10**8


class Origin(NamedTuple):
    """What is known of the points as loaded. ``code`` makes them again, if anything does."""

    names: tuple[str, ...] = default_names(2)
    notes: tuple[str, ...] = ()
    code: str = ""
    points: Array | None = None
    weights: Any = None
    truth: Simulation | None = None


def _read(source: Any, columns: Columns) -> Origin:
    if source is None:
        return Origin()
    code, truth = "", source if isinstance(source, Simulation) else None
    if isinstance(source, str | os.PathLike):
        picked = "" if columns is None else f", columns={columns!r}"
        code = f"alsnb.read_points({os.fspath(source)!r}{picked})"
        source = PointFile(source, columns).read()
    elif isinstance(source, list) and not source:
        source = np.empty((0, 2))
    values, names, notes = as_points(source, columns)
    return Origin(names, notes, code, frozen(values), None, truth)


class Whole(traitlets.Any):
    """A trait that may hold an array, and so is changed by any other object."""

    def set(self, obj: Any, value: Any) -> None:
        old, new = obj._trait_values.get(self.name), self._validate(obj, value)
        obj._trait_values[self.name] = new
        simple = isinstance(new, str | int | float) and type(old) is type(new)
        if not (old is new or (simple and old == new)):
            obj._notify_trait(self.name, old, new)


class FitState(traitlets.HasTraits):
    """Setting any trait refits. ``fit`` is then the result, or None with the cause in ``error``."""

    points: Any = Whole()
    excluded: Any = Whole()
    weights: Any = Whole()
    nan_policy: Any = Whole("raise")
    model: Any = Whole(2)
    method: Any = Whole("als")
    sigma: Any = Whole()
    noise_cov: Any = Whole()
    noise: Any = Whole("gaussian")
    norm: Any = Whole("bombieri")
    robust: Any = Whole(False)
    compare: Any = Whole(("ols", "als"))
    truth: Any = Whole()
    fit: Any = traitlets.Instance(Fit, allow_none=True, read_only=True)
    error = traitlets.Unicode(read_only=True)

    def start(self, points: Any = None, columns: Columns = None, **options: Any) -> None:
        """Take the first points and options."""
        self.origin, self.others = Origin(), list[Record]()
        self.record: Record | None = None
        self._cloud: ArrayCloud | None = None
        self._history: list[dict[str, Any]] = []
        self._editing, self._assigned = False, Origin()
        self.observe(self._changed, [*_DATA, *OPTIONS, "compare", "truth"])
        self.load(points, columns, **options)
        self._history.clear()

    def load(self, source: Any, columns: Columns = None, code: str = "", **options: Any) -> None:
        """Replace the points, and what belonged to them, with anything that `fit` reads."""
        origin = _read(source, columns)
        with self._edit(remember=True):
            self.points = origin.points
            self._adopt(origin._replace(code=code or origin.code, weights=options.get("weights")))
            for name, value in options.items():
                setattr(self, name, value)

    def add_point(self, point: Any) -> None:
        points = np.empty((0, 2)) if self.points is None else self.points
        with self._edit(remember=True):
            self.points = frozen(np.vstack([points, self._as_point(point)]))
            self.weights = None if self.weights is None else np.append(self.weights, 1)
            self.excluded = None if self.excluded is None else np.append(self.excluded, False)

    def move_point(self, row: int, point: Any, remember: bool = True) -> None:
        moved = self.points.copy()
        moved[row] = self._as_point(point)
        moved.flags.writeable = False
        with self._edit(remember):
            self.points = moved

    def remove_point(self, row: int) -> None:
        points = frozen(np.delete(self.points, row, axis=0))
        with self._edit(remember=True):
            self.points = points
            for name in ("weights", "excluded"):
                if getattr(self, name) is not None:
                    setattr(self, name, np.delete(getattr(self, name), row))

    def exclude(self, polygon: Any) -> None:
        """Exclude the points inside a polygon; if they all were, take them back."""
        inside = points_in_poly(self.points, np.asarray(polygon, dtype=float))
        before = np.zeros_like(inside) if self.excluded is None else self.excluded
        if inside.any():
            with self._edit(remember=True):
                self.excluded = before & ~inside if before[inside].all() else before | inside

    def undo(self) -> None:
        """Take back the last change to the points."""
        if self._history:
            with self._edit(remember=False):
                self._suit_dimension(len(self.origin.names), len(self._history[-1]["origin"].names))
                for name, value in self._history.pop().items():
                    setattr(self, name, value)

    def reset(self) -> None:
        """Go back to the points as they were loaded."""
        with self._edit(remember=True):
            self.points, self.weights, self.excluded = self.origin.points, self.origin.weights, None

    @property
    def can_undo(self) -> bool:
        return bool(self._history)

    @property
    def options(self) -> dict[str, Any]:
        """The arguments of `fit`. A sigma that the method has no use for is held back."""
        return self._options_for(self.method)

    @property
    def cloud(self) -> ArrayCloud:
        """The points in use. It keeps their moments, so a new option needs no pass over them."""
        if self._cloud is None:
            if len(self.origin.names) > 3:  # Fewer may be a drawing that has just begun.
                check_orientation(self.points)
            omit = one_of("nan_policy", self.nan_policy, ("raise", "omit")) == "omit"
            cloud = ArrayCloud(
                self.points, self.origin.names, as_weights(self.weights, len(self.points))
            )
            cloud.notes = self.origin.notes
            self._cloud = (cloud if self.excluded is None else cloud.subset(~self.excluded)).usable(
                omit
            )
        return self._cloud

    def cloud_of(self, record: Record) -> ArrayCloud:
        """Return the points that a fit of the current ones rests on."""
        cloud, kept = self.cloud, record.outcome.kept
        if record.outcome.outliers is None or kept is None:
            return cloud
        return cloud.subset(kept if cloud.kept is None else kept[cloud.kept])

    def _options_for(self, method: Any) -> dict[str, Any]:
        sigma = None if method in ("ols", "geometric") else self.sigma
        return {name: getattr(self, name) for name in OPTIONS} | {"method": method, "sigma": sigma}

    def _as_point(self, point: Any) -> Array:
        values, q = finite_array("A point", point), len(self.origin.names)
        if values.shape != (q,):
            raise InputError(f"A point needs {q} coordinates.")
        return values

    @traitlets.validate("points")
    def _take_points(self, proposal: Any) -> Array | None:
        """Treat points that code assigns as newly loaded, keeping the names if they bring none."""
        source = proposal.value
        if self._editing:
            return source
        self._assigned = _read(source, None)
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
        return frozen(mask, bool)

    def _adopt(self, origin: Origin) -> None:
        """Drop what belonged to the points before."""
        if origin.points is not None and self.origin.points is not None:
            self._suit_dimension(len(self.origin.names), len(origin.names))
        self.origin = origin
        self.excluded, self.weights, self.truth = None, origin.weights, origin.truth

    def _suit_dimension(self, before: int, q: int) -> None:
        """Turn an ellipse into an ellipsoid, and so on, when the dimension changes."""
        if q != before:
            self.noise_cov = None
            genus = GENUS_OF.get(self.model) if isinstance(self.model, str) else None
            if genus or isinstance(self.model, Basis):
                self.model = name_in(q, genus) if genus and q > 1 else 2

    def _remember(self) -> None:
        names = ("origin", "points", "weights", "excluded", "truth")
        self._history.append({name: getattr(self, name) for name in names})
        size = 1 if self.points is None else self.points.nbytes + 1
        del self._history[: -max(min(_UNDO_STEPS, _UNDO_BYTES // size), 1)]

    @contextmanager
    def _edit(self, remember: bool) -> Iterator[None]:
        """Make several changes, and refit once."""
        if remember:
            self._remember()
        self._editing, before = True, self._editing
        try:
            yield
        finally:
            self._editing = before
            if not before:
                self._refit()

    def _changed(self, change: Any) -> None:
        if change.name in _DATA:
            self._cloud = None
        if change.name == "points" and not self._editing:
            with self._edit(remember=False):
                self._adopt(self._assigned)
        elif not self._editing:
            self._refit()

    def _refit(self) -> None:
        record, error, self.others = None, "", []
        if self.points is not None:
            try:
                record = Record(solve(self.cloud, Options(**self.options)))
                for method in self.compare:
                    if method != self.method:
                        with suppress(FitError):
                            self.others.append(self._beside(record, method))
            except (InputError, FitError) as cause:
                record, error, self.others = None, str(cause), []
            except Exception as cause:  # From a callback it would reach only the log console.
                record, error, self.others = None, f"The fit failed unexpectedly: {cause!r}", []
        self.record = record
        with self.hold_trait_notifications():
            self.set_trait("error", error)
            self.set_trait("fit", record and Fit(record))
        self._refitted()

    def _beside(self, record: Record, method: str) -> Record:
        """Return another method's fit of the same model to the same inliers."""
        options = Options(**self._options_for(method))._replace(model=record.family, robust=False)
        return Record(solve(self.cloud_of(record), options))

    def _refitted(self) -> None:
        """Called after each refit, for a view to follow."""

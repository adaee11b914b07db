"""The state of Find shapes: the search, the shapes selected, and the user's corrections."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import traitlets

from alsnb.errors import FitError, InputError, real_number, whole_number
from alsnb.fitting.problem import Options
from alsnb.numeric import finite_array
from alsnb.widgets.state.fitting import FitState
from alsnb.widgets.state.menus import model_of, searchable
from alsnb.widgets.state.search import Addition, Deletion, Refinement, RevisedSearch
from alsnb.widgets.state.sizes import diameters_of, rescaled, with_diameters
from alsnb.widgets.state.traits import Whole
from alsnb.widgets.state.work import Answer, Request, answer

_NOTHING_THERE = "No shape of this model passes there. Click on its outline, or try another model."
_OWN = ("search", "picked", "selected", "revisions", "_outside")
_SAME_LABELS = 0.99  # Rounding at another scale moves a few points across the edges of bands.


class FindState(FitState):
    """While a shape is ``picked``, the options and cuts are that shape's alone."""

    SETTINGS = (*FitState.SETTINGS, "threshold", "picked", "selected", "revisions")
    threshold: Any = Whole()
    picked: Any = Whole()
    selected: Any = Whole(())
    revisions: Any = Whole(())

    def start(self) -> None:
        self.search: RevisedSearch | None = None  # It outlasts the result, while a shape is picked.
        self._outside: dict[str, Any] = {}  # Meanwhile, the options that the panel had before.
        super().start()

    @property
    def doing(self) -> str:
        return "fit" if self.picked is not None else self.task

    @property
    def searched_for(self) -> Any:
        return searchable(self.model, len(self.names))

    def choose(self, model: Any) -> None:
        """In a search, the range of sizes holds for the new model too."""
        ends = diameters_of(self.bounds)
        with self.edit(remember=False):
            super().choose(model)
            if self.doing == "find":
                self.bounds = with_diameters(None, ends, self.searched_for, self.names)

    def select(self, index: int) -> None:
        """Select a shape beside the one selected last, or unselect it."""
        others = tuple(k for k in self.selected if k != index)
        self.selected = others if index in self.selected else (*others[-1:], index)

    def pick(self, index: int | None) -> None:
        """Refine one of the shapes found, or with None show them all again. Changes are kept."""
        search = self._searched()
        index = None if index is None else self._as_index(index)
        with self.edit(also=Options._fields):
            if self.picked is not None:
                self._keep_refinement(search)
            if index is not None:
                self._outside = self._all_options()
                for name, value in self._options_of(index).items():
                    setattr(self, name, value)
            self.picked, self.selected = index, () if index is None else (index,)

    def delete_shape(self, index: int) -> None:
        """Take a shape out of ``found``. Those after it move up."""
        rows = np.flatnonzero(self._searched().labels == self._as_index(index))
        with self.edit():
            self._leave_shape()
            self.revisions, self.selected = (*self.revisions, Deletion(rows)), ()

    def add_shape(self, near: Any) -> None:
        """Add the shape whose outline passes this place, in the coordinates that are fitted."""
        search, place = self._searched(), finite_array("A place", near)
        if place.shape != (len(self.names),) or self.picked is not None:
            raise InputError(
                f"Give {len(self.names)} coordinates, while no shape is being refined."
            )
        revisions = (*self.revisions, Addition(place, self.searched_for))
        request = self._ask()._replace(revisions=revisions)

        def done(result: Answer) -> None:
            if result.search is None or len(result.search.steps) == len(search.steps):
                self._update()
                return self._refuse(FitError(result.error or _NOTHING_THERE))
            with self.edit():
                self.search, self.revisions = result.search, revisions
                added = result.search.steps[-1].place
                self.selected = (len(search.found) if added is None else added,)

        assert self._runner
        self._runner.run("Looking for the shape", partial(answer, request), done)

    def rescale(self, factor: float, unit: str) -> None:
        """Multiply all lengths by a factor, with the options that are lengths."""
        factor, names = real_number("The factor", factor), self.names

        def scaled(options: dict[str, Any]) -> dict[str, Any]:
            own = {"sigma": None} if self.has_point_noise else {}  # Then it is a plain factor.
            return rescaled(options | own, factor, names)

        revisions = tuple(
            each._replace(options=each.options._replace(**scaled(each.options._asdict())))
            if isinstance(each, Refinement)
            else each
            for each in self.revisions
        )
        lengths = self._all_options() | {"threshold": self.threshold, "tolerance": self.tolerance}
        self.change(scale=self.scale * factor, unit=unit, revisions=revisions, **scaled(lengths))

    def reset(self) -> None:
        with self.edit():
            self._leave_shape()
            self.revisions = ()
            super().reset()
            self._history.pop()  # The two are one step.

    def _refuse(self, error: Exception) -> None:
        raise error

    def _searched(self) -> RevisedSearch:
        self.wait()
        if self.search is None or self.task != "find":
            raise FitError('No shapes have been found. Set task = "find" first.')
        return self.search

    def _options_of(self, index: int) -> dict[str, Any]:
        """Return the options that a shape was found or last refined with."""
        solution = self._searched().solutions[index]
        return solution.options._asdict() | {"model": model_of(solution.family)}

    def _keep_refinement(self, search: RevisedSearch) -> None:
        was, request = search.labels == self.picked, self.request
        assert request
        cut = not np.array_equal(request.selection.used, was)
        if self.solution and (
            cut or repr(self._all_options()) != repr(self._options_of(self.picked))
        ):
            rows, options = np.flatnonzero(request.selection.used), Options(**request.options)
            self.revisions = (*self.revisions, Refinement(np.flatnonzero(was), rows, options))
            self.search = search.revised(self.revisions)
        self._leave_shape()

    def _leave_shape(self) -> None:
        """Go back to the options and the cuts that the search had."""
        outside, self._outside = self._outside, {}
        if self.picked is not None and self.search and self.search.selection.points is self.points:
            self._cuts = self.search.selection.excluded, self.search.selection.cuts
            self.excluded = self._cuts[0]
        self.picked = None
        for name, value in outside.items():
            setattr(self, name, value)

    @traitlets.validate("picked")
    def _take_picked(self, proposal: Any) -> int | None:
        unchecked = proposal.value is None or self._editing
        return proposal.value if unchecked else self._as_index(proposal.value)

    @traitlets.validate("selected")
    def _take_selected(self, proposal: Any) -> tuple[int, ...]:
        if self._editing:
            return proposal.value
        if not isinstance(proposal.value, tuple | list) or len(proposal.value) > 2:
            raise InputError("selected is a tuple of up to two places in found, such as (0, 3).")
        return tuple(map(self._as_index, proposal.value))

    def _as_index(self, index: Any) -> int:
        count = 0 if self.search is None else len(self.search.found)
        if whole_number("The number of a shape", index) >= count:
            raise InputError(f"There is no shape {index}: {count} were found, counted from 0.")
        return int(index)

    def _snapshot(self, also: Iterable[str]) -> dict[str, Any]:
        return super()._snapshot([*also, *Options._fields * bool(self._outside), *_OWN])

    def _restore(self, snapshot: dict[str, Any]) -> None:
        self._leave_shape()
        super()._restore({name: each for name, each in snapshot.items() if name not in _OWN})
        super()._restore({name: snapshot[name] for name in _OWN})  # The others drop these.

    def _follow(self, name: str) -> None:
        is_unpicked = name == "picked" and self.picked is None
        if is_unpicked or name in ("points", "slab", "task", "scale"):
            self._leave_shape()
        if name in ("points", "slab"):
            self.search, self.revisions, self.selected = None, (), ()
        super()._follow(name)

    def _ask(self) -> Request:
        if self.doing != "find":
            request = super()._ask()
            if self.search is None or self.picked is None:
                return request
            among = self.search.labels == self.picked
            return request._replace(selection=replace(request.selection, among=among))
        options = {"model": self.searched_for, "bounds": self.bounds, "threshold": self.threshold}
        earlier, saved = self.search, self.origin.saved
        loaded = None if saved is None else saved.found
        if loaded is not None and not (earlier and earlier.first is loaded) and self.is_as_saved:
            earlier = RevisedSearch(self.selection, options, loaded, loaded)
        return Request("find", self.selection, options, (), self.revisions, earlier)

    def _known(self, request: Request) -> Answer | None:
        is_again = request.task == "find" and request.repeats and request.earlier is self.search
        if is_again and self.search:
            return Answer(search=self.search) if self.search.has(request.revisions) else None
        return super()._known(request)

    def _take(self, result: Answer) -> None:
        if self.doing == "find":
            before, self.search = self.search, result.search
            if not (before and self.search and _same_shapes(before, self.search)):
                self._editing, editing = True, self._editing
                self.selected, self._editing = (), editing
        super()._take(result)

    def _results(self, result: Answer) -> dict[str, Any]:
        found = self.search.found if self.search and self.task == "find" else None
        return super()._results(result) | {"found": found}


def _same_shapes(one: RevisedSearch, other: RevisedSearch) -> bool:
    """Say whether the shapes' numbers still mean the same, as they do after a change of scale."""
    if one is other:
        return True
    either = (one.labels >= 0) | (other.labels >= 0)
    alike = (one.labels == other.labels) & either
    return len(one.found) == len(other.found) and bool(alike.sum() > _SAME_LABELS * either.sum())

"""What every reader is given, and the rule that all obey: nothing is left out without a note."""

import contextlib
import importlib
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from alsnb.core.multidegrees import default_names
from alsnb.errors import InputError, quoted, reword
from alsnb.io.arrays import Points, as_points, from_columns
from alsnb.io.choices import TO_TAKE_SOME, ChoiceNeeded, pick_part
from alsnb.io.columns import Columns, axis_groups, find_columns, guess_columns, unclear_columns
from alsnb.io.labels import LabelCodes
from alsnb.io.limits import check_size
from alsnb.io.memory.frames import in_degrees
from alsnb.io.systems import SYSTEMS, hint, system_columns
from alsnb.notes import Caveat, Kind, Message, Note, sentences
from alsnb.numeric import Array

_NAMES_SHOWN = 6
_LINES_SHOWN = 12


@dataclass
class ReadRequest:
    """The user's options for one pass over a source, and the account of what was left out.

    A reader's points hold the coordinates, then the ``others``, then codes for the ``labels``.
    It gets them by `take`, and makes every other choice by `part` or `keep`, which note it.
    """

    columns: Columns = None
    tags: tuple[str, ...] = ()
    decimal: str | None = None
    coordinates: str | None = None
    compass: bool = False
    others: Sequence[str | int] = ()
    labels: Sequence[str | int] = ()
    is_loaded: bool = False  # Whether all chunks will be held in memory at once.
    notes: list[Message] = field(default_factory=list)
    skipped: list[int] = field(default_factory=list)  # Lines of text.
    offered: list[str] = field(default_factory=list)  # All the columns that there were.
    codes: LabelCodes = field(default_factory=LabelCodes)
    _left_out: dict[str, int] = field(default_factory=dict)

    def extras(self, names: Sequence[str]) -> list[int]:
        return [find_columns(names, [column])[0] for column in (*self.others, *self.labels)]

    def pick(
        self,
        names: Sequence[str],
        numeric: Sequence[int] | None = None,
        whole: bool = False,
        likely: Sequence[str] = (),
    ) -> list[int]:
        """Return the positions of the coordinates, the others and the labels, or else ask.

        The coordinates are by default the ``likely`` ones, or with ``whole`` all that are left.
        """
        self.offered[:], extras = names, self.extras(names)
        if self.columns is not None:
            return find_columns(names, self.columns) + extras
        numeric = [
            k for k in (range(len(names)) if numeric is None else numeric) if k not in extras
        ]
        chosen = self._guess(names, numeric, extras, whole, likely)
        if rest := [name for k, name in enumerate(names) if name and k not in chosen + extras]:
            taken = quoted(names[k] for k in chosen)
            self.note(f"The coordinates are the columns {taken}. Not used: {some(rest)}.")
        return chosen + extras

    def _guess(
        self,
        names: Sequence[str],
        numeric: list[int],
        extras: list[int],
        whole: bool,
        likely: Sequence[str],
    ) -> list[int]:
        free = [name if k in numeric else "" for k, name in enumerate(names)]
        rest = ["" if k in extras else name for k, name in enumerate(names)]
        if self.coordinates in SYSTEMS and (found := system_columns(self.coordinates, rest)):
            return found
        if likely:
            return find_columns(names, likely)
        if whole:
            with contextlib.suppress(ChoiceNeeded):
                if extras and axis_groups(free):
                    return guess_columns(names, numeric, extras)
            return numeric
        try:
            chosen = guess_columns(names, numeric, extras)
        except ChoiceNeeded as error:
            if self.coordinates is None and (advice := hint(tuple(free))):
                reword(error, sentences(error.note, advice))
            raise
        if self.coordinates in SYSTEMS and len(chosen) > 2:
            raise unclear_columns(names, f" ({SYSTEMS[self.coordinates].meaning})")
        return chosen

    def take(
        self,
        names: Sequence[str],
        load: Callable[[str], Any],
        numeric: Sequence[int] | None = None,
        whole: bool = False,
        likely: Sequence[str] = (),
    ) -> Points:
        """Return the points among named columns. Only those that are needed are loaded."""
        chosen = [names[k] for k in self.pick(names, numeric, whole, likely)]
        count = len(chosen) - len(self.labels)
        once = list(dict.fromkeys(chosen[:count]))
        columns = [(name, load(name)) for name in once]
        if self.coordinates in SYSTEMS:  # An angle and a length share no unit.
            points = from_columns([(name, in_degrees(values)) for name, values in columns], 0)
        else:
            points = from_columns(columns, count - len(self.others))
        for note in points.notes:
            self.note(note)
        if once == chosen:
            return points._replace(notes=())
        numbers = points.values[:, [once.index(name) for name in chosen[:count]]]
        codes = [self.codes.encode(load(name)) for name in chosen[count:]]
        return Points(np.column_stack([numbers, *codes]), tuple(chosen))

    def take_array(self, values: Array, names: Sequence[str] | None = None) -> Points:
        """Return the points in an array, all of whose columns are coordinates by default."""
        points = as_points(values)
        names = tuple(names or default_names(len(points.names)))
        if self.columns is None and self.coordinates is None and not (self.others or self.labels):
            return Points(points.values, names)  # Not copied, since it may be mapped.
        check_size(8 * points.values.size)
        return self.take(names, lambda name: points.values[:, names.index(name)], whole=True)

    def part(
        self, parts: Collection[str], kind: str, likely: Collection[str] = (), noted: bool = True
    ) -> str:
        """Return the sheet, array or other part that the tag names, or else the only likely one."""
        name = pick_part(parts if self.tags else likely or parts, self.tags, kind)
        if noted and not self.tags and (rest := [each for each in parts if each != name]):
            chosen = f'The points are those of the {kind} "{name}". Not used: {some(rest)}.'
            self.note(Note(chosen, kind=Kind.CHOSEN_PART, data={"name": name}))
        return name

    def parts(self, parts: Collection[str], kind: str, together: bool = False) -> list[str]:
        """Return the parts that the tags name. All are taken if they label the rows, or belong
        ``together``; otherwise there must be only one."""
        if self.tags:
            return list(dict.fromkeys(pick_part(parts, [tag], kind) for tag in self.tags))
        if len(parts) < 2 or not (together or kind in self.labels):
            return [self.part(parts, kind)]
        if kind not in self.labels:
            self.note(Note(f"The {kind}s {some(list(parts))} are all taken.", TO_TAKE_SOME))
        return list(parts)

    def keep(self, points: Points, wanted: Array, why: str) -> Points:
        """Return the wanted rows. ``why`` ends the sentence "Left out 5 of the points, ..."."""
        if wanted.all():
            return points
        self.leave_out(int(np.count_nonzero(~wanted)), why)
        return points._replace(values=points.values[wanted])

    def leave_out(self, count: int, why: str) -> None:
        if count:
            self._left_out[why] = self._left_out.get(why, 0) + count

    def start_again(self) -> None:
        for entries in (self.notes, self.skipped, self._left_out):
            entries.clear()

    def note(self, note: Message) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def warn(self, note: str) -> None:
        self.note(Caveat(note))

    def account(self) -> tuple[Message, ...]:
        counts = [f"Left out {n:,} of the points, {why}." for why, n in self._left_out.items()]
        return (*self.notes, *counts)


def some(names: Sequence[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    return quoted(names[:_NAMES_SHOWN]) + (f" and {more:,} more" if more > 0 else "")


def listed(noun: str, numbers: Sequence[int]) -> str:
    count, first = len(numbers), ", ".join(map(str, numbers[:_LINES_SHOWN]))
    more = f" and {count - _LINES_SHOWN:,} more" * (count > _LINES_SHOWN)
    return f"{noun}{'s' * (count > 1)} {first}{more}"


def require(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f'Reading it needs the extra alsnb[{extra}]. In the clone: pip install ".[{extra}]"'
        ) from None

"""A column whose values mark the rows of different streams, as a sensor's name or number does."""

import itertools
import re
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from alsnb.errors import InputError, quoted
from alsnb.io.choices import TO_TAKE_SOME, ask_for_tag
from alsnb.notes import Caveat, Message, Note, Option

MOST_STREAMS = 12
COLOUR = re.compile(r"#[0-9a-f]{3,8}", re.I)
OTHER_TAG = "which have another tag"
MERGED = "Its rows belong to several streams"

_MOST_SENSORS = 4
_STREAM_HEADING = re.compile(r"(sensor|tag|stream|device|topic)[ _]?(id|name|type)?", re.I)
_INSTANCE_HEADING = re.compile(r"i|inst|instance|imu|compass|multi_id", re.I)
_CLASS_HEADING = re.compile(r"label|class|group|cluster|category|colou?r|face|part", re.I)
_NEARLY_ALL = 0.8  # Not all, since a log also has messages and dropped lines.


class LabelColumn(NamedTuple):
    """A column that is no coordinate. It ``leads`` if it stands before the numbers."""

    heading: str
    values: Sequence[str]
    leads: bool
    is_number: bool


def names_a_sensor(name: str) -> bool:
    return _is_stream_heading(name) or _INSTANCE_HEADING.fullmatch(name) is not None


def _is_stream_heading(name: str) -> bool:
    return _STREAM_HEADING.fullmatch(name.strip()) is not None


def choose_by_columns(
    marks: dict[int, LabelColumn], tags: Sequence[str]
) -> tuple[dict[int, list[str]], list[Message]]:
    """Return the values wanted in each column that decides, and notes; or ask for a tag.

    The rows of one stream may still be those of two sensors, so the numbers get a further look.
    """
    chosen: dict[int, list[str]] = {}
    offered: list[str] = []
    while True:
        found, wanted, notes = _choose(marks, tags, offered)
        if found is None:
            return chosen, notes
        chosen[found], rows = wanted, [value in wanted for value in marks[found].values]
        tags = [tag for tag in tags if tag.casefold() not in map(str.casefold, wanted)]
        marks = {
            k: mark._replace(values=list(itertools.compress(mark.values, rows)))
            for k, mark in marks.items()
            if k != found and (mark.is_number or tags)
        }


def _choose(
    marks: dict[int, LabelColumn], tags: Sequence[str], offered: list[str]
) -> tuple[int | None, list[str], list[Message]]:
    notes: list[Message] = []
    for k, mark in sorted(marks.items(), key=lambda each: _rank(each[1])):
        heading, values, leads, is_number = mark
        is_named = _is_stream_heading(heading)
        if is_number and not is_named and not numbers_sensors(mark):
            continue
        spellings = {value.casefold(): value for value in set(values)}
        spelled = [tag if tag in values else spellings.get(tag.casefold()) for tag in tags]
        common = [v for v in common_values(values) if v and not COLOUR.fullmatch(v)]
        offered += common
        if wanted := [value for value in spelled if value is not None]:
            return k, wanted, []
        if tags or not common:
            continue
        if is_number and not is_named:
            if _INSTANCE_HEADING.fullmatch(heading):
                raise ask_for_tag(f'The column "{heading}" tells several sensors apart', common)
            turns = f'The column "{heading}" takes turns, as if it told sensors apart.'
            notes.insert(0, Caveat(turns, " ", all_taken(common)))
            continue
        is_mixed = leads and _is_mixed(values) and not _CLASS_HEADING.fullmatch(heading)
        if len(common) > 1 and (is_named or is_mixed or take_turns(values)):
            raise ask_for_tag(MERGED, common)
        if is_named:
            return k, common, []
        notes += [all_taken(common)] * (len(common) > 1)
    if tags:
        raise no_such_tag(tags, offered)
    return None, [], notes[:1]


def _rank(mark: LabelColumn) -> tuple[bool, bool, bool]:
    is_instance = _INSTANCE_HEADING.fullmatch(mark.heading) is not None
    return not _is_stream_heading(mark.heading), mark.is_number, not is_instance


def numbers_sensors(mark: LabelColumn) -> bool:
    """Say whether a few whole numbers recur, under a telling heading or else in turns."""
    common = common_values(mark.values)
    if not (1 < len(common) <= _MOST_SENSORS and all(value.isdecimal() for value in common)):
        return False
    if _CLASS_HEADING.fullmatch(mark.heading):
        return False
    return bool(_INSTANCE_HEADING.fullmatch(mark.heading)) or take_turns(mark.values)


def _is_mixed(values: Sequence[str]) -> bool:
    return 4 * len(list(itertools.groupby(values))) > len(values)


def check_strays(wanted: Sequence[str], strays: Mapping[Any, int], count: int) -> None:
    """Refuse if rows with another tag than the ``count`` wanted ones are a stream of their own."""
    if late := [tag for tag, rows in strays.items() if tag and rows >= least_rows(count + rows)]:
        raise ask_for_tag(MERGED, [*wanted, *late])


def all_taken(names: Sequence[str]) -> Message:
    return Note(f"The rows marked {quoted(names)} are all taken.", TO_TAKE_SOME)


def no_such_tag(tags: Sequence[str], offered: Sequence[str]) -> InputError:
    if not offered:
        return InputError(
            f"No row has the tag {quoted(tags)}, or any other. ",
            Option("tag", verb="Leave out"),
            ".",
        )
    return ask_for_tag(f"No one stream has the tag {quoted(tags)}. The tags are", offered)


def least_rows(rows: int) -> float:
    """Return how many of so many rows make a stream."""
    return 2 if rows < 12 else max(3, min(rows / 100, 30))


def common_values(values: Sequence[Any]) -> list[Any]:
    """Return the values that recur, if they are few and nearly all that there are."""
    least = least_rows(len(values))
    common = {value: n for value, n in Counter(values).items() if n >= least}
    are_tags = len(common) <= MOST_STREAMS and sum(common.values()) >= _NEARLY_ALL * len(values)
    return list(common) if are_tags else []


def take_turns(values: Sequence[Hashable]) -> bool:
    """Say whether some value comes back again and again, after the same number of rows."""
    for value in common_values(values):
        steps = Counter(np.diff([k for k, each in enumerate(values) if each == value]).tolist())
        step, times = steps.most_common(1)[0]
        if step > 1 and times >= max(3, _NEARLY_ALL * steps.total()):
            return True
    return False

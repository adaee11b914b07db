"""Refusals that one option settles, with the values that it could take."""

from collections.abc import Collection, Iterable, Sequence

from alsnb.errors import InputError, quoted
from alsnb.notes import Aside, Message, Note, Option

Tag = str | int | Sequence[str | int] | None


class ChoiceNeeded(InputError):
    """``option`` is ``"columns"``, ``"tag"`` or ``"decimal"``; give it from ``choices``.

    The ``advice`` says how, and is left out where the choices themselves are on offer.
    """

    def __init__(
        self, cause: Message, advice: Message = "", option: str = "", choices: Iterable[str] = ()
    ) -> None:
        super().__init__(cause, Aside(option, advice))
        self.option, self.choices = option, tuple(choices)


def pick_among(names: Iterable[object]) -> Note:
    among = f" Pick the coordinates among {quoted(names)} "
    return Note(among, Option("columns", verb="with"), ".")


TO_TAKE_SOME = Aside("tag", Note(" To take some, ", Option("tag", verb="give"), "."))


def as_tags(tag: Tag) -> tuple[str, ...]:
    if tag is None:
        return ()
    return tuple(map(str, tag)) if isinstance(tag, list | tuple) else (str(tag),)


def ask_for_tag(cause: str, choices: Collection[str]) -> ChoiceNeeded:
    advice = Note(" Pick one ", Option("tag", verb="with"), ".")
    return ChoiceNeeded(f"{cause}: {quoted(choices)}.", advice, "tag", choices)


def pick_part(parts: Collection[str], tags: Sequence[str], kind: str) -> str:
    """Return the name of the file's only part of this kind, or of the one that the tag names."""
    if not parts:
        raise InputError(f"It has no {kind} of points. Check that it is the right file.")
    if len(tags) > 1:
        raise ask_for_tag(f"One {kind} is read at a time. It has", parts)
    if not tags and len(parts) > 1:
        raise ask_for_tag(f"More than one {kind} could hold the points", parts)
    for spell in (str, str.casefold):
        for part in parts:
            if not tags or spell(part) == spell(tags[0]):
                return part
    raise ask_for_tag(f'It has no {kind} "{tags[0]}", only', parts)

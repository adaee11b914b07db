"""Refusals that one option settles, with the values that it could take."""

from collections.abc import Collection, Iterable, Sequence

from alsnb.errors import InputError, quoted

Tag = str | int | Sequence[str | int] | None


class ChoiceNeeded(InputError):
    """``option`` is ``"columns"``, ``"tag"`` or ``"decimal"``; give it from ``choices``."""

    def __init__(self, message: str, option: str = "", choices: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.option, self.choices = option, tuple(choices)


def as_tags(tag: Tag) -> tuple[str, ...]:
    if tag is None:
        return ()
    return tuple(map(str, tag)) if isinstance(tag, list | tuple) else (str(tag),)


def ask_for_tag(cause: str, choices: Collection[str]) -> ChoiceNeeded:
    return ChoiceNeeded(f"{cause}: {quoted(choices)}. Pick one with tag=.", "tag", choices)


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

"""What an ambiguous file leaves open, asked with a button for each answer."""

import re
from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import Any

import ipywidgets as widgets

from alsnb.io.choices import ChoiceNeeded
from alsnb.results.report import printable
from alsnb.widgets.page import Page
from alsnb.widgets.parts import action

_PROMPTS = {
    "columns": "Which columns are the coordinates? Click them in order.",
    "tag": "Which part of the file holds the points?",
    "decimal": "Which is the decimal mark?",
}


def as_columns(choices: Sequence[str], chosen: Iterable[int]) -> list[str | int]:
    """Return columns by name, or by position where they have none of their own."""
    named = [choices.count(c) == 1 and not re.fullmatch(r"(column \d+)?", c) for c in choices]
    return [choices[k] if named[k] else k for k in chosen]


class Question:
    def __init__(self, page: Page, on_answer: Callable[[dict[str, Any]], None]) -> None:
        self.box, self._on_answer = widgets.HTML(), on_answer
        self._refusal, self._chosen = ChoiceNeeded(""), list[int]()
        page.actions |= {"choose": self._choose, "columns": self._confirm}

    def ask(self, refusal: ChoiceNeeded | None, first_row: Sequence[float] = ()) -> None:
        self._refusal, self._chosen = refusal or ChoiceNeeded(""), []
        self._examples = {k: {"data_example": f"{v:.6g}"} for k, v in enumerate(first_row)}
        self.box.value = self._html() if refusal else ""

    def _choose(self, value: str) -> None:
        k, option = int(value), self._refusal.option
        if option != "columns":
            return self._on_answer({option: self._refusal.choices[k]})
        self._chosen = [j for j in self._chosen if j != k] + [k] * (k not in self._chosen)
        self.box.value = self._html()

    def _confirm(self, _: str) -> None:
        self._on_answer({"columns": as_columns(self._refusal.choices, self._chosen)})

    def _html(self) -> str:
        refusal, chosen = self._refusal, self._chosen
        labels = [printable(choice) or f"column {k}" for k, choice in enumerate(refusal.choices)]
        buttons = [
            action(
                label,
                "choose",
                k,
                aria_pressed=str(k in chosen).lower(),
                **self._examples.get(k, {}),
            )
            for k, label in enumerate(labels)
        ]
        if chosen:
            listed = ", ".join(labels[k] for k in chosen)
            buttons.append(action(f"Use {listed}", "columns", look="alsnb-primary"))
        # The last sentence tells a programmer which option to give.
        cause = re.sub(r"(?<=\. )[^.]*\b(columns|tag|decimal)=.*$", "", str(refusal))
        return (
            f'<div class="alsnb-card" role="alert"><b>{_PROMPTS[refusal.option]}</b>'
            f'<p>{escape(cause)}</p><div class="alsnb-buttons">{"".join(buttons)}</div></div>'
        )

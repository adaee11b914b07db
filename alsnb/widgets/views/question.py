"""What a file leaves open, asked with a button for each answer."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from html import escape
from typing import Any

import ipywidgets as widgets

from alsnb.errors import InputError
from alsnb.io.choices import ChoiceNeeded
from alsnb.io.source import PointSource
from alsnb.io.systems import SYSTEMS
from alsnb.results.report import printable
from alsnb.widgets.browser.page import Page
from alsnb.widgets.browser.parts import action
from alsnb.widgets.state.origin import Source
from alsnb.widgets.views.words import PanelWording

_PROMPTS = {
    "columns": "Which columns are the coordinates? Click them in order.",
    "tag": "Which part of the file holds the points?",
    "decimal": "Which is the decimal mark?",
}
_SYSTEMS = {"cartesian": "plain coordinates"} | {n: each.meaning for n, each in SYSTEMS.items()}


def as_columns(choices: Sequence[str], chosen: Iterable[int]) -> list[str | int]:
    """Return columns by name, or by position where they have none of their own."""
    named = [choices.count(c) == 1 and not re.fullmatch(r"(column \d+)?", c) for c in choices]
    return [choices[k] if named[k] else k for k in chosen]


def _first_row(source: Source | None, refusal: ChoiceNeeded | None) -> Sequence[float]:
    """Return a value of each column on offer, if they all hold numbers."""
    if source and refusal and refusal.option == "columns":
        everything = as_columns(refusal.choices, range(len(refusal.choices)))
        how = {name: source.how[name] for name in ("tag", "decimal") if name in source.how}
        with suppress(InputError, IndexError, StopIteration):
            return next(PointSource(source.path, everything, **how).chunks()).values[0].tolist()
    return ()


class Question:
    """``on_answer`` gets the options chosen, or None if the question is put away."""

    def __init__(self, page: Page, on_answer: Callable[[dict[str, Any] | None], None]) -> None:
        self.box, self._on_answer = widgets.HTML(), on_answer
        self.ask(None)
        page.actions |= {name: partial(self._choose, name) for name in self._chosen}
        page.actions |= {"answer": self._answer, "dismiss": lambda _: on_answer(None)}
        page.actions["system"] = self._choose_system

    def ask(self, refusal: ChoiceNeeded | None, source: Source | None = None) -> None:
        self._refusal = refusal or ChoiceNeeded("")
        self._chosen: dict[str, list[int]] = {"columns": [], "errors": []}
        self._examples = {
            k: {"data_example": f"{v:.6g}"} for k, v in enumerate(_first_row(source, refusal))
        }
        self._system = (source and source.how.get("coordinates")) or "cartesian"
        self.box.value = self._html() if refusal else ""

    def _choose(self, part: str, value: str) -> None:
        k, again = int(value), int(value) in self._chosen[part]
        self._chosen = {name: [j for j in each if j != k] for name, each in self._chosen.items()}
        self._chosen[part] += [k] * (not again)
        self.box.value = self._html()

    def _choose_system(self, name: str) -> None:
        self._system = name
        self.box.value = self._html()

    def _answer(self, value: str) -> None:
        option, choices = self._refusal.option, self._refusal.choices
        if option == "columns":
            chosen = {name: as_columns(choices, k) for name, k in self._chosen.items()}
            system = None if self._system == "cartesian" else self._system
            self._on_answer(chosen | {"coordinates": system})
        else:
            self._on_answer({option: choices[int(value)]})

    def _html(self) -> str:
        refusal = self._refusal
        labels = [printable(choice) or f"column {k}" for k, choice in enumerate(refusal.choices)]
        if refusal.option == "columns":
            rows = self._column_rows(labels)
        else:
            rows = ["".join(action(label, "answer", k) for k, label in enumerate(labels))]
        rows[-1] += action("Close", "dismiss", look="alsnb-far")
        cause = PanelWording(asked=refusal.option)(refusal.note)
        body = "".join(f'<div class="alsnb-buttons">{row}</div>' for row in rows)
        return (
            f'<div class="alsnb-card alsnb-question" role="alert"><b>{_PROMPTS[refusal.option]}</b>'
            f"<p>{escape(cause)}</p>{body}</div>"
        )

    def _column_rows(self, labels: list[str]) -> list[str]:
        columns, errors = self._chosen.values()

        def switch(part: str, k: int, label: str, **more: str) -> str:
            return action(label, part, k, aria_pressed=str(k in self._chosen[part]).lower(), **more)

        rows = [
            "".join(
                switch("columns", k, label, **self._examples.get(k, {}))
                for k, label in enumerate(labels)
            )
        ]
        others = [k for k in range(len(labels)) if k not in columns]
        if len(columns) > 1 and others:
            buttons = "".join(switch("errors", k, f"± {labels[k]}") for k in others)
            rows.append(f"Their standard deviations, if the file has them&ensp;{buttons}")
        if len(columns) in (2, 3):
            systems = (
                action(label, "system", name, aria_pressed=str(name == self._system).lower())
                for name, label in _SYSTEMS.items()
            )
            rows.append(f"They hold&ensp;{''.join(systems)}")
        listed = ", ".join(labels[k] for k in columns) + " with errors" * bool(errors)
        ready = columns and len(errors) in (0, 1, len(columns))
        return [*rows, action(f"Use {listed}", "answer", look="alsnb-primary") if ready else ""]

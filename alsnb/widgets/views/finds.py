"""The shapes that a search found, as a list in which a click picks one."""

from html import escape

import ipywidgets as widgets
import numpy as np

from alsnb.geometry.roles import SIZES, Role
from alsnb.results.answer import number
from alsnb.results.found import sketch_of
from alsnb.results.record import Record
from alsnb.widgets.browser.page import Page
from alsnb.widgets.browser.parts import action, set_visible
from alsnb.widgets.state.fitting import FitState
from alsnb.widgets.views.locks import bounds_box

_MAX_ROWS = 500
_PLACES = (Role.POSITION, Role.OFFSET)


class Finds:
    def __init__(self, state: FitState, page: Page) -> None:
        self.state, self.list, self.bounds = state, widgets.HTML(), bounds_box(state)
        self.box = widgets.VBox([self.bounds, self.list])
        page.actions["pick"] = lambda index: state.pick(int(index) if index else None)

    def follow(self) -> None:
        state, search = self.state, self.state.result.search
        set_visible(self.box, state.task == "find")
        set_visible(self.bounds, state.doing == "find")
        if state.search is not None and state.picked is not None:
            self.list.value = _stepper(state.picked, len(state.search.found))
        else:
            self.list.value = "" if search is None else _list(sketch_of(search.found).records)


def _stepper(index: int, count: int) -> str:
    steps = [("Previous", index - 1), ("Next", index + 1)]
    buttons = "".join(action(label, "pick", k) for label, k in steps if 0 <= k < count)
    words = f'<b class="alsnb-far">Shape {index}</b>'
    return f'<div class="alsnb-buttons">{action("All shapes", "pick")}{words}&ensp;{buttons}</div>'


def _list(records: list[Record]) -> str:
    if not records:
        return (
            '<div class="alsnb-card alsnb-untold" role="status"><b>No shape stands out from chance'
            "</b><br>Try another model, or crop or slice the points.</div>"
        )
    count = "1 shape" if len(records) == 1 else f"{len(records):,} shapes"
    rest = f" The first {_MAX_ROWS} are listed, and the table has all." * (len(records) > _MAX_ROWS)
    head = "".join(f"<th>{name}</th>" for name in ("shape", "points", "place", "size"))
    rows = "".join(map(_row, range(_MAX_ROWS), records))
    return (
        f'<div class="alsnb-card" role="status"><b>Found {count}.</b> Click one to refine it.{rest}'
        '</div><div class="alsnb-view">'
        f'<table class="alsnb-list"><tr>{head}</tr>{rows}</table></div>'
    )


def _row(index: int, record: Record) -> str:
    kind = record.family.name if record.shape is None else record.shape.kind
    cells = [
        action(f"{index} {kind}", "pick", index),
        f"{record.outcome.n_points:,}",
        *(escape(_numbers(record, roles)) for roles in (_PLACES, SIZES)),
    ]
    return f'<tr data-action="pick" data-value="{index}"><td>{"</td><td>".join(cells)}</td></tr>'


def _numbers(record: Record, roles: tuple[Role, ...]) -> str:
    """Return the parameters with these roles, to about a thousandth of the shape's extent."""
    shape, size = record.shape, 100 * float(record.polynomial.frame.scale.max())
    named = {} if shape is None else shape.parameters()
    values = [v for n in named if shape and shape.roles[n] in roles for v in np.ravel(named[n])]
    return ", ".join(number(float(value), None, size) for value in values)

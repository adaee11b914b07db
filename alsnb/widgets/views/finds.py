"""Find shapes: its settings, the shapes as a list and a histogram, and those that are selected."""

from html import escape
from typing import Any

import ipywidgets as widgets
import numpy as np

from alsnb.errors import FitError, InputError
from alsnb.fitting.problem import Solution
from alsnb.inference.diagnosis.verdict import trust_of, verdict_of
from alsnb.plots.annotated import draw_sizes
from alsnb.results.entries import Entry, as_entry, entries_of, headlines, size_of
from alsnb.results.fit import Fit
from alsnb.results.fit_report import TRUST
from alsnb.tasks.between import between
from alsnb.widgets.browser.canvas import Canvas
from alsnb.widgets.browser.page import Page
from alsnb.widgets.browser.parts import action, buttons, card, field, set_visible, styled
from alsnb.widgets.state import sizes, typed
from alsnb.widgets.state.work import MAX_LISTED_SHAPES
from alsnb.widgets.views import words
from alsnb.widgets.views.answer import entry_html, fields_html
from alsnb.widgets.views.scale import Scale
from alsnb.widgets.views.sources import Sources
from alsnb.widgets.views.verdict import LOOKS

_TRACES = {"edges": "Edges", "bright": "Bright lines", "dark": "Dark lines"}
_MARKS = {True: "✓", False: "!", None: "?"}
_FEWEST_FOR_A_HISTOGRAM = 3


class Finds:
    def __init__(self, panel: Any, page: Page, sources: Sources, scale: Scale) -> None:
        self.panel, self.scale = panel, scale
        self.settings, self.chosen, self.list = (widgets.HTML() for _ in range(3))
        self.histogram = styled(Canvas("A histogram of the sizes"), "histogram")
        self.results = widgets.VBox([self.chosen, self.list, self.histogram])
        page.actions |= {
            "select": lambda index: panel.select(int(index)),
            "pick": lambda index: panel.pick(int(index) if index else None),
            "delete": self._delete,
            "size": self._size,
            "threshold": lambda _, text: panel.change(
                threshold=typed.as_size(text, "the tolerance")
            ),
            "trace": lambda name: sources.read_again(trace=name),
            "blur": lambda _, text: sources.read_again(blur=typed.as_size(text, "the blur")),
        }

    def follow(self) -> None:
        panel, search = self.panel, self.panel.result.search
        if panel.picked is not None and panel.search is not None:
            self.settings.value = _stepper(panel.picked, len(panel.search.found))
        else:
            self.settings.value = self._settings() if panel.doing == "find" else ""
        solutions, unit = search.solutions if search else [], panel.length_unit
        self.chosen.value = self._chosen(solutions, unit) if search else ""
        self.list.value = _list(solutions[:MAX_LISTED_SHAPES], unit)
        self._show_sizes(solutions, unit)

    def status(self) -> str:
        solutions = self.panel.result.search.solutions
        if not solutions:
            advice = "Try another model, or click an outline with the tool Add."
            return card(f"<b>No shape stands out from chance</b><p>{advice}</p>", "alsnb-untold")
        count = "1 shape" if len(solutions) == 1 else f"{len(solutions):,} shapes"
        listed = solutions[:MAX_LISTED_SHAPES]
        doubtful = sum(trust_of(solution) is False for solution in listed)
        hint = " Click one to measure it, and a second for their distance."
        more = "" if self.panel.selected else hint
        more += f" {doubtful:,} of them cannot be trusted." * bool(doubtful)
        more += f" The first {len(listed)} are listed; the table has all." * (listed != solutions)
        look = "alsnb-passed" if all(trust_of(solution) for solution in listed) else ""
        return card(f"<b>Found {count}.</b>{more}", look)

    def _settings(self) -> str:
        panel, unit = self.panel, f"<span>{escape(self.panel.length_unit)}</span>"

        def box(label: str, name: str, value: Any, key: object = "", blank: str = "any") -> str:
            text = f"{value:.5g}" if isinstance(value, int | float) else ""
            return field(label, name, key, text, 6, placeholder=blank)

        first = []
        if sizes.has_size(panel.searched_for, panel.names):
            low, high = sizes.diameters_of(panel.bounds)
            ends = (
                box("Smallest diameter", "size", low, 0),
                box("Largest diameter", "size", high, 1),
            )
            first = ["<label>Diameter</label>", ends[0], "<span>to</span>", ends[1], unit]
        about = "How far a point may lie from its shape"
        second = [f'<label title="{about}">Tolerance</label>']
        second += [box("Tolerance", "threshold", panel.threshold, blank="auto"), unit]
        rows = [first, second]
        if panel.selection.has_picture and panel.origin.source and not panel.origin.saved:
            how = panel.origin.picture.how
            second += ['<label class="alsnb-far">Blur</label>']
            second += [box("Blur", "blur", how["blur"], blank="auto"), "<span>px</span>"]
            now = how["trace"] or "edges"
            traces = (
                action(label, "trace", name, aria_pressed=str(name == now).lower())
                for name, label in _TRACES.items()
            )
            rows.append(["<label>Trace</label>", *traces])
        lines = "".join(buttons(*row) for row in rows) + self.scale.row()
        return f'<div class="alsnb-settings">{lines}</div>'

    def _chosen(self, solutions: list[Solution], unit: str) -> str:
        chosen, html = self.panel.selected, self.scale.question()
        if len(chosen) == 2:
            html += self._pair(chosen[0], chosen[1], unit)
        if chosen:
            html += self._shape(chosen[-1], solutions[chosen[-1]], unit)
        return html

    def _pair(self, first: int, second: int, unit: str) -> str:
        found, head = self.panel.result.search.found, f"<b>Shapes {first} and {second}</b>"
        try:
            about, entries = _entries_between(found[first], found[second], unit)
        except (InputError, FitError) as error:
            return card(f"{head}<p>{words.as_html(error.note)}</p>", "alsnb-untold")
        rows = fields_html("".join(entry_html(entry, True) for entry in entries))
        return card(f"{head}, between {about}{rows}")

    def _shape(self, index: int, solution: Solution, unit: str) -> str:
        entries = entries_of(solution, unit)
        names = [n for n in dict.fromkeys(["diameter", *headlines(solution)]) if n in entries]
        names = [name for name in names if name != "radius"]
        rows = "".join(entry_html(entries[name], name == names[0]) for name in names)
        ways = action("Refine", "pick", index, "alsnb-far"), action("Delete", "delete", index)
        head = buttons(f"<b>Shape {index}: {escape(solution.kind)}</b>", *ways)
        why = "" if trust_of(solution) else f"<p>{words.as_html(verdict_of(solution).message)}</p>"
        return card(
            head + why + fields_html(rows) + self.scale.of_shape(index), LOOKS[trust_of(solution)]
        )

    def _show_sizes(self, solutions: list[Solution], unit: str) -> None:
        found = [size for solution in solutions if (size := size_of(solution, unit))]
        set_visible(self.histogram, len(found) >= _FEWEST_FOR_A_HISTOGRAM)
        if len(found) >= _FEWEST_FOR_A_HISTOGRAM:
            title = "diameter" + f" ({unit})" * bool(unit)
            self.histogram.show(draw_sizes(np.array([size.value for size in found]), title))

    def _delete(self, index: str) -> None:
        """The Delete key names no shape, and means the one that was selected last."""
        panel = self.panel
        if index or (panel.doing == "find" and panel.selected):
            panel.delete_shape(int(index or panel.selected[-1]))

    def _size(self, end: str, text: str) -> None:
        panel, ends = self.panel, list(sizes.diameters_of(self.panel.bounds))
        ends[int(end)] = None if text.strip() == "0" else typed.as_size(text, "a diameter")
        low, high = ends
        if low and high and low > high:
            raise InputError(f"The smallest diameter, {low:g}, is above the largest, {high:g}.")
        bounds = sizes.with_diameters(panel.bounds, (low, high), panel.searched_for, panel.names)
        panel.change(bounds=bounds)


def _stepper(index: int, count: int) -> str:
    steps = [("Previous", index - 1), ("Next", index + 1)]
    others = (action(label, "pick", k) for label, k in steps if 0 <= k < count)
    back = action("Keep, and show all", "pick", look="alsnb-primary")
    return buttons(back, f'<b class="alsnb-far">Shape {index}</b>', *others)


def _list(solutions: list[Solution], unit: str) -> str:
    names = ("shape", "diameter" + f" ({unit})" * bool(unit), "points", "")
    head = "".join(f"<th>{escape(name)}</th>" for name in names)
    rows = "".join(_row(k, solution) for k, solution in enumerate(solutions))
    return (
        rows
        and f'<div class="alsnb-view"><table class="alsnb-list"><tr>{head}</tr>{rows}</table></div>'
    )


def _row(index: int, solution: Solution) -> str:
    size, mark, meaning = (
        size_of(solution, ""),
        _MARKS[trust_of(solution)],
        TRUST[trust_of(solution)],
    )
    cells = [
        action(f"{index} {solution.kind}", "select", index),
        escape(size.text) if size else "",
        f"{solution.n_points:,}",
        f'<span class="alsnb-mark {LOOKS[trust_of(solution)]}" title="{meaning}">{mark}</span>',
    ]
    return f'<tr data-action="select" data-value="{index}"><td>{"</td><td>".join(cells)}</td></tr>'


def _entries_between(one: Fit, other: Fit, unit: str) -> tuple[str, list[Entry]]:
    """Return what is measured between two shapes, and its distance and angle."""
    table = between(one, other)
    entries = [as_entry(str(name), row, name == "angle", unit, 0) for name, row in table.iterrows()]
    return table.attrs["between"], entries

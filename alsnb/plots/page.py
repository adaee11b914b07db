"""One HTML page that holds a fit's report and figures, and opens offline."""

from collections.abc import Iterable
from html import escape
from typing import Any

from alsnb.plots.diagnostics import plot_residuals
from alsnb.plots.figures import plot_records
from alsnb.plots.style import CONFIG
from alsnb.results.record import Record
from alsnb.results.report import as_html, title


def as_page(record: Record, source: str) -> str:
    figures = [plot_records([record]), plot_residuals(record)]
    return page_of(title(record), source, as_html(record), figures)


def page_of(name: str, source: str, report: str, figures: Iterable[Any]) -> str:
    """``report`` is HTML, and ``name`` and ``source`` are plain text."""
    drawn = "".join(
        figure.to_html(CONFIG, full_html=False, include_plotlyjs=k == 0)
        for k, figure in enumerate(figures)
    )
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(name)}</title></head>"
        '<body style="font:15px system-ui,sans-serif;max-width:56em;margin:2em auto;padding:0 1em">'
        f'<h1 style="font-size:1.4em">{escape(source)}</h1>{report}{drawn}</body></html>'
    )

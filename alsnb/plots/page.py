"""One HTML page that holds a result's report and figures, and opens offline."""

from collections.abc import Iterable
from html import escape
from typing import Any

from alsnb.plots.style import CONFIG
from alsnb.results.report import printable
from alsnb.results.result import Result, figures_of, report_of


def page_of(result: Result, source: str, figures: Iterable[Any] = ()) -> str:
    """``source`` names the points. Any ``figures`` take the place of the result's own."""
    report = report_of(result)
    drawn = "".join(
        figure.to_html(CONFIG, full_html=False, include_plotlyjs=k == 0)
        for k, figure in enumerate(figures or figures_of(result))
    )
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(report.title)}</title></head>"
        '<body style="font:15px system-ui,sans-serif;max-width:56em;margin:2em auto;padding:0 1em">'
        f'<h1 style="font-size:1.4em">{escape(printable(source))}</h1>'
        f"{report.as_html()}{drawn}</body></html>"
    )

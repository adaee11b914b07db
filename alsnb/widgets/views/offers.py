"""What the names of a file's columns suggest, each with the button that does it."""

from html import escape
from typing import Any

from alsnb.errors import quoted
from alsnb.io.columns import error_names
from alsnb.io.systems import SYSTEMS, system_columns
from alsnb.results.report import printable
from alsnb.widgets.browser.parts import action, buttons
from alsnb.widgets.state.origin import Origin


def as_html(origin: Origin) -> str:
    if origin.source is None or origin.source.how.get("coordinates"):
        return ""
    offers = []
    if errors := unused_errors(origin):
        use = action("Use them", "use-errors", look="alsnb-primary")
        offers.append(_offer(errors, "each point's errors", use))
    for name, system in SYSTEMS.items():
        if columns := conversion(origin, name)["columns"]:
            convert = action("Convert them", "convert", name, "alsnb-primary")
            keep = action("Keep them as they are", "convert", "cartesian")
            offers.append(_offer(columns[:2], system.meaning, convert, keep))
    return "".join(offers)


def unused_errors(origin: Origin) -> list[str]:
    errors = error_names(origin.names, origin.offered) if origin.point_sigma is None else []
    return [] if set(errors) & set(origin.names) else errors


def conversion(origin: Origin, system: str) -> dict[str, Any]:
    """Return the options that read the columns on show in a system of coordinates."""
    if system not in SYSTEMS:
        return {"coordinates": system}
    columns = [origin.names[k] for k in system_columns(system, origin.names)]
    return {"coordinates": system, "columns": columns}


def _offer(columns: list[str], meaning: str, *ways: str) -> str:
    seen = escape(printable(f"The columns {quoted(columns)} look like {meaning}."))
    return buttons(f"<span>{seen}</span>", *ways, look="alsnb-card")

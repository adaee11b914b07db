"""The empty panel: a card for each job."""

from html import escape

from alsnb.widgets.browser.parts import action, buttons
from alsnb.widgets.browser.upload import MAX_UPLOAD_MB
from alsnb.widgets.state.jobs import JOBS, SIMULATIONS

EMPTY = "Empty canvas"
_ICONS = {
    "photograph": '<rect x="3" y="6" width="42" height="36" rx="4"/><circle cx="17" cy="20" r="7"/>'
    '<circle cx="32" cy="30" r="6"/><path d="M10 20h14"/>',
    "scan": '<ellipse cx="24" cy="10" rx="10" ry="4"/><path d="M14 10v24a10 4 0 0 0 20 0V10"/>'
    '<path stroke-dasharray="0 4" d="M14 28 3 36l21 9 21-9-11-8"/>',
    "sensor": '<circle cx="24" cy="24" r="19"/><path d="m32 14-4 13-12 7 4-13zM20 21l8 6"/>',
    "points": '<path d="M4 40 44 9"/><path stroke-width="4" d="M8 32h0M15 36h0M21 22h0M28 26h0'
    'M34 12h0M41 17h0"/>',
    "method": '<ellipse cx="24" cy="24" rx="21" ry="13" transform="rotate(-20 24 24)"/>'
    '<ellipse cx="22" cy="22" rx="14" ry="8" stroke-dasharray="2 4" '
    'transform="rotate(-20 24 24)"/>',
}


def start_html() -> str:
    cards = []
    for key, job in JOBS.items():
        own = [_button("Open a file", "open", "alsnb-primary", f"Open a file: {job.title}")]
        if job.task != "find":
            own.append(_button("Paste", "paste", "", f"Paste: {job.title}"))
        examples = [action(name, "example", name, "alsnb-link") for name in job.examples]
        ways = buttons(*own) + buttons("<span>Try</span>", *examples)
        cards.append(_card(key, job.title, job.about, ways))
    examples = [action(name, "example", name, "alsnb-link") for name in (*SIMULATIONS, EMPTY)]
    about = "See why ordinary least squares is biased, and how adjusted least squares is not."
    cards.append(_card("method", "Learn the method", about, buttons("<span>Try</span>", *examples)))
    return (
        f'<h2>What would you like to do?</h2><div class="alsnb-jobs">{"".join(cards)}</div>'
        f"<p>Or drop a file here, of up to {MAX_UPLOAD_MB} MB, or paste rows of numbers.</p>"
    )


def _button(label: str, asks: str, look: str, about: str) -> str:
    return f'<button class="alsnb-action {look}" data-{asks} aria-label="{about}">{label}</button>'


def _card(key: str, title: str, about: str, ways: str) -> str:
    icon = f'<svg viewBox="0 0 48 48" aria-hidden="true">{_ICONS[key]}</svg>'
    return f'<section data-job="{key}">{icon}<h3>{title}</h3><p>{escape(about)}</p>{ways}</section>'

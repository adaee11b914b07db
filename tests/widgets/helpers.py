"""Using a panel without a browser."""

import re
from html import unescape

import ipywidgets as widgets
from numpy.testing import assert_array_equal

import alsnb
from alsnb.widgets.browser.page import Page
from alsnb.widgets.browser.parts import descendants
from alsnb.widgets.browser.upload import Upload


def control(panel, label):
    return next(w for w in descendants(panel) if getattr(w, "description", "") == label)


def html_of(panel):
    return "".join(w.value for w in descendants(panel) if isinstance(w, widgets.HTML))


def text_of(panel):
    return " ".join(unescape(re.sub("<[^>]*>", " ", html_of(panel))).split())


def as_csv(points, header=""):
    return (header + "".join(",".join(map(repr, row)) + "\n" for row in points.tolist())).encode()


def assert_shows(panel, points, model=2, **options):
    assert_array_equal(panel.fit.theta, alsnb.fit(points, model, **options).theta)
    assert 'role="alert"' not in html_of(panel)


def say(panel, kind, message, *buffers):
    """Hand a part of the panel a message as from its page, and return its replies."""
    part, replies = next(w for w in descendants(panel) if isinstance(w, kind)), []
    part.relay = lambda content, buffers: replies.append((content, buffers))
    part.hear({"id": 1, **message}, list(buffers))
    return replies


def click(panel, action, value="", typed=None):
    """Click a button that the panel's HTML shows, and return any file that comes of it."""
    assert f'data-action="{action}" data-value="{value}"' in html_of(panel)
    ((_, buffers),) = say(panel, Page, {"action": action, "value": str(value), "typed": typed})
    return buffers[0].decode() if buffers else None


def upload(panel, name, content):
    say(panel, Upload, {"name": name, "size": len(content), "offset": 0}, content)


def run_code(panel, name="fit", **scope):
    exec(panel.code, scope)
    return scope[name]

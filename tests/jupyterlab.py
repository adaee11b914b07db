"""A real JupyterLab or app on loopback, in headless Chromium, for tests and screenshots."""

import asyncio
import json
import os
import re
import secrets
import shutil
import socket
import struct
import subprocess
import sys
import tempfile
import time
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import nbformat
from playwright.sync_api import expect, sync_playwright
from tornado import httpclient, websocket

PATIENCE = 120  # Seconds. Only a test that fails waits so long.
_KERNEL = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"
_QUIET = {
    "@jupyterlab/apputils-extension:notification": {"fetchNews": "false", "checkForUpdates": False},
    "@jupyterlab/notebook-extension:tracker": {"windowingMode": "none"},
}
_FOLDERS = {
    "JUPYTERLAB_SETTINGS_DIR": "settings",
    "JUPYTERLAB_WORKSPACES_DIR": "spaces",
    "JUPYTER_RUNTIME_DIR": "run",
    "IPYTHONDIR": "ipython",
    "XDG_STATE_HOME": "state",
    "XDG_CACHE_HOME": "cache",
}


def find_chromium():
    names = (os.environ.get("CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update"]
        flags.append("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")  # Stay offline.
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=flags)
        yield browser
        browser.close()


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def serving(arguments, port, python=sys.executable, **environment):
    """Run ``python -m ...`` until it listens, and yield a temporary home with its files and log."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        home = Path(name)
        for plugin, values in _QUIET.items():
            path = home / "settings" / f"{plugin.replace(':', '/')}.jupyterlab-settings"
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(values))
        (home / "files").mkdir()
        environment = os.environ | {k: str(home / v) for k, v in _FOLDERS.items()} | environment
        with (home / "log").open("w") as log:
            command = [python, "-m", *map(str, arguments)]
            server = subprocess.Popen(
                command, cwd=home / "files", stdout=log, stderr=log, env=environment
            )
        try:
            _wait_until_listening(server, port, home / "log")
            yield home
        finally:
            server.terminate()
            server.wait(30)


def _wait_until_listening(server, port, log):
    deadline = time.monotonic() + PATIENCE
    while server.poll() is None and time.monotonic() < deadline:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.1)
    raise RuntimeError(f"The server did not start:\n{log.read_text()}")


@contextmanager
def jupyterlab(browser):
    """Yield a `Lab` whose files and settings live in a temporary folder."""
    port, token = free_port(), secrets.token_hex(16)
    arguments = ["jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1", f"--port={port}"]
    arguments += [f"--IdentityProvider.token={token}", "--expose-app-in-browser"]
    with serving([*arguments, "--LabApp.extension_manager=readonly"], port) as home:
        yield Lab(browser, f"http://127.0.0.1:{port}", token, home / "files")


@contextmanager
def app(*arguments, python=sys.executable, **environment):
    """Start ``alsnb app``, and yield the address that it prints."""
    port = free_port()
    command = ["alsnb", "app", *arguments, "--no-browser", f"--port={port}"]
    with serving(command, port, python, **environment) as home:
        log, deadline = home / "log", time.monotonic() + PATIENCE
        while not (address := re.search(r"http://\S+token=\w+", log.read_text())):
            assert time.monotonic() < deadline and "alsnb:" not in log.read_text(), log.read_text()
            time.sleep(0.05)
        yield address[0]
        assert "Traceback" not in log.read_text(), log.read_text()


def first_reply(address, until="", **headers):
    """Greet the app over its websocket, and return the status of its refusal, or else its first
    message that holds the words ``until``."""

    async def greet():
        request = httpclient.HTTPRequest(address.replace("http", "ws").replace("/?", "/panel?"))
        request.headers.update(headers)
        try:
            link = await websocket.websocket_connect(request)
        except httpclient.HTTPClientError as refusal:
            return refusal.code
        text = json.dumps({"type": "hello"}).encode()
        await link.write_message(struct.pack("<I", len(text)) + text, binary=True)
        while until.encode() not in (
            reply := await asyncio.wait_for(link.read_message(), PATIENCE)
        ):
            pass
        link.close()
        return reply[4:].decode()

    return asyncio.run(greet())


def new_tab(browser, path=None, width=1400, height=1100, scale=1):
    """Return a `Tab` that may use the clipboard."""
    page = browser.new_page(
        viewport={"width": width, "height": height},
        device_scale_factor=scale,
        permissions=["clipboard-read", "clipboard-write"],
    )
    return Tab(page, path)


class Lab:
    def __init__(self, browser, url, token, folder):
        self.browser, self.url, self.token, self.folder = browser, url, token, folder

    def api(self, path, method="GET"):
        request = urllib.request.Request(f"{self.url}/api/{path}?token={self.token}", method=method)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            request, timeout=30
        ) as reply:
            return json.loads(reply.read() or "null")

    @contextmanager
    def open(self, *cells, notebook=None, width=1400, height=1100, scale=1):
        """Run a notebook, or a new one of these cells, and yield its `Tab`."""
        if notebook is None:
            notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(c) for c in cells])
            notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
        name = secrets.token_hex(4)
        nbformat.write(notebook, self.folder / f"{name}.ipynb")
        tab = new_tab(self.browser, self.folder / f"{name}.ipynb", width, height, scale)
        page = tab.page
        try:
            page.goto(f"{self.url}/lab/workspaces/{name}/tree/{name}.ipynb?token={self.token}")
            tab.wait_for_kernel()
            page.evaluate("jupyterapp.shell.collapseLeft()")
            tab.command("notebook:run-all-cells")
            yield tab
        finally:
            page.close()
            for session in self.api("sessions"):
                if session["path"] == f"{name}.ipynb":
                    self.api(f"sessions/{session['id']}", "DELETE")


class Tab:
    def __init__(self, page, path):
        self.page, self.path, self.requests, self.errors = page, path, [], []
        page.set_default_timeout(1000 * PATIENCE)
        page.on("request", lambda request: self.requests.append(request.url))
        page.on("pageerror", lambda error: self.errors.append(error.stack or str(error)))

    def wait_for_kernel(self):
        self.page.wait_for_function(f"{_KERNEL}?.status === 'idle'")

    def command(self, name, **arguments):
        self.page.evaluate(
            "async ([n, a]) => { await jupyterapp.commands.execute(n, a) }", [name, arguments]
        )

    def python(self, code):
        """Run code in the notebook's kernel, and return what it prints."""
        return self.page.evaluate(
            "async (code) => { const run = "
            + _KERNEL
            + """.requestExecute({code});
              let text = "";
              run.onIOPub = ({content}) => { text += content.text ?? content.evalue ?? "" };
              await run.done;
              return text.trim();
            }""",
            code,
        )

    def saved(self):
        self.command("docmanager:save")
        return nbformat.read(self.path, as_version=4)

    def show(self, code):
        """Put other code in the first cell and run it, which is far quicker than a new notebook."""
        self.page.evaluate(
            """(code) => {
              const notebook = jupyterapp.shell.currentWidget.content;
              notebook.activeCellIndex = 0;
              notebook.activeCell.model.sharedModel.setSource(code);
            }""",
            code,
        )
        self.command("notebook:run-cell")

    def press(self, name, index=0):
        self.page.locator(".alsnb").get_by_role("button", name=name, exact=True).nth(index).click()

    def choose(self, label, option):
        self.page.get_by_role("combobox", name=label, exact=True).first.select_option(option)

    def shows(self, words, patience=1):
        found = self.page.locator(".alsnb").first
        expect(found).to_contain_text(
            words, use_inner_text=True, timeout=1000 * PATIENCE * patience
        )

    def type(self, label, text):
        """Type over what a text box holds, and press Enter."""
        self.page.get_by_label(label, exact=True).click()
        self.page.keyboard.press("ControlOrMeta+a")
        self.page.keyboard.type(text)
        self.page.keyboard.press("Enter")

    def reads(self, label, within=".alsnb-side"):
        """Return the number on show beside a label, and its error if it has one."""
        pattern = rf"(?m)^{label}\s+(-?[\d.e-]+)(?:\s±\s([\d.e-]+))?"
        self.until(lambda: re.search(pattern, self.page.inner_text(within)))
        value, error = re.search(pattern, self.page.inner_text(within)).groups()
        return float(value), error and float(error)

    def upload(self, path, button="Open a file"):
        with self.page.expect_file_chooser() as chooser:
            self.press(button)
        chooser.value.set_files(path)

    def download(self, name):
        with self.page.expect_download() as download:
            self.page.locator(".alsnb-exports").get_by_role("button", name=name).click()
        return download.value.path()

    def copy(self, name):
        self.press(name)
        self.page.locator("[data-flash=Copied]").wait_for()
        return self.page.evaluate("navigator.clipboard.readText()")

    def drag(self, *pixels, steps=4):
        self.page.mouse.move(*pixels[0])
        self.page.mouse.down()
        for pixel in pixels[1:]:
            self.page.mouse.move(*pixel, steps=steps)
        self.page.mouse.up()

    def plot(self, index=0):
        """Return the main figure of a panel, once it is drawn."""
        plots = ".alsnb-main > * .js-plotly-plot:visible:not(.alsnb-theory *)"
        found = self.page.locator(plots).nth(index)
        found.locator(".main-svg").first.wait_for()
        return found

    def trace(self, meta, index=0):
        """Return a trace's x values, with None for gaps; or None if it is not drawn."""
        return self.plot(index).evaluate(
            """(plot, meta) => {
              const trace = plot._fullData.find((t) => t.meta === meta);
              return trace ? Array.from(trace.x ?? [], (x) => (isNaN(x) ? null : x)) : null;
            }""",
            meta,
        )

    def pixel(self, x, y, index=0):
        """Return where a point is on the page, from the drawn axes' box and ranges alone."""
        self.plot(index).scroll_into_view_if_needed()
        box = self.plot(index).locator(".nsewdrag").bounding_box()
        (left, right), (low, high) = self.plot(index).evaluate(
            "(p) => [p.layout.xaxis.range, p.layout.yaxis.range]"
        )
        return box["x"] + box["width"] * (x - left) / (right - left), box["y"] + box["height"] * (
            high - y
        ) / (high - low)

    def number(self, place):
        """Return where a shape's number is on the page, once the figure is at rest."""
        badge = self.plot().locator(".annotation-text").get_by_text(str(place), exact=True)
        boxes = [None]
        self.until(lambda: boxes.append(badge.bounding_box()) or boxes[-1] == boxes[-2] is not None)
        return boxes[-1]["x"] + boxes[-1]["width"] / 2, boxes[-1]["y"] + boxes[-1]["height"] / 2

    def until(self, condition, seconds=PATIENCE):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "The page did not reach the expected state."
            self.page.wait_for_timeout(50)

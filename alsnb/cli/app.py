"""Serve the fitting panel alone, for this computer's browser."""

import argparse
import importlib.util
import os
import signal
import socket
import tempfile
import threading
import webbrowser
from pathlib import Path
from typing import Any

from alsnb.errors import InputError
from alsnb.io.columns import number_or_word, parse_columns

_HOST = "127.0.0.1"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", nargs="?", metavar="FILE", help="points or a picture; or open one in the page")
    add("--model", type=number_or_word, help="the shape or degree to start with")
    add("--columns", nargs="+", metavar="C", help="the coordinates, by name or by position from 0")
    add("--port", type=int, default=0, help="by default, any that is free")
    add("--theme", choices=["light", "dark"], default="light")
    add("--no-browser", action="store_true", help="only print the address")


def run(options: argparse.Namespace) -> int:
    import asyncio

    from alsnb.widgets import fit_widget, hosts

    if importlib.util.find_spec("tornado") is None:
        raise InputError('It needs the extra alsnb[app]. In the clone, run: pip install ".[app]"')
    # With the whole path, the code that the panel copies runs in any folder.
    file = options.file and os.path.abspath(os.path.expanduser(options.file))
    columns = options.columns and parse_columns(options.columns)
    with _listen(options.port) as listener:
        hosts.in_app = True
        try:
            panel = fit_widget(file, options.model, columns=columns)
            asyncio.run(_serve(panel, listener, options))
            panel.close()
        finally:
            hosts.in_app = False
    return 0


async def _serve(panel: Any, listener: socket.socket, options: argparse.Namespace) -> None:
    """Serve until a signal comes. The token keeps out the computer's other users."""
    import asyncio

    from alsnb.widgets.browser.server import Server

    loop, stopped = asyncio.get_running_loop(), asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.call_soon_threadsafe(stopped.set))
    server = Server(panel.mirror, listener, options.theme)
    address = f"http://{_HOST}:{listener.getsockname()[1]}/?token={server.token}"
    print(f"The panel is at {address}\nStop it with Ctrl-C.", flush=True)
    with tempfile.TemporaryDirectory(prefix="alsnb-") as private:
        if not options.no_browser:
            # Some browsers do not return until they are closed.
            page = _redirect(Path(private), address)
            threading.Thread(target=webbrowser.open, args=[page], daemon=True).start()
        await stopped.wait()
    server.stop()


def _redirect(folder: Path, address: str) -> str:
    """Return a file that leads to the address, since any user can read a browser's arguments."""
    page = folder / "open.html"
    page.touch(0o600)
    page.write_text(f'<meta http-equiv="refresh" content="0;url={address}">', encoding="utf-8")
    return page.as_uri()


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((_HOST, port))
    except (OSError, OverflowError):
        raise InputError(f"Port {port} is not free. Give another, or leave --port out.") from None

"""A panel served alone: one page, and one websocket that carries its `Mirror`.

The panel lives in this process, so a reload or a second tab finds it as it was. There is no kernel
and no configuration file, and the page can do nothing but use the panel.
"""

import asyncio
import json
import secrets
import socket
import struct
import traceback
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from tornado import httpserver, web, websocket

from alsnb.widgets.browser.mirror import Mirror
from alsnb.widgets.browser.parts import asset

_LENGTH = struct.Struct("<I")  # A message is the length of its JSON, the JSON, and any bytes.
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Frame-Options": "DENY",
}
_OWN_NAMES = ("127.0.0.1", "localhost")  # Any other is a site that has pointed its name here.
_REFUSAL = "Open the whole address that alsnb app printed in the terminal, with its token."


class Server:
    """Make it inside a running event loop. Only requests that hold the ``token`` are answered."""

    def __init__(self, mirror: Mirror, listener: socket.socket, theme: str) -> None:
        self.token, self.mirror = secrets.token_hex(16), mirror
        self.page = _page(theme)
        self.tabs: set[websocket.WebSocketHandler] = set()
        # The panel works on a thread of its own, so that what it says meanwhile is sent at once.
        self.worker = ThreadPoolExecutor(1)
        self._loop = asyncio.get_running_loop()
        mirror.relay = self._tell
        routes: Any = [("/", _Page, {"server": self}), ("/panel", _Socket, {"server": self})]
        listener.setblocking(False)
        self._http = httpserver.HTTPServer(web.Application(routes, log_function=lambda _: None))
        self._http.add_socket(listener)

    def stop(self) -> None:
        self.mirror.relay = lambda *_: None
        self._http.stop()
        self.worker.shutdown(wait=False, cancel_futures=True)

    def _tell(self, content: Any, buffers: list[bytes]) -> None:
        text = json.dumps(content).encode()
        packed = b"".join([_LENGTH.pack(len(text)), text, *buffers])
        self._loop.call_soon_threadsafe(self._send, packed)

    def _send(self, packed: bytes) -> None:
        for tab in self.tabs:
            with suppress(websocket.WebSocketClosedError):
                # A tab may close while this is on its way, which is no fault to report.
                tab.write_message(packed, binary=True).add_done_callback(lambda f: f.exception())


class _Guarded(web.RequestHandler):
    def initialize(self, server: Server) -> None:
        self.server = server

    def prepare(self) -> None:
        for name, value in _HEADERS.items():
            self.set_header(name, value)
        given = self.get_query_argument("token", "")
        known = secrets.compare_digest(given.encode(), self.server.token.encode())
        if not known or self.request.host_name not in _OWN_NAMES:
            self.set_status(403)
            self.finish(_REFUSAL)


class _Page(_Guarded):
    def get(self) -> None:
        self.finish(self.server.page)


class _Socket(_Guarded, websocket.WebSocketHandler):
    """Tornado also refuses a websocket that a page of another origin opens."""

    def open(self, *_: str, **__: str) -> None:
        self.set_nodelay(True)
        self.server.tabs.add(self)

    def on_close(self) -> None:
        self.server.tabs.discard(self)

    async def on_message(self, packed: Any) -> None:
        end = _LENGTH.size + _LENGTH.unpack_from(packed)[0]
        content, server = json.loads(packed[_LENGTH.size : end]), self.server
        heard = server.worker.submit(server.mirror.hear, content, [packed[end:]])
        try:
            await asyncio.wrap_future(heard)
        except Exception:  # Tornado would close the socket, and the user would lose the panel.
            traceback.print_exc()


def _page(theme: str) -> str:
    styles = "".join(map(asset, ("mirror.css", "panel.css", "app.css")))
    script = asset("mirror.js") + asset("app.js")
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8"><title>alsnb</title>'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,"><style>{styles}</style></head>'
        f'<body class="alsnb-app" data-theme="{theme}"><main></main>'
        f'<script type="module">{script}</script></body></html>'
    )

"""Serve the fitting panel alone, for this computer's browser."""

import argparse
import importlib.util
import os
import secrets
import signal
import socket
import subprocess
import sys
import tempfile
import time
import webbrowser
from pathlib import Path

from alsnb.errors import InputError
from alsnb.io.columns import number_or_word, parse_columns

_HOST = "127.0.0.1"
_CELL = """import alsnb
from IPython.display import HTML, display

display(HTML("<style>.jp-Notebook {{ max-width: 1280px; margin: auto }}</style>"))
alsnb.fit_widget({arguments})"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", nargs="?", metavar="FILE", help="points or a picture; or upload one in the page")
    add("--model", type=number_or_word, default=2, help="the shape or degree to start with")
    add("--columns", nargs="+", metavar="C", help="the coordinates, by name or by position from 0")
    add("--port", type=int, default=0, help="by default, any that is free")
    add("--theme", choices=["light", "dark"], default="light")
    add("--no-browser", action="store_true", help="only print the address")


def run(options: argparse.Namespace) -> int:
    if importlib.util.find_spec("voila") is None:
        raise InputError('Voila is the extra alsnb[app]. In the clone, run: pip install ".[app]"')
    file = options.file and _readable(options)
    columns = options.columns and parse_columns(options.columns)
    with tempfile.TemporaryDirectory(prefix="alsnb-") as folder:
        notebook = Path(folder, "alsnb.ipynb")
        _write_notebook(notebook, f"{file!r}, {options.model!r}, columns={columns!r}")
        return _serve(notebook, options)


def _serve(notebook: Path, options: argparse.Namespace) -> int:
    """Run Voila until it is stopped. The token keeps out the computer's other users."""
    port, token = _free_port(options.port), secrets.token_hex(16)
    command = [sys.executable, "-m", "voila", str(notebook), "--no-browser", "--token"]
    command += [f"--Voila.ip={_HOST}", f"--port={port}", "--Voila.port_retries=0"]
    command += [f"--theme={options.theme}", "--show_tracebacks=True", "--Voila.log_level=ERROR"]
    with subprocess.Popen(command, env=os.environ | {"JUPYTER_TOKEN": token}) as server:
        for stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop, lambda *_: server.terminate())
        while server.poll() is None and not _is_listening(port):
            time.sleep(0.1)
        if server.poll() is None:
            address = f"http://{_HOST}:{port}/?token={token}"
            print(f"The panel is at {address}\nStop it with Ctrl-C.", flush=True)
            if not options.no_browser:
                webbrowser.open(address)
    return max(server.returncode, 0)


def _free_port(wanted: int) -> int:
    try:
        with socket.create_server((_HOST, wanted)) as probe:
            return probe.getsockname()[1]
    except (OSError, OverflowError):
        raise InputError(f"Port {wanted} is not free. Give another, or leave --port out.") from None


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((_HOST, port)) == 0


def _readable(options: argparse.Namespace) -> str:
    """Return the file's whole path, or refuse it here, where the message will be seen."""
    from alsnb.io.files import PointFile
    from alsnb.io.images import is_image, read_image

    (read_image if is_image(options.file) else PointFile)(options.file)
    return os.path.abspath(os.path.expanduser(options.file))


def _write_notebook(path: Path, arguments: str) -> None:
    import nbformat

    cell = nbformat.v4.new_code_cell(_CELL.format(arguments=arguments))
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    metadata = {"kernelspec": kernel, "title": "alsnb"}
    nbformat.write(nbformat.v4.new_notebook(cells=[cell], metadata=metadata), path)

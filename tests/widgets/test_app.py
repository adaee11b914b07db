"""The app's server: whom it answers, and what it leaves alone. No browser is needed."""

import asyncio
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pytest
from tornado import httpclient

from alsnb import cli
from tests.jupyterlab import first_reply

# It stands in for a browser, and writes down what it was given.
BROWSER = '#!/bin/sh\necho "$@" > {0}.part && mv {0}.part {0}\n'


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """The app, started among downloaded files that would take it over if they were read."""
    folder = tmp_path_factory.mktemp("downloads")
    for module in ("random", "json", "tornado", "secrets"):
        (folder / f"{module}.py").write_text("open('was run', 'w')")
    for name in ("voila", "jupyter_config", "jupyter_server_config"):
        (folder / f"{name}.json").write_text('{"Voila": {"token": ""}}')
    (folder / "points.csv").write_text("x,y\n6,2\n4,6\n1,7\n-4,2\n1,-3\n")
    (browser := folder / "browser").write_text(BROWSER.format(folder / "opened"))
    browser.chmod(0o700)
    command = [sys.executable, "-m", "alsnb", "app", "points.csv", "--model", "circle"]
    environment = os.environ | {"BROWSER": str(browser)}
    with subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE) as app:
        try:
            yield app.stdout.readline().decode().split()[-1], folder
        finally:
            app.send_signal(signal.SIGINT)
    assert app.returncode == 0 and not (folder / "was run").exists()


def status(address, **headers):
    async def fetch():
        client = httpclient.AsyncHTTPClient()
        return (await client.fetch(address, raise_error=False, headers=headers)).code

    return asyncio.run(fetch())


@pytest.mark.slow
def test_only_the_whole_address_opens_the_panel(served):
    address, _ = served
    assert urlsplit(address).hostname == "127.0.0.1"
    assert status(address) == 200 and "fit to 5 points" in first_reply(address, "fit to")
    for wrong in (address[:-1], address.partition("=")[0] + "=", address + "%C3%A9"):
        assert status(wrong) == first_reply(wrong) == 403
    assert status(address, Host="elsewhere.test") == 403
    assert first_reply(address, Origin="http://elsewhere.test") == 403
    assert status(address.replace("/?", "/points.csv?")) == 404


@pytest.mark.skipif(os.name != "posix", reason="the stand-in for a browser is a shell script")
def test_the_browser_gets_the_token_through_a_private_file(served):
    address, folder = served
    while not (folder / "opened").exists():
        assert status(address) == 200
    given = (folder / "opened").read_text().strip()
    assert address.partition("=")[2] not in given
    page = Path(url2pathname(urlsplit(given).path))
    assert address in page.read_text() and page.stat().st_mode & 0o077 == 0


def test_a_missing_file_or_a_taken_port_is_refused_before_it_serves(tmp_path, capsys):
    assert cli.main(["app", str(tmp_path / "absent.csv")]) != 0
    assert "cannot be opened" in capsys.readouterr().err
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert cli.main(["app", f"--port={taken.getsockname()[1]}"]) != 0
    assert "is not free" in capsys.readouterr().err

"""LSL is confined before any test can load it, since liblsl reads its settings once in a process."""

import os
import tempfile
import uuid
from pathlib import Path

import pytest
from online.loopback import SETTINGS

from mibci.cli.main import main

_FOLDER = tempfile.TemporaryDirectory(prefix="mibci-lsl-")
_FILE = Path(_FOLDER.name, "lsl_api.cfg")
_FILE.write_text(SETTINGS.format(session=uuid.uuid4().hex))
os.environ["LSLAPICFG"] = str(_FILE)


@pytest.fixture
def lsl():
    """pylsl, which sees the streams of this process and its children alone."""
    return pytest.importorskip("pylsl")


@pytest.fixture
def stream_name(lsl):
    return f"test-{uuid.uuid4().hex[:8]}"


@pytest.fixture(scope="session")
def cca_bundle(tmp_path_factory):
    """The manual's: a simulated user with four targets, no-control and closed eyes, and a window of 4 s."""
    path = tmp_path_factory.mktemp("cca") / "cca.mibci"
    data = ["data=simulated_ssvep", "data.subjects=1", "data.tmax=4", "data.amplitude=8"]
    assert main(["export", *data, "model=cca", "workers=1", f"bundle={path}"]) == 0
    return path


@pytest.fixture
def new_page(browser):
    """Opens a blank page. The test fails on a script error, a dialog or a request that leaves loopback."""
    pages, events = [], []

    def open_page():
        pages.append(page := browser.new_page(viewport={"width": 1280, "height": 800}))
        page.set_default_timeout(60_000)
        for name in ("pageerror", "dialog"):
            page.on(name, lambda event: events.append(str(event)))
        page.on("request", lambda sent: sent.url.startswith(("http://127.0.0.1:", "data:")) or events.append(sent.url))
        return page

    yield open_page
    for page in pages:
        page.close()
    assert events == []


@pytest.fixture
def page(new_page):
    return new_page()

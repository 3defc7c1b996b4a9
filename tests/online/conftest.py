"""LSL is confined before any test can load it, since liblsl reads its settings once in a process."""

import os
import tempfile
import uuid
from pathlib import Path

import pytest
from online.loopback import SETTINGS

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


@pytest.fixture
def page(browser):
    """A blank page. The test fails on a script error, a dialog or a request that leaves loopback."""
    page, events = browser.new_page(viewport={"width": 1280, "height": 800}), []
    page.set_default_timeout(60_000)
    for name in ("pageerror", "dialog"):
        page.on(name, lambda event: events.append(str(event)))
    page.on("request", lambda sent: sent.url.startswith(("http://127.0.0.1:", "data:")) or events.append(sent.url))
    yield page
    page.close()
    assert events == []

import errno
import os
import shutil
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import psutil
import pytest

from mibci.cli.main import main

# No test may reach the network, or the user's own cache and W&B folders.
os.environ.update(MOABB_DOWNLOAD_PROVIDER="upstream", WANDB_ERROR_REPORTING="false", WANDB_MODE="offline")
# The suite runs on several processes, and their thread pools would fight over the cores.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(name, "1")


@pytest.fixture(scope="session", autouse=True)
def _private_folders(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        for name in ("MIBCI_CACHE", "WANDB_CACHE_DIR", "WANDB_CONFIG_DIR", "WANDB_DATA_DIR"):
            patch.setenv(name, str(tmp_path_factory.mktemp(name.lower())))
        yield


@pytest.fixture(scope="session", autouse=True)
def _svg_alone():
    """A report's PDF and PNG files take twice as long as the rest of a figure. Their tests ask for them."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("mibci.report.writing.FORMATS", ("svg",))
        yield


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("MIBCI_TEST_DATA")
    if not folder:
        pytest.skip("needs real EEG: set MIBCI_TEST_DATA to the folder that holds eegmmidb/")
    assert Path(folder).is_dir(), f"MIBCI_TEST_DATA={folder} is not a folder"
    return Path(folder).resolve()


@pytest.fixture(scope="module")
def browser():
    """Without one its tests skip, except in CI, where that would hide them for good."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program or not find_spec("playwright"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs playwright, and chromium on PATH")
    from playwright.sync_api import sync_playwright

    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program, args=["--no-sandbox"] if as_root else [])
        yield chromium
        chromium.close()


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs the mibci command in this process, with tmp_path as the working folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return call


@pytest.fixture
def windows_rules(monkeypatch):
    """As on Windows, a file that this process has open or mapped can be neither replaced nor deleted."""
    monkeypatch.setattr("mibci.storage.atomic.PAUSES", (0.001,))
    if sys.platform == "win32":
        return

    def strict(function):
        def call(*paths, **named):
            held = {file.path for file in psutil.Process().open_files()}  # A map keeps its file open.
            if held & {os.path.realpath(path) for path in paths}:
                raise PermissionError(errno.EACCES, "Access is denied", str(paths[-1]))
            return function(*paths, **named)

        return call

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, strict(getattr(os, name)))

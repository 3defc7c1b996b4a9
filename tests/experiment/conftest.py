import os
from pathlib import Path

import pytest
from studies import TINY, predictions
from troubled import MODEL


@pytest.fixture
def fits(tmp_path, monkeypatch):
    """Returns the process and thread count of each fit of troubled.Troubled so far."""
    log = tmp_path / "fits.log"
    log.touch()
    monkeypatch.setenv("FIT_LOG", str(log))
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[1]), prepend=os.pathsep)
    return lambda: [tuple(map(int, line.split())) for line in log.read_text().splitlines()]


@pytest.fixture
def unbroken(cli, fits, tmp_path):
    """The predictions of a tiny study of troubled.Troubled that nothing disturbed, in the folder unbroken."""
    assert cli("run", *TINY, MODEL, "out=unbroken").status == 0
    (tmp_path / "fits.log").write_text("")
    return predictions("unbroken")

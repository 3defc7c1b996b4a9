import sys
import textwrap

import pytest
from imported import forget_modules
from studies import TINY

from mibci import Study


class Lab:
    """A user's config folder, and the study that is run from it."""

    def __init__(self, cli, root):
        self.cli, self.folder, self.out = cli, root / "lab", root / "study"
        self.folder.mkdir()

    def write(self, name, text):
        (self.folder / name).parent.mkdir(exist_ok=True)
        (self.folder / name).write_text(textwrap.dedent(text).lstrip())

    def edit(self, name, old, new):
        text = (self.folder / name).read_text()
        assert old in text
        (self.folder / name).write_text(text.replace(old, new))

    def run(self, *overrides, status=0, data=TINY):
        settings = (*data, "protocol=cross_subject", "workers=1", f"out={self.out}", *overrides)
        outcome = self.cli("run", "-m", "--config-dir", self.folder, *settings)
        assert outcome.status == status, outcome.err
        return outcome

    @property
    def study(self):
        return Study(self.out)

    @property
    def run_folder(self):
        return self.study.runs[-1].folder


@pytest.fixture
def lab(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    lab = Lab(cli, tmp_path)
    yield lab
    forget_modules(tmp_path)

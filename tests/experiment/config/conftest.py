import sys

import pytest
from imported import forget_modules


@pytest.fixture
def lab(tmp_path):
    """A function that writes a file into a user's config folder, and returns that folder."""
    folder = tmp_path / "lab"
    folder.mkdir()

    def write(name, text):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
        return folder

    yield write
    forget_modules(folder)
    sys.path[:] = [entry for entry in sys.path if entry != str(folder)]

import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def released():
    """What release a556159 stored and offered. Its bundles were fitted on real EEG, so it is not in the repository."""
    folder = os.environ.get("MIBCI_TEST_RELEASED")
    if not folder:
        pytest.skip("needs the files of past releases: set MIBCI_TEST_RELEASED to the folder that holds a556159/")
    return Path(folder, "a556159").resolve(strict=True)

"""Data sets: each is a ``Source`` with a YAML file under ``conf/data``. The names to write one are here too."""

from mibci.data.datasets.arrays import Arrays
from mibci.data.datasets.bciciv1 import BCICIV1
from mibci.data.datasets.bciciv2 import BCICIV2
from mibci.data.datasets.files import Files
from mibci.data.datasets.moabb import Moabb
from mibci.data.datasets.physionet import PhysioNet
from mibci.data.datasets.simulated import Simulated
from mibci.data.readers.binary.mne_raw import from_raw
from mibci.data.recording import Entry, Recording
from mibci.data.source import Source

__all__ = [
    "BCICIV1",
    "BCICIV2",
    "Arrays",
    "Entry",
    "Files",
    "Moabb",
    "PhysioNet",
    "Recording",
    "Simulated",
    "Source",
    "from_raw",
]

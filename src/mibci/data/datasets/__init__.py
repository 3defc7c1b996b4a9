"""Data sets: each is a ``Source`` with a YAML file under ``conf/data``."""

from mibci.data.datasets.arrays import Arrays
from mibci.data.datasets.bciciv1 import BCICIV1
from mibci.data.datasets.files import Files
from mibci.data.datasets.moabb import Moabb
from mibci.data.datasets.physionet import PhysioNet
from mibci.data.datasets.simulated import Simulated

__all__ = ["BCICIV1", "Arrays", "Files", "Moabb", "PhysioNet", "Simulated"]

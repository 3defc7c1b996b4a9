"""Filters that keep the best columns of a feature matrix, as scikit-learn transformers."""

from mibci.features.selectors.base import Columns, Selector
from mibci.features.selectors.cohen import CohenF2
from mibci.features.selectors.inf_fs import InfFS
from mibci.features.selectors.mrmr import MRMR
from mibci.features.selectors.relieff import ReliefF

__all__ = ["MRMR", "CohenF2", "Columns", "InfFS", "ReliefF", "Selector"]

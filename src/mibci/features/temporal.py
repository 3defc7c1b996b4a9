"""Features of the signal over time."""

from collections.abc import Sequence

import numpy as np

from mibci.dsp.time_domain import MEASURES
from mibci.errors import InputError, check_choice
from mibci.features.base import ChannelFeatures


class TimeFeatures(ChannelFeatures):
    """measures: some of mav, power, rms, std, sra, skewness, kurtosis, and Hjorth's activity, mobility, complexity."""

    def __init__(self, measures: Sequence[str] = ("activity", "mobility", "complexity")) -> None:
        self.measures = measures

    def check_settings(self) -> None:
        if not isinstance(self.measures, list | tuple) or not self.measures:
            raise InputError("measures must be a list, such as [rms,mobility].")
        for name in self.measures:
            check_choice("measures", name, MEASURES)

    def features(self, trials: np.ndarray) -> np.ndarray:
        return np.stack([MEASURES[name](trials) for name in self.measures], axis=-1)

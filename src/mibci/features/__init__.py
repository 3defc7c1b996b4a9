"""Features of single trials, as scikit-learn transformers from (n_trials, n_chans, n_times) to a row for each trial."""

from mibci.features.spectral import BandPower
from mibci.features.temporal import TimeFeatures
from mibci.features.wavelets import WaveletEnergy

__all__ = ["BandPower", "TimeFeatures", "WaveletEnergy"]

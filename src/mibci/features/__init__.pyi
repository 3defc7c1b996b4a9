from .per_channel import BandPower, TimeFeatures, WaveletEnergy

__all__ = ["BandPower", "TimeFeatures", "WaveletEnergy"]

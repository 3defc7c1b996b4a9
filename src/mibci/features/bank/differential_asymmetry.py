"""The seven statistics of a pair's first electrode, less those of its second."""

from mibci.features.bank.statistics import Statistics


class DifferentialAsymmetry(Statistics):
    paired = True

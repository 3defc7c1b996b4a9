"""Features of a whole subject: their average response, its peaks, and the entropy of their trials."""

from mibci.features.erp.averaging import Average, by_subject
from mibci.features.erp.measures import ErpFeatures, Peaks
from mibci.features.erp.windows import WINDOWS, Windows

__all__ = ["WINDOWS", "Average", "ErpFeatures", "Peaks", "Windows", "by_subject"]

"""A large bank of hand-made features, in families that can be switched on and off. See docs/features.md."""

from mibci.features.bank.extraction import BankFeatures, FeatureBank
from mibci.features.bank.settings import FAMILIES, METHOD

__all__ = ["FAMILIES", "METHOD", "BankFeatures", "FeatureBank"]

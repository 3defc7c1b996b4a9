"""A large bank of hand-made features, in families that can be switched on and off. See docs/features.md."""

from mibci.features.bank.extraction import FeatureBank
from mibci.features.bank.settings import FAMILIES, METHOD
from mibci.features.bank.transformer import BankFeatures

__all__ = ["FAMILIES", "METHOD", "BankFeatures", "FeatureBank"]

"""Protocols make folds from the trial table and a seed, and never from a model."""

from mibci.protocols.across import CrossRun, CrossSession, CrossSubject
from mibci.protocols.base import Protocol
from mibci.protocols.within import Holdout, WithinSubject

__all__ = ["CrossRun", "CrossSession", "CrossSubject", "Holdout", "Protocol", "WithinSubject"]

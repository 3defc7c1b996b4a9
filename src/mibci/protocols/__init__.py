"""Protocols make folds from the trial table and a seed, and never from a model."""

from mibci.protocols.across import CrossRun, CrossSession, CrossSubject
from mibci.protocols.base import Protocol
from mibci.protocols.borrowed import MoabbWithinSession, TrainingScore
from mibci.protocols.pairs import LeavePairOut
from mibci.protocols.pooled import Pooled
from mibci.protocols.pseudo_online import PseudoOnline
from mibci.protocols.transfer import CrossDataset, LearningCurve, Transfer
from mibci.protocols.within import Holdout, WithinSubject

__all__ = [
    "CrossDataset",
    "CrossRun",
    "CrossSession",
    "CrossSubject",
    "Holdout",
    "LearningCurve",
    "LeavePairOut",
    "MoabbWithinSession",
    "Pooled",
    "Protocol",
    "PseudoOnline",
    "TrainingScore",
    "Transfer",
    "WithinSubject",
]

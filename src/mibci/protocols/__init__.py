"""Protocols make folds from the trial table and a seed, and never from a model."""

from mibci.protocols.across import CrossRun, CrossSession, CrossSubject, CrossSubjectClip, LeavePairOut
from mibci.protocols.base import Protocol, Split
from mibci.protocols.fixed import Fixed
from mibci.protocols.pseudo_online import PseudoOnline
from mibci.protocols.replication import MoabbWithinSession, TrainingScore
from mibci.protocols.splits import Keys, stratified_parts
from mibci.protocols.splitter import Splitter
from mibci.protocols.transfer import CrossDataset, LearningCurve, Transfer
from mibci.protocols.within import Holdout, LeaveOneTrialOut, Pooled, WithinSubject

"""The models that need no torch, as Lightning modules. A config that names one builds only its estimator."""

from typing import Any

import torch

from mibci.data.datamodule import Batch
from mibci.models.classical.estimator import ClassicalEstimator
from mibci.models.classical.feature_bank import SelectingEstimator
from mibci.models.decoder import ClosedFormDecoder, WholeFoldDecoder
from mibci.models.ensemble import EnsembleEstimator
from mibci.models.erp.estimator import SubjectEstimator
from mibci.models.ssvep.estimator import SsvepEstimator


class ClassicalDecoder(ClassicalEstimator, ClosedFormDecoder):
    """A pipeline of named scikit-learn steps that ends in a classifier, such as CSP and LDA.

    This is the Lightning module of ``mibci.models.ClassicalEstimator``, which documents the parameters.
    """

    def setup(self, stage: str) -> None:
        super().setup(stage)
        self.attached_data.serve(self.views(self.attached_data.recipe), whole=True)

    def predict_step(self, batch: Batch, *_: Any) -> torch.Tensor:
        return torch.from_numpy(self.probabilities(batch.inputs[0].cpu().numpy()))


class SelectingDecoder(SelectingEstimator, ClassicalDecoder):
    """A bank of hand-made features, a feature selector and a classifier.

    This is the Lightning module of ``mibci.models.classical.feature_bank.SelectingEstimator``, which documents the
    parameters.
    """


class SubjectDecoder(SubjectEstimator, WholeFoldDecoder, ClassicalDecoder):
    """A classifier of whole subjects by their evoked responses, such as of patients and controls.

    This is the Lightning module of ``mibci.models.erp.estimator.SubjectEstimator``, which documents the parameters.
    """


class SsvepDecoder(SsvepEstimator, WholeFoldDecoder):
    """An SSVEP decoder, such as CCA or TRCA, with thresholds for no-control and closed eyes.

    This is the Lightning module of ``mibci.models.ssvep.estimator.SsvepEstimator``, which documents the parameters.
    """


class EnsembleDecoder(EnsembleEstimator, WholeFoldDecoder):
    """An ensemble: the weighted mean of other models' probabilities.

    This is the Lightning module of ``mibci.models.ensemble.EnsembleEstimator``, which documents the parameters.
    """

from .base import Estimator
from .classical.estimator import ClassicalEstimator
from .decoder import Decoder
from .deep.decoder import NetworkDecoder, TrainingBatch
from .step import Step
from .wrappers import ClassicalDecoder, EnsembleDecoder, SelectingDecoder, SsvepDecoder, SubjectDecoder

ESTIMATORS: dict[str, str]

__all__ = [
    "ClassicalDecoder",
    "ClassicalEstimator",
    "Decoder",
    "EnsembleDecoder",
    "Estimator",
    "NetworkDecoder",
    "SelectingDecoder",
    "SsvepDecoder",
    "Step",
    "SubjectDecoder",
    "TrainingBatch",
]

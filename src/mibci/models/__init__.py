"""Models. An ``Estimator`` needs no torch, and a ``Decoder`` is an estimator that is also a Lightning module."""

import lazy_loader

# The names in __init__.pyi load on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

# By its id, the class that holds each shipped decoder's arguments and facts without importing Lightning.
ESTIMATORS = {
    "mibci.models.Decoder": "mibci.models.base.Estimator",
    "mibci.models.ClassicalDecoder": "mibci.models.classical.estimator.ClassicalEstimator",
    "mibci.models.EnsembleDecoder": "mibci.models.ensemble.EnsembleEstimator",
    "mibci.models.NetworkDecoder": "mibci.models.deep.estimator.NetworkEstimator",
    "mibci.models.flicker.FlickerDecoder": "mibci.models.ssvep.estimator.SsvepEstimator",
    "mibci.models.selecting.SelectingDecoder": "mibci.models.classical.feature_bank.SelectingEstimator",
    "mibci.models.subjects.SubjectDecoder": "mibci.models.erp.estimator.SubjectEstimator",
}

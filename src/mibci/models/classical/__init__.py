"""Estimators in scikit-learn's form, for the steps of a ``ClassicalDecoder``."""

from mibci.models.classical.csp import CSP
from mibci.models.classical.lda import LDA

__all__ = ["CSP", "LDA"]

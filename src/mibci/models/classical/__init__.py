"""Estimators in scikit-learn's form, for the steps of a ``ClassicalDecoder``."""

from mibci.models.classical.csp import CSP

__all__ = ["CSP"]

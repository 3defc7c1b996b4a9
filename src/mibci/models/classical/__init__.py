"""Estimators in scikit-learn's form, for the steps of a ``ClassicalDecoder``.

Those on the manifold are in ``riemann``, as pyRiemann is slow to import.
"""

from mibci.models.classical.concatenated_csp import ConcatenatedCSP
from mibci.models.classical.csp import CSP
from mibci.models.classical.filter_bank import EachBand, MutualInformation
from mibci.models.classical.laplacian import LaplacianPower
from mibci.models.classical.lda import LDA

__all__ = ["CSP", "LDA", "ConcatenatedCSP", "EachBand", "LaplacianPower", "MutualInformation"]

from .csp import CSP, ConcatenatedCSP
from .filter_bank import EachBand, MutualInformation
from .laplacian import LaplacianPower
from .lda import LDA
from .neighbours import CorrelationKNN

__all__ = ["CSP", "LDA", "ConcatenatedCSP", "CorrelationKNN", "EachBand", "LaplacianPower", "MutualInformation"]

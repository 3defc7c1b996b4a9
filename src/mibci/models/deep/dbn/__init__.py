"""The deep belief network: a scikit-learn classifier here, and in ``phases`` the Lightning module that trains it."""

from mibci.models.deep.dbn.classifier import DeepBeliefNetwork

__all__ = ["DeepBeliefNetwork"]

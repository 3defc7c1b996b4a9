"""Covariances that hold the shape of an evoked response."""

from typing import Self

import numpy as np
from pyriemann.spatialfilters import Xdawn
from sklearn.base import BaseEstimator, TransformerMixin

from mibci.dsp.covariance import oas_covariance
from mibci.errors import check_integer


class XdawnCovariances(TransformerMixin, BaseEstimator):
    """xDAWN covariances: those of each class's filtered mean response, stacked on the filtered trial.

    It computes what pyRiemann's class does with both estimators ``oas``, but for all trials at once. Shrinkage lets it
    take a flat channel or an average reference.

    Parameters
    ----------
    n_filters : int, default=4
        The number of xDAWN filters for each class, at most one for each channel.

    Attributes
    ----------
    filters_ : ndarray of shape (n_classes * n_filters, n_chans)
        The spatial filters, one in each row.
    responses_ : ndarray of shape (n_classes * n_filters, n_times)
        The filtered mean responses.

    References
    ----------
    Barachant (2014).
    """

    methods_name = "xDAWN covariances"
    consumes = "signal"

    def __init__(self, n_filters: int = 4) -> None:
        self.n_filters = n_filters

    def check_settings(self) -> None:
        check_integer("model.n_filters", self.n_filters, 1)

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        self.check_settings()
        xdawn = Xdawn(self.n_filters, estimator="oas").fit(X, y)
        self.filters_, self.responses_ = xdawn.filters_, xdawn.evokeds_
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        responses = np.broadcast_to(self.responses_, (len(X), *self.responses_.shape))
        return oas_covariance(np.concatenate([responses, self.filters_ @ X], axis=1))

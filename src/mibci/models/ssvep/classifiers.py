"""SSVEP estimators: task-related components, and the regression of labels."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.decomposition import PCA

from mibci.dsp.cca import RANK_TOLERANCE
from mibci.errors import InputError, check_number
from mibci.features.sub_bands import band_weights


def task_related_filter(trials: np.ndarray) -> np.ndarray:
    """The spatial filter under which centred trials (n_trials, n_chans, n_times) are most alike, at unit variance.

    It maximises ``w' S w / w' Q w``, where S sums the covariances between different trials and Q those within each.
    S + Q is the covariance of the trials' sum, which therefore has the same eigenvectors.
    """
    values, vectors = np.linalg.eigh((trials @ trials.mT).sum(axis=0) / trials[:, 0].size)
    present = values > RANK_TOLERANCE**2 * values[-1]
    if not present.any():
        return np.zeros(len(values))
    whitener = vectors[:, present] / np.sqrt(values[present])
    total = whitener.T @ trials.sum(axis=0)
    return whitener @ np.linalg.eigh(total @ total.T)[1][:, -1]


class EnsembleTRCA(BaseEstimator):
    """Ensemble task-related component analysis (TRCA) of (n_trials, n_bands, n_chans, n_times).

    It compares a trial with each class's mean, so the stimulus must have the same phase in all trials of a class.

    Attributes
    ----------
    filters_ : ndarray of shape (n_bands, n_classes, n_chans)
        The spatial filter of each band and class.
    templates_ : ndarray of shape (n_classes, n_bands, n_classes * n_times)
        Each class's mean under all filters, of unit length.

    References
    ----------
    Nakanishi et al. (2018).
    """

    methods_name = "ensemble task-related component analysis"

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        self.classes_ = np.unique(y)
        groups = [_centred(X[y == label]) for label in self.classes_]
        self.filters_ = np.array([[task_related_filter(x[:, band]) for x in groups] for band in range(X.shape[1])])
        self.templates_ = self._components(np.array([x.mean(axis=0) for x in groups]))
        return self

    def _components(self, X: np.ndarray) -> np.ndarray:
        """(n_trials, n_bands, n_classes * n_times) of unit length, whose products are correlations."""
        components = (self.filters_ @ _centred(X)).reshape(*X.shape[:2], self.filters_.shape[1] * X.shape[-1])
        lengths = np.linalg.norm(components, axis=-1, keepdims=True)
        return components / np.where(lengths > 0, lengths, 1)

    def similarities(self, X: np.ndarray) -> np.ndarray:
        """(n_trials, n_classes): the weighted sum over bands of the squared correlations, with their signs."""
        correlations = np.einsum("nbt,kbt->nkb", self._components(X), self.templates_)
        return (correlations * np.abs(correlations)) @ band_weights(X.shape[1])


def _centred(x: np.ndarray) -> np.ndarray:
    return x - x.mean(axis=-1, keepdims=True)


def principal_components(variance: float) -> PCA:
    """PCA that keeps a share of the variance. scikit-learn would take a whole number for a count of components.

    Parameters
    ----------
    variance : float
        The share of the variance that the kept components explain, above 0 and up to 1.

    Returns
    -------
    sklearn.decomposition.PCA
    """
    if not 0 < check_number("model.variance", variance) <= 1:
        raise InputError(f"model.variance must be a share above 0 and up to 1, not {variance}.\nWrite 80% as 0.8.")
    return PCA(None if variance == 1 else variance, svd_solver="full")


class LabelRegression(TransformerMixin, BaseEstimator):
    """Multivariate linear regression of the labels, as a transformer.

    It maps centred features Z to ``Z W``, the least-squares fit of the centred one-hot labels Y.

    Attributes
    ----------
    weights_ : ndarray of shape (n_features, n_classes)
        ``W = pinv(Z) Y``.
    """

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        labels = np.asarray(y)[:, None] == np.unique(y)
        self.weights_ = np.linalg.pinv(X) @ (labels - labels.mean(axis=0))
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        return X @ self.weights_

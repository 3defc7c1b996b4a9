"""A classifier of the covariances at each target's harmonics, from two kinds of evidence.

The tangent space can learn any difference between classes, but a few dozen trials teach it little. The likelihood ratio
knows what an SSVEP is: the line of a watched target has the covariance N + S, and any other just N, the noise beside it
in the same trial. Only S, the response's spread over the scalp, is learnt. For a line with covariance C,

    log ratio = tr((N^-1 - (N + S)^-1) C) - log det(N + S) + log det(N)

Each target gets the sum over its harmonics, and a class without a stimulus frequency gets 0.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator
from sklearn.linear_model import LogisticRegression

from mibci.dsp.covariance import shrink
from mibci.dsp.riemann import karcher_mean, matrix_function
from mibci.errors import check_number, check_positive

# How far a covariance is drawn to the identity, and a trial's noise to the shape of the training trials'.
RIDGE, NOISE_SHRINKAGE = 1e-3, 0.1
# A response of this share of the noise is expected in every direction, whatever training shows.
LEAST_RESPONSE = 0.05
MEAN_TOLERANCE = 1e-3


def log_ratio(line: np.ndarray, noise: np.ndarray, response: np.ndarray) -> np.ndarray:
    """For matrices (..., n_chans, n_chans), as above."""
    gain = np.linalg.inv(noise) - np.linalg.inv(noise + response)
    return (gain * line).sum(axis=(-2, -1)) - np.linalg.slogdet(noise + response)[1] + np.linalg.slogdet(noise)[1]


def _level(covs: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """How many times ``reference`` each is on average, (..., 1, 1)."""
    return (np.linalg.inv(reference) * covs).sum(axis=(-2, -1), keepdims=True) / covs.shape[-1]


class HarmonicTangent(BaseEstimator):
    """An SSVEP classifier of ``HarmonicCovariances`` that joins a tangent space with a likelihood ratio.

    Parameters
    ----------
    C : float, default=1.0
        The inverse regularisation strength of a logistic regression in the tangent spaces of the lines.
    tangent_weight, ratio_weight : float, default=2.0 and 1.0
        The log-odds are the sum of that regression's and of the log likelihood ratios, with these weights.
    pooling : float, default=0.6
        The share of a line's response that is taken from all lines.
    targets : sequence of int, default=()
        The label of each target. The model fills it in.

    Attributes
    ----------
    responses_ : ndarray of shape (n_lines, n_chans, n_chans)
        The covariance that each line gains while its target is watched.
    regression_ : LogisticRegression
        The fitted regression in the tangent spaces.
    """

    methods_name = "a tangent-space logistic regression joined with a likelihood ratio"

    def __init__(
        self,
        C: float = 1.0,
        tangent_weight: float = 2.0,
        ratio_weight: float = 1.0,
        pooling: float = 0.6,
        targets: Sequence[int] = (),
    ) -> None:
        self.C = C
        self.tangent_weight = tangent_weight
        self.ratio_weight = ratio_weight
        self.pooling = pooling
        self.targets = targets

    def check_settings(self) -> None:
        check_positive("model.C", self.C)
        check_number("model.pooling", self.pooling, 0, 1)
        weights = [check_number(f"model.{key}", getattr(self, key), 0) for key in ("tangent_weight", "ratio_weight")]
        check_positive("model.tangent_weight or model.ratio_weight", max(weights))

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        self.check_settings()
        self.present_ = X[:, :, :, 0].any(axis=(0, 3, 4))
        target, harmonic = np.nonzero(self.present_)
        self.owners_ = np.array(self.targets)[target]
        # A flat trial still needs a logarithm.
        self.floor_ = 1e-9 * float(np.einsum("nkhbcc->", X)) / (len(X) * X.shape[-1] * len(target))
        line, noise = self._bands(X)
        self.noise_ = (noise / _level(noise, np.eye(X.shape[-1]))).mean(axis=0)
        noise = self._steadied(noise)
        self.responses_ = self._responses(line, noise, y, harmonic)
        means = [karcher_mean(covs, MEAN_TOLERANCE)[0] for covs in (line + noise).swapaxes(0, 1)]
        self.whiteners_ = matrix_function(np.array(means), lambda values: values**-0.5)
        self.regression_ = LogisticRegression(C=self.C, max_iter=1000).fit(self._tangent(line + noise), y)
        self.classes_ = self.regression_.classes_
        return self

    def _bands(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Lines and their noise, each (n_trials, n_lines, n_chans, n_chans)."""
        covs = shrink(X[:, self.present_], RIDGE) + self.floor_ * np.eye(X.shape[-1])
        return covs[:, :, 0], covs[:, :, 1]

    def _steadied(self, noise: np.ndarray) -> np.ndarray:
        return (1 - NOISE_SHRINKAGE) * noise + NOISE_SHRINKAGE * _level(noise, self.noise_) * self.noise_

    def _responses(self, line: np.ndarray, noise: np.ndarray, y: np.ndarray, harmonic: np.ndarray) -> np.ndarray:
        """What each line has beyond its noise while its target is watched. Noisy trials count less."""
        levels = _level(noise, self.noise_)[..., 0, 0]
        weights = 1 / np.maximum(levels, np.median(levels, axis=0) / 2)
        watched = weights * (y[:, None] == self.owners_)
        excess = np.einsum("nl,nlcd->lcd", watched / np.maximum(watched.sum(axis=0), 1e-300), line - noise)
        usual = np.einsum("nl,nlcd->lcd", weights / weights.sum(axis=0), noise)
        sizes = np.exp(np.linalg.slogdet(usual)[1] / line.shape[-1])[:, None, None]
        # Half of what is shared comes from the same harmonic of all targets, and half from all harmonics.
        alike = harmonic[:, None] == harmonic
        shared = np.tensordot(alike / alike.sum(axis=1, keepdims=True) + 1 / len(alike), excess / sizes, 1) * sizes / 2
        root, whitener = matrix_function(usual, np.sqrt), matrix_function(usual, lambda values: values**-0.5)
        response = whitener @ ((1 - self.pooling) * excess + self.pooling * shared) @ whitener
        return root @ matrix_function(response, lambda values: np.maximum(values, 0) + LEAST_RESPONSE) @ root

    def _tangent(self, covs: np.ndarray) -> np.ndarray:
        rows, columns = np.triu_indices(covs.shape[-1])
        logs = matrix_function(self.whiteners_ @ covs @ self.whiteners_, np.log)
        return (logs[..., rows, columns] * np.where(rows == columns, 1, np.sqrt(2))).reshape(len(covs), -1)

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        line, noise = self._bands(X)
        noise = self._steadied(noise)
        odds = self.regression_.decision_function(self._tangent(line + noise))
        odds = odds if odds.ndim == 2 else np.column_stack([np.zeros_like(odds), odds])
        ratios = log_ratio(line, noise, self.responses_) @ (self.owners_[:, None] == self.classes_)
        return softmax(self.tangent_weight * odds + self.ratio_weight * ratios, axis=1)

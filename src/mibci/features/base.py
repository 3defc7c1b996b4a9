"""The base of transformers that learn nothing."""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from mibci.data.trials import TrialArray, blocks


def safe_log(values: np.ndarray) -> np.ndarray:
    """The logarithm, with a floor that only a flat channel meets."""
    return np.log(np.maximum(values, 1e-12))


class ChannelFeatures(TransformerMixin, BaseEstimator, ABC):
    """Columns run over the channels, and within each over its features."""

    consumes = "signal"
    reads_blocks = True

    @abstractmethod
    def check_settings(self) -> None: ...

    @abstractmethod
    def features(self, trials: np.ndarray) -> np.ndarray:
        """(n_trials, n_chans, n_times) to (n_trials, n_chans, n_features)."""

    def fit(self, X: Any, y: Any = None) -> Self:
        self.check_settings()
        return self

    def transform(self, X: np.ndarray | TrialArray) -> np.ndarray:
        return np.concatenate([self.features(block.astype(float)).reshape(len(block), -1) for _, block in blocks(X)])

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags

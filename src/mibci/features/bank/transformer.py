"""The bank as a scikit-learn transformer."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from mibci.data.trials import TrialArray, blocks
from mibci.errors import InputError, check_positive
from mibci.features.bank.extraction import FeatureBank


class BankFeatures(TransformerMixin, BaseEstimator):
    """From (n_trials, n_chans, n_times) to the columns of ``bank``, by default ``FeatureBank()``. It learns nothing."""

    consumes = "signal"
    reads_blocks = True

    def __init__(
        self, bank: FeatureBank | None = None, sfreq: float | None = None, channels: Sequence[str] | None = None
    ) -> None:
        self.bank = bank
        self.sfreq = sfreq
        self.channels = channels

    def check_settings(self) -> None:
        if not isinstance(self.bank, FeatureBank | None):
            raise InputError(f"bank must be a mibci.features.bank.FeatureBank, not {self.bank!r}.")
        if self.channels is None:
            raise InputError("channels is not set.\nGive the channels' names, by which the bank finds its pairs.")
        check_positive("sfreq", self.sfreq)

    def fit(self, X: Any, y: Any = None) -> Self:
        self.check_settings()
        self.n_times_ = np.shape(X)[-1]
        return self

    def transform(self, X: np.ndarray | TrialArray) -> np.ndarray:
        self.check_settings()
        if np.shape(X)[-1] != getattr(self, "n_times_", np.shape(X)[-1]):
            raise InputError(f"The trials have {np.shape(X)[-1]} samples, but those of the fit had {self.n_times_}.")
        bank, sfreq, channels = self._parts()
        return np.concatenate([bank(block, sfreq, channels) for _, block in blocks(X)])

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The columns depend on the trials' length, so this needs a ``fit``."""
        check_is_fitted(self, "n_times_")
        bank, sfreq, channels = self._parts()
        return bank.columns(channels, sfreq, self.n_times_)["name"].to_numpy(object)

    def _parts(self) -> tuple[FeatureBank, float, tuple[str, ...]]:
        return self.bank or FeatureBank(), float(self.sfreq or 0), tuple(map(str, np.ravel(np.asarray(self.channels))))

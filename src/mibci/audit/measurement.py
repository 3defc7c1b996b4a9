"""What a check measures on each recording, while it is in memory for the models' sake."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from mibci.data.dataset import Dataset
from mibci.data.piece import Piece

_FAILED = "failed"


@dataclass(frozen=True)
class Measurement(ABC):
    """A cached ``Product`` whose failure surfaces in its check, and not while the data is read for a run.

    Parameters
    ----------
    revision : int, default=4
        Part of the cache key. Raise it when a measurement changes.
    """

    revision: int = 4

    @abstractmethod
    def measure(self, piece: Piece) -> tuple[Any, np.ndarray | None]:
        """Plain values and an array, for a recording that has trials."""

    def compute(self, piece: Piece) -> tuple[Any, np.ndarray | None]:
        try:
            return self.measure(piece) if piece.trials.trial else (None, None)
        except Exception:
            return _FAILED, None

    def values(self, piece: Piece) -> Any:
        meta = piece.get(self).meta
        return self._again(piece)[0] if meta == _FAILED else meta

    def array(self, piece: Piece) -> np.ndarray:
        return np.asarray(self._again(piece)[1]) if piece.get(self).meta == _FAILED else piece.array(self)

    def _again(self, piece: Piece) -> tuple[Any, np.ndarray | None]:
        """The cause may have passed, as a lack of memory does. If not, it is raised here."""
        try:
            return self.measure(piece)
        finally:
            piece.release()


@dataclass(frozen=True)
class ChannelFeatures(Measurement):
    """Measures channel keys and an array (n_trials, n_chans, n_features), or ``None`` twice where it cannot."""

    def common_channels(self, dataset: Dataset) -> list[str]:
        montages = [montage for piece in dataset.pieces if (montage := self.values(piece))]
        return sorted(set.intersection(*map(set, montages))) if montages else []

    def gather(self, dataset: Dataset) -> np.ndarray | None:
        """All trials' features on the common channels, NaN for a recording that has none; ``None`` if none has."""
        if not (channels := self.common_channels(dataset)):
            return None
        parts = {
            number: self.array(piece)[:, [montage.index(key) for key in channels]]
            for number, piece in enumerate(dataset.pieces)
            if (montage := self.values(piece))
        }
        width = min(part.shape[-1] for part in parts.values())
        features = np.full((len(dataset.table), len(channels), width), np.nan, np.float32)
        features[dataset.table["recording"].isin(parts)] = np.concatenate([x[..., :width] for x in parts.values()])
        return features

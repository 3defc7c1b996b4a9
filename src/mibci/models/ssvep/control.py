"""From an SSVEP decoder's scores to a command, no-control or closed eyes."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from mibci.data.ssvep import Roles
from mibci.models.decisions import decide

# What the first of equal leaders is given on top, so that the largest probability names the prediction.
_CASTING_VOTE = 1e-9


class Measured(NamedTuple):
    """The rows that ``mibci.features.ssvep.Measure`` makes of windows, taken apart."""

    amplitude: np.ndarray
    alpha: np.ndarray
    features: np.ndarray

    @classmethod
    def of(cls, rows: Any, shape: tuple[int, ...]) -> "Measured":
        values = np.asarray(rows, dtype=np.float64)
        return cls(values[:, 0], values[:, 1], values[:, 2:].reshape(len(values), *shape))


def confidence(scores: np.ndarray) -> np.ndarray:
    """``(a - b) / a`` for the best two of each row of scores, which are not negative; 0 where a is 0."""
    second, best = np.sort(scores, axis=1)[:, -2:].T
    return np.divide(best - second, best, out=np.zeros(len(best)), where=best > 0)


def best_threshold(below: np.ndarray, above: np.ndarray) -> float:
    """The value that parts two sets with the best balanced accuracy: midway in the widest gap that does so."""
    values = np.unique(np.concatenate([below, above]))
    if len(values) == 1:
        return float(values[0])
    cuts = (values[1:] + values[:-1]) / 2
    # Whole numbers, so that equally good cuts are equal.
    merit = np.searchsorted(np.sort(below), cuts) * len(above) - np.searchsorted(np.sort(above), cuts) * len(below)
    return float(cuts[np.argmax(np.diff(values) * (merit == merit.max()))])


@dataclass(frozen=True, kw_only=True, eq=False)
class Control:
    """A fitted SSVEP decoder.

    In turn: a window over ``limit`` is no-control; one over ``alpha_threshold`` is closed eyes; one whose confidence is
    under ``threshold`` is no-control; else the best score wins. ``None`` turns a rule off.

    Parameters
    ----------
    roles : Roles
        Which classes are targets, no-control and closed eyes.
    shape : tuple of int
        Of one window's features.
    classifier : estimator, optional
        Without one, the features are the targets' scores.
    threshold, alpha_threshold, limit : float, optional
        Of the ``confidence``, the alpha power, and the largest amplitude in microvolts.
    """

    roles: Roles
    shape: tuple[int, ...]
    classifier: Any = None
    threshold: float | None = None
    alpha_threshold: float | None = None
    limit: float | None = None

    confidence_measure = "margin"

    @property
    def idle_labels(self) -> tuple[int, ...]:
        return () if self.roles.no_control is None else (self.roles.no_control,)

    @property
    def decides_no_control(self) -> bool:
        return self.threshold is not None or (bool(self.idle_labels) and self.classifier is not None)

    def without_threshold(self) -> "Control":
        return replace(self, threshold=None)

    def scores(self, features: np.ndarray) -> np.ndarray:
        """(n_windows, n_classes), none negative."""
        scores = np.zeros((len(features), self.roles.n_classes))
        if self.classifier is None:
            scores[:, list(self.roles.targets)] = features
        elif hasattr(self.classifier, "predict_proba"):
            scores[:, self.classifier.classes_] = self.classifier.predict_proba(features)
        else:
            raw = self.classifier.similarities(features)
            scores[:, self.classifier.classes_] = raw - raw.min(axis=1, keepdims=True, initial=0)
        return scores

    def rejected(self, windows: Measured) -> np.ndarray:
        return windows.amplitude > (np.inf if self.limit is None else self.limit)

    def probabilities(self, inputs: Any) -> np.ndarray:
        """Shares of the scores' sum, not calibrated. Where no class stands for no-control, equal shares do."""
        windows = Measured.of(inputs, self.shape)
        return self._shares(windows, self.scores(windows.features))

    def account(self, inputs: Any) -> dict[str, Any]:
        """The thresholds, and what was measured and decided in each window, as plain values."""
        windows = Measured.of(inputs, self.shape)
        scores = self.scores(windows.features)
        return {
            "threshold": self.threshold,
            "alpha_threshold": self.alpha_threshold,
            "y_pred": decide(self._shares(windows, scores), abstains=True).tolist(),
            "confidence": confidence(scores).round(4).tolist(),
            "alpha": [float(f"{power:.4g}") for power in windows.alpha],
            "rejected": self.rejected(windows).astype(int).tolist(),
        }

    def _shares(self, windows: Measured, scores: np.ndarray) -> np.ndarray:
        sure, (second, best) = confidence(scores), np.sort(scores, axis=1)[:, -2:].T
        doubted, resting = sure < (self.threshold or 0), self.roles.no_control
        shares = scores.copy()
        shares[np.arange(len(scores)), scores.argmax(axis=1)] *= 1 + _CASTING_VOTE * (sure < _CASTING_VOTE)
        if resting is None:
            shares[doubted] = 0
        elif self.threshold is not None:
            # It either wins or comes after the second best, so that a winner's confidence can be read from the shares.
            shares[:, resting] = np.where(doubted, best * (2 - sure), second * (1 - sure))
        certain = np.eye(self.roles.n_classes)
        if self.alpha_threshold is not None:
            shares[windows.alpha > self.alpha_threshold] = certain[self.roles.eyes_closed]
        shares[self.rejected(windows) | ~shares.any(axis=1)] = 1 if resting is None else certain[resting]
        return shares / shares.sum(axis=1, keepdims=True)

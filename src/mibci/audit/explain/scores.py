"""Balanced accuracies of one set of test trials under several models, with their intervals."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from mibci.audit.case import Design

ALPHA = 0.05
# With fewer subjects, their spread says too little, and the interval is over trials alone.
FEWEST_SUBJECTS = 5
# Folds share their training trials, so a cross-validated score varies more than a binomial one, even in pure noise.
FOLD_OVERLAP = 1.6


@dataclass(frozen=True)
class Estimate:
    """A mean with its standard error over trials, and over subjects where there are enough."""

    value: float
    centre: float
    over_trials: float
    over_subjects: float
    n_subjects: int

    def exceeds(self, level: float, n_tests: int) -> bool:
        """Whether its interval lies above ``level``, and the trials show so after Bonferroni's correction too."""
        return self.interval()[0] > level and self.centre + special.ndtri(ALPHA / n_tests) * self.over_trials > level

    def interval(self) -> tuple[float, float]:
        """The wider of the two 95% intervals, on each side."""
        half = special.ndtri(1 - ALPHA / 2) * self.over_trials
        wide = special.stdtrit(self.n_subjects - 1, 1 - ALPHA / 2) * self.over_subjects if self.over_subjects else 0
        return float(min(self.centre - half, self.value - wide)), float(max(self.centre + half, self.value + wide))


class Scorer:
    """Gives each subject the same weight, and in a subject each class. A trial's windows and retests count as one.

    With subject-level labels, a subject counts as one trial.

    Parameters
    ----------
    design : Design
    rows : ndarray of int
        The rows of the trial table that were tested, in the order of the predictions.

    Attributes
    ----------
    chance : float
    """

    def __init__(self, design: Design, rows: np.ndarray) -> None:
        of_subjects = design.class_level == "subject"
        units = design.units["subject" if of_subjects else "trial"][rows]
        _, first, self._unit = np.unique(units, return_index=True, return_inverse=True)
        subjects = 0 * first if of_subjects else design.units["subject"][rows[first]]
        frame = pd.DataFrame({"subject": subjects, "label": design.labels[rows[first]]})
        n_classes = frame.groupby("subject")["label"].transform("nunique").to_numpy()
        sizes = frame.groupby(["subject", "label"])["label"].transform("size").to_numpy()
        self._subject, names = pd.factorize(frame["subject"])
        self._truth, self._n_subjects = design.labels[rows], len(names)
        self._weights = 1 / (len(names) * n_classes * sizes)
        self._n_trials = 1 / (FOLD_OVERLAP * float(self._weights @ self._weights))
        self.chance = float(self._weights @ (1 / n_classes))

    def score(self, predictions: np.ndarray) -> Estimate:
        """The balanced accuracy. Its interval over trials is Agresti and Coull's."""
        right = self._right(predictions)
        centre = (self._n_trials * float(self._weights @ right) + 2) / (self._n_trials + 4)
        return self._estimate(right, centre, np.sqrt(centre * (1 - centre) / (self._n_trials + 4)))

    def loss(self, whole: np.ndarray, predictions: np.ndarray) -> Estimate:
        """How far ``predictions`` score below ``whole``, trial by trial."""
        lost = self._right(whole) - self._right(predictions)
        mean = float(self._weights @ lost)
        # One more trial that differs keeps the interval from closing where the two always agree.
        variance = float(self._weights @ (lost - mean) ** 2) + 1 / self._n_trials
        return self._estimate(lost, mean, np.sqrt(variance / self._n_trials))

    def _right(self, predictions: np.ndarray) -> np.ndarray:
        return np.bincount(self._unit, predictions == self._truth) / np.bincount(self._unit)

    def _estimate(self, values: np.ndarray, centre: float, over_trials: float) -> Estimate:
        count = self._n_subjects
        means = np.bincount(self._subject, self._weights * values) * count
        over_subjects = float(means.std(ddof=1) / np.sqrt(count)) if count >= FEWEST_SUBJECTS else 0.0
        return Estimate(float(means.mean()), centre, over_trials, over_subjects, count)

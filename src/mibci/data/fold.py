"""One division of a study's trials."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True, eq=False)
class Fold:
    """Rows of the trial table, in recording order, for training, validation and testing.

    name: unique in its run, and the same whichever other subjects the study has.
    number: the ``fold`` column of the results. Protocols that work within a subject count from 0 for each.
    valid: training trials that a network sets aside for early stopping. Other models train on them too.
    unit: the table column whose values this fold keeps apart; inner splits for tuning keep it apart too.
    calibration: the test subject's own trials that are trained on besides ``train``, each as often as it counts.
    """

    name: str
    number: int
    train: np.ndarray
    valid: np.ndarray
    test: np.ndarray
    unit: str = "group"
    calibration: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=int))

    @property
    def known(self) -> np.ndarray:
        """Every row whose label may be used."""
        return np.unique(np.concatenate([self.train, self.valid, self.calibration]))

    def training_rows(self, validate: bool = False) -> np.ndarray:
        """What to train on, with repeats. ``validate`` keeps the validation trials out."""
        return np.sort(np.concatenate([self.train, self.calibration, self.valid[: 0 if validate else None]]))

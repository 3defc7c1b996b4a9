"""A metric of probabilities, in which lower is better."""

import numpy as np

import mibci


class Brier(mibci.Metric):
    title = "Brier score"
    takes = "probabilities"
    higher_is_better = False
    bounds = (0, 2)
    one_class = True
    methods_sentence = "The Brier score is the mean squared distance of the probabilities from the true class."

    def score(self, y_true: np.ndarray, y: np.ndarray) -> float:
        return np.square(y - np.eye(y.shape[1])[y_true]).sum(axis=1).mean()

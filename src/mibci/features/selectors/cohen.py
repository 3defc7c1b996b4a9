"""Cohen's effect size f² of the class on each feature."""

import numpy as np

from mibci.errors import check_choice
from mibci.features.selectors.base import Selector


def cohen_f2(x: np.ndarray, labels: np.ndarray, variance: str = "within") -> np.ndarray:
    """``mean_c((μ_c - μ)²) / σ²`` for each column of (n_trials, n_features), μ being the mean of all trials."""
    centred = x - x.mean(axis=0)
    means = np.array([centred[labels == label].mean(axis=0) for label in range(labels.max() + 1)])
    total = np.square(centred).mean(axis=0)
    spread = np.square(centred - means[labels]).mean(axis=0) if variance == "within" else total
    # A feature that is constant within each class is the best there is, not a division by zero.
    return np.square(means).mean(axis=0) / np.maximum(spread, 1e-24 * total + np.finfo(float).tiny)


class CohenF2(Selector):
    """Selects features by Cohen's effect size f² of the class on each.

    Parameters
    ----------
    n_features : int or float, default=0.05
        How many to keep: a count, or a share below 1 of all columns.
    variance : {"within", "total"}, default="within"
        The denominator: the pooled variance within the classes, or that of all trials. With classes of one size, both
        rank as ANOVA's F does.
    """

    short_name = "Cohen's f²"

    def __init__(self, n_features: float = 0.05, variance: str = "within") -> None:
        self.n_features = n_features
        self.variance = variance

    def check_settings(self) -> None:
        super().check_settings()
        check_choice("variance", self.variance, ("within", "total"))

    def _score(self, x: np.ndarray, labels: np.ndarray, count: int) -> np.ndarray:
        return cohen_f2(x, labels, self.variance)

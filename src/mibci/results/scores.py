"""The scores in ``results.csv``. A score that the trials do not define is NaN.

Labels are class indices. A prediction of ``ABSTAINED`` counts as wrong.
"""

import numpy as np

SCORES = ("accuracy", "balanced_accuracy", "kappa", "roc_auc")


def confusion(y_true: np.ndarray, y_pred: np.ndarray, n_classes: int) -> np.ndarray:
    """Counts (n_classes, n_classes + 1): a row per true class, a column per predicted class, then abstentions."""
    cells = y_true * (n_classes + 1) + y_pred % (n_classes + 1)
    return np.bincount(cells, minlength=n_classes * (n_classes + 1)).reshape(n_classes, n_classes + 1)


def accuracy(counts: np.ndarray) -> float:
    return float(np.trace(counts) / counts.sum())


def balanced_accuracy(counts: np.ndarray) -> float:
    """The mean recall of the classes that occur. With only one, there is nothing to balance."""
    sizes = counts.sum(axis=1)
    return float((np.diag(counts)[sizes > 0] / sizes[sizes > 0]).mean()) if np.count_nonzero(sizes) > 1 else np.nan


def kappa(counts: np.ndarray) -> float:
    """Cohen's kappa: accuracy beyond what the shares of true and predicted classes give by chance."""
    chance = counts.sum(axis=1) @ counts.sum(axis=0)[:-1] / counts.sum() ** 2
    return float((accuracy(counts) - chance) / (1 - chance)) if chance < 1 else np.nan


def roc_auc(y_true: np.ndarray, probabilities: np.ndarray) -> float:
    """The chance that a trial of a class outranks one of another, averaged over the classes that occur."""
    present = np.unique(y_true)
    if len(present) < 2:
        return np.nan
    # With two classes, rank by their difference: near 0 and 1, rounding ties one column where the other still ranks.
    if len(present) == 2:
        with np.errstate(divide="ignore", invalid="ignore"):
            odds = np.log(probabilities[:, present[1]]) - np.log(probabilities[:, present[0]])
        return _binary_auc(y_true == present[1], np.nan_to_num(odds))
    return float(np.mean([_binary_auc(y_true == label, probabilities[:, label]) for label in present]))


def _binary_auc(positive: np.ndarray, scores: np.ndarray) -> float:
    negatives = np.sort(scores[~positive])
    beaten = sum(np.searchsorted(negatives, scores[positive], side).sum() for side in ("left", "right"))
    return float(beaten / (2 * positive.sum() * len(negatives)))


def fold_scores(y_true: np.ndarray, y_pred: np.ndarray, probabilities: np.ndarray) -> dict[str, float]:
    """The scores in ``results.csv``."""
    counts = confusion(y_true, y_pred, probabilities.shape[1])
    return {
        "accuracy": accuracy(counts),
        "balanced_accuracy": balanced_accuracy(counts),
        "kappa": kappa(counts),
        "roc_auc": roc_auc(y_true, probabilities),
    }

"""Scores of a set of predictions. A score that the trials do not define is NaN.

Labels are class indices. A prediction of ``ABSTAINED`` counts as wrong.
"""

import numpy as np

from mibci.models.decisions import ABSTAINED as ABSTAINED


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


def count_scores(counts: np.ndarray) -> dict[str, np.ndarray]:
    """Every score that a confusion matrix defines, for a whole stack (..., n_classes, n_classes + 1) of them.

    Means over classes take those that occur, and with only one there is nothing but accuracy. Where two classes
    occur the second is the positive one; with more, sensitivity, specificity and precision are means over the classes.
    """
    hits, sizes, said = np.diagonal(counts, axis1=-2, axis2=-1), counts.sum(axis=-1), counts.sum(axis=-2)[..., :-1]
    total, present = sizes.sum(axis=-1), sizes > 0
    rejected = said.sum(axis=-1, keepdims=True) - said - (counts[..., :-1].sum(axis=-1) - hits)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.where(present, values, 0).sum(axis=-1) / present.sum(axis=-1)

    with np.errstate(divide="ignore", invalid="ignore"):
        right, recall, chance = hits.sum(axis=-1) / total, hits / sizes, (sizes * said).sum(axis=-1) / total**2
        binary, rank = present.sum(axis=-1) == 2, present.cumsum(axis=-1) * present

        def of_class(values: np.ndarray, place: int) -> np.ndarray:
            return np.where(rank == place, values, 0).sum(axis=-1)

        precision = np.where(said > 0, hits / said, 0)
        scores = {
            "balanced_accuracy": mean(recall),
            "kappa": (right - chance) / (1 - chance),
            "macro_f1": mean(2 * hits / (sizes + said)),
            "sensitivity": np.where(binary, of_class(recall, 2), mean(recall)),
            "specificity": np.where(binary, of_class(recall, 1), mean(rejected / (total[..., None] - sizes))),
            "precision": np.where(binary, of_class(precision, 2), mean(precision)),
        }
    several = present.sum(axis=-1) > 1
    return {"accuracy": right, **{name: np.where(several, values, np.nan) for name, values in scores.items()}}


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


def reliability(confidence: np.ndarray, correct: np.ndarray, n_bins: int) -> tuple[np.ndarray, np.ndarray, float]:
    """Mean confidence and share correct in bins of about equal size, and the expected calibration error.

    Bins are cut by value, so that trials of equal confidence are never divided by their order.
    """
    edges = np.quantile(confidence, np.linspace(0, 1, n_bins + 1)[1:-1])
    _, bins, sizes = np.unique(np.searchsorted(edges, confidence), return_inverse=True, return_counts=True)
    claimed, observed = np.bincount(bins, confidence) / sizes, np.bincount(bins, correct) / sizes
    return claimed, observed, float(np.average(np.abs(claimed - observed), weights=sizes))

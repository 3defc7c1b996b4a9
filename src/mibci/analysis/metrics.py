"""The further scores of a report. A score that the trials do not define is NaN, and an abstention is wrong."""

import math

import numpy as np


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


def reliability(confidence: np.ndarray, correct: np.ndarray, n_bins: int) -> tuple[np.ndarray, np.ndarray, float]:
    """Mean confidence and share correct in bins of about equal size, and the expected calibration error.

    Bins are cut by value, so that trials of equal confidence are never divided by their order.
    """
    edges = np.quantile(confidence, np.linspace(0, 1, n_bins + 1)[1:-1])
    _, bins, sizes = np.unique(np.searchsorted(edges, confidence), return_inverse=True, return_counts=True)
    claimed, observed = np.bincount(bins, confidence) / sizes, np.bincount(bins, correct) / sizes
    return claimed, observed, float(np.average(np.abs(claimed - observed), weights=sizes))


def transfer_rate(n_classes: int, accuracy: float, seconds: float) -> float:
    """Bits a minute for one decision every ``seconds`` (Wolpaw et al., 1998); 0 at or below chance."""
    if accuracy <= 1 / n_classes:
        return 0.0
    bits = math.log2(n_classes) + accuracy * math.log2(accuracy)
    if accuracy < 1:
        bits += (1 - accuracy) * math.log2((1 - accuracy) / (n_classes - 1))
    return 60 * bits / seconds

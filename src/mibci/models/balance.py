"""Making each class count the same in training, however few its trials: ``model.class_weight=balanced``."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mibci.errors import InputError, listing

# From this ratio of the largest class to the smallest, a model that weighs trials alike seldom names the smallest.
LOPSIDED = 3


def check_class_weight(class_weight: object) -> bool:
    """Whether the classes are to be balanced."""
    if class_weight not in (None, "balanced"):
        raise InputError(f"model.class_weight={class_weight} is not known.\nSet it to balanced, or to null.")
    return class_weight is not None


def class_weights(labels: np.ndarray, n_classes: int) -> np.ndarray:
    """A weight for each class, whose mean over ``labels`` is 1. A class without trials gets 1."""
    counts = np.bincount(labels, minlength=n_classes)
    return np.divide(len(labels) / np.count_nonzero(counts), counts, out=np.ones(n_classes), where=counts > 0)


def fit_balanced(classifier: Any, x: Any, labels: np.ndarray) -> None:
    """By the classifier's own class weights or priors. One that has neither sees the smaller classes repeated."""
    settings = classifier.get_params(deep=False)
    members = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    if "class_weight" in settings:
        classifier.set_params(class_weight="balanced").fit(x, labels)
    elif "priors" in settings:
        classifier.set_params(priors=np.full(len(members), 1 / len(members))).fit(x, labels)
    else:
        most = max(map(len, members))
        rows = np.sort(np.concatenate([np.resize(own, most) for own in members]))
        classifier.fit(x[rows], labels[rows])


def uneven_remarks(labels: np.ndarray, classes: Sequence[str]) -> list[str]:
    """A remark for the user if the largest class has ``LOPSIDED`` times the trials of the smallest, or more."""
    counts = {name: count for name, count in zip(classes, np.bincount(labels).tolist(), strict=False) if count}
    if max(counts.values()) < LOPSIDED * min(counts.values()):
        return []
    return [
        f"The classes are uneven ({listing(f'{count} {name}' for name, count in counts.items())}), so a model may "
        "favour the largest. model.class_weight=balanced makes them count the same."
    ]

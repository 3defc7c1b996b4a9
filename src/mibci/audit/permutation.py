"""Labels permuted as they could have been assigned, and the score that is compared between them."""

from collections.abc import Sequence

import numpy as np

from mibci.audit.case import Design

# A trial's class could have gone to another trial of its run, a run's to another run of its subject, and so on.
_EXCHANGED_WITHIN = {"trial": "run", "run": "subject", "session": "subject"}


def permuted_labels(
    design: Design, count: int, rng: np.random.Generator, strata: Sequence[np.ndarray] = ()
) -> np.ndarray:
    """Labels (count, n_rows) in which whole trials, runs, sessions or subjects have exchanged classes.

    strata: further values, one per row, in which two units must agree to be exchanged.
    """
    level = design.class_level
    first = design.first_rows(level)
    outer = design.units[_EXCHANGED_WITHIN[level]] if level in _EXCHANGED_WITHIN else np.zeros_like(design.labels)
    stratum = np.unique(np.column_stack([outer, *strata])[first], axis=0, return_inverse=True)[1].ravel()
    order = np.argsort(stratum, kind="stable")
    labels = np.empty((count, len(first)), np.int16)
    for permuted in labels:
        permuted[order] = design.labels[first[np.argsort(stratum + rng.random(len(first)))]]
    return labels[:, design.units[level]]


def recalls(design: Design, rows: np.ndarray, labels: np.ndarray, correct: np.ndarray) -> np.ndarray:
    """Each subject's recall of each class, NaN where there is no trial. labels, correct: one for each of ``rows``.

    When the class belongs to the subject, all subjects count as one.
    """
    subjects = design.units["subject"][rows] * (design.class_level != "subject")
    cells, size = subjects * design.n_classes + labels, len(design.subject_names) * design.n_classes
    with np.errstate(invalid="ignore"):
        return (np.bincount(cells, correct, size) / np.bincount(cells, minlength=size)).reshape(-1, design.n_classes)


def balanced_score(recalled: np.ndarray) -> float:
    """Balanced accuracy, with the same weight for each class of each subject."""
    return float(recalled[~np.isnan(recalled)].mean())


def chance_of(recalled: np.ndarray) -> float:
    present = ~np.isnan(recalled)
    return float(present.any(axis=1).sum() / present.sum())


def permutation_p(observed: float, permuted: np.ndarray) -> float:
    """The real labels count as one of the permutations, so that p is never 0 (Phipson and Smyth, 2010)."""
    return float((1 + np.count_nonzero(permuted >= observed - 1e-12)) / (1 + len(permuted)))

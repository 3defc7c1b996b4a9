"""A small linear model that asks whether some features hold the class at all.

It gives a trial the class with the nearest mean, after whitening the features on the training trials. The whitening
needs no labels, so a thousand permutations of them cost little more than one fit.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mibci.audit.case import Case, Design, balanced_score, chance_of, permutation_p, permuted_labels, recalls
from mibci.audit.finding import ALPHA

N_PERMUTATIONS = 999
RIDGE = 0.5  # Added to the variances of the standardised features.
LEAST_EXCESS = 0.03  # Over the permuted scores. A large study can prove less, but less explains no result.
_CHUNK = 4_000_000  # Trials times permutations, at a time.


def classify(train: np.ndarray, test: np.ndarray, labels: np.ndarray, n_classes: int) -> np.ndarray:
    """Predictions (n_sets, n_test) for each set of training labels (n_sets, n_train), from features (n, n_features)."""
    train, test = _whitened(train, test)
    predictions = []
    for chunk in np.array_split(labels, -(-labels.size // _CHUNK)):
        closeness = np.empty((n_classes, len(chunk), len(test)), np.float32)
        for label in range(n_classes):
            members = (chunk == label).astype(np.float32)
            sizes = members.sum(axis=1, keepdims=True)
            means = members @ train / np.maximum(sizes, 1)
            closeness[label] = np.where(sizes > 0, means @ test.T - (means**2).sum(axis=1, keepdims=True) / 2, -np.inf)
        predictions.append(closeness.argmax(axis=0).astype(np.int16))
    return np.concatenate(predictions)


def _whitened(train: np.ndarray, test: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    mean, deviation = train.mean(axis=0), train.std(axis=0)
    scale = np.divide(1, deviation, out=np.zeros_like(mean), where=deviation > 1e-9 * np.abs(mean))
    train, test = (train - mean) * scale, (test - mean) * scale
    if len(train) < train.shape[1]:  # Class means lie in the span of the trials, which is then the smaller problem.
        variances, weights = np.linalg.eigh(train @ train.T / len(train))
        axes = train.T @ weights / np.sqrt(len(train) * np.maximum(variances, 1e-9))
    else:
        variances, axes = np.linalg.eigh(train.T @ train / len(train))
    whitener = axes / np.sqrt(variances + RIDGE)
    return (train @ whitener).astype(np.float32), (test @ whitener).astype(np.float32)


def standardised(features: np.ndarray, design: Design) -> np.ndarray:
    """Features on each subject's own scale, with outliers drawn in. It uses no label. Rows of NaN stay so."""
    result, rows = features.astype(float), np.flatnonzero(np.isfinite(features).all(axis=1))
    # With subject-level labels, that would remove the class.
    for own in [rows] if design.class_level == "subject" else design.by("subject", rows):
        centred = result[own] - np.median(result[own], axis=0)
        result[own] = np.clip(centred / np.maximum(np.abs(centred).mean(axis=0), 1e-30), -3, 3)
    return result


@dataclass(frozen=True)
class Evidence:
    """How well the probe decodes the classes.

    Parameters
    ----------
    score : float
        Balanced accuracy.
    chance : float
        Its chance level.
    permuted : float
        Its mean with permuted labels.
    p : float
        From the permutation test.
    rows : ndarray
        The rows of the subjects who score above ``permuted``.
    """

    score: float
    chance: float
    permuted: float
    p: float
    rows: np.ndarray

    @property
    def is_clear(self) -> bool:
        return self.p <= ALPHA and self.score >= self.permuted + LEAST_EXCESS

    @property
    def text(self) -> str:
        return f"a balanced accuracy of {self.score:.2f} (chance {self.chance:.2f}, p = {self.p:.3f})"

    @property
    def values(self) -> dict[str, float]:
        measured = {"balanced_accuracy": self.score, "chance": self.chance, "permuted": self.permuted, "p": self.p}
        return {**{name: round(value, 4) for name, value in measured.items()}, "permutations": N_PERMUTATIONS}


def decode(case: Case, feature_sets: Sequence[np.ndarray], strata: Sequence[np.ndarray] = ()) -> Evidence | None:
    """Test the best of several sets of features (n_rows, n_features) on the job's folds. Rows of NaN are left out.

    Each permutation also takes its best set, which pays for the choice. ``None`` if no fold has enough trials left.
    """
    design = case.design
    usable = np.all([np.isfinite(features).all(axis=1) for features in feature_sets], axis=0)
    splits = [(train[usable[train]], test[usable[test]]) for train, test in _splits(case)]
    splits = [(train, test) for train, test in splits if len(test) and len(np.unique(design.labels[train])) > 1]
    if not splits:
        return None
    rows = np.concatenate([test for _, test in splits])
    kept = [usable, *strata, *_stratified_folds(design, splits)]
    shuffles = permuted_labels(design, N_PERMUTATIONS, case.random("probe"), kept)
    labels = np.vstack([design.labels.astype(np.int16), shuffles])
    truths, scores, real = labels[:, rows], [], []
    for x in (standardised(features, design) for features in feature_sets):
        guesses = np.hstack([classify(x[train], x[test], labels[:, train], design.n_classes) for train, test in splits])
        recalled = [recalls(design, rows, truth, truth == guess) for truth, guess in zip(truths, guesses, strict=True)]
        scores.append([balanced_score(table) for table in recalled])
        real.append(recalled[0])
    best, table = np.max(scores, axis=0), max(real, key=balanced_score)
    score, permuted = float(best[0]), float(best[1:].mean())
    above = (np.nansum(table - permuted, axis=1) > 0) | (design.class_level == "subject")
    concerned = rows[above[design.units["subject"][rows]]]
    return Evidence(score, chance_of(table), permuted, permutation_p(score, best[1:]), concerned)


def _splits(case: Case) -> list[tuple[np.ndarray, np.ndarray]]:
    """The job's folds. Pairs of subjects suit only the real labels, so in their place each is held out alone."""
    if not case.retests_subjects:
        return [(fold.known, fold.test) for fold in case.folds]
    everything = np.arange(len(case.design.labels))
    return [(np.delete(everything, own), own) for own in case.design.by("subject", everything)]


def _stratified_folds(design: Design, splits: list[tuple[np.ndarray, np.ndarray]]) -> list[np.ndarray]:
    """Each row's test fold, if the folds were made to have even classes, as those that divide a run are.

    Permutations must then keep them even: uneven folds score below chance, which would flatter the real labels.
    """
    fold = np.full(len(design.labels), -1)
    for number, (_, test) in enumerate(splits):
        fold[test] = number
    units = design.units[design.class_level]
    whole = (fold == fold[design.first_rows(design.class_level)][units]).all()
    mixed = all(np.ptp(design.labels[test]) for _, test in splits)
    return [fold] if whole and (mixed or design.class_level == "trial") else []

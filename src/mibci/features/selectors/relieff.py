"""ReliefF (Kononenko, 1994): a good feature differs between neighbours of two classes, and not within one."""

from typing import Any

import numpy as np
from scipy.spatial.distance import cdist, pdist, squareform

from mibci.errors import check_choice, check_integer
from mibci.features.selectors.base import Selector

# Each pass takes this many columns of all trials, which then stay in the processor's cache.
_COLUMNS = 256
_METRICS = {"manhattan": "cityblock", "euclidean": "sqeuclidean"}  # Both are sums over the columns.


def neighbour_weights(
    distances: np.ndarray, labels: np.ndarray, samples: np.ndarray, k: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's nearest trials of every class, and what each counts in the score: both (n_samples, n_neighbours).

    ``distances`` is (n_samples, n_trials). Hits count -1 together, and the misses of class c count
    ``p(c) / (1 - p(own class))``. A class with fewer than ``k`` trials gives those that it has.
    """
    priors, own = np.bincount(labels) / len(labels), labels[samples]
    distances[np.arange(len(samples)), samples] = np.inf
    neighbours, weights = [], []
    for label, prior in enumerate(priors):
        members = np.flatnonzero(labels == label)
        nearest = members[np.argsort(distances[:, members], axis=1, kind="stable")[:, :k]]
        others = nearest != samples[:, None]
        share = np.where(own == label, -1, prior / (1 - priors[own])) / np.maximum(others.sum(axis=1), 1)
        neighbours.append(nearest)
        weights.append(others * share[:, None])
    return np.hstack(neighbours), np.hstack(weights) / len(samples)


def relieff(x: np.ndarray, labels: np.ndarray, samples: np.ndarray, k: int, distance: str) -> np.ndarray:
    """The weight of each column of the scaled (n_trials, n_features), from visits to the rows ``samples``."""
    blocks = [np.ascontiguousarray(x[:, start : start + _COLUMNS]) for start in range(0, x.shape[1], _COLUMNS)]
    if len(samples) == len(x):
        distances = squareform(sum(pdist(block, _METRICS[distance]) for block in blocks))
    else:
        distances = sum(cdist(block[samples], block, _METRICS[distance]) for block in blocks)
    neighbours, weights = neighbour_weights(distances, labels, samples, k)
    scores = []
    for block in blocks:
        visited, total = block[samples], np.zeros(block.shape[1])
        for rows, weight in zip(neighbours.T, weights.T, strict=True):
            differences = block[rows]
            differences -= visited
            total += weight @ np.abs(differences, out=differences)
        scores.append(total)
    return np.concatenate(scores)


class ReliefF(Selector):
    """ReliefF feature selection: a good feature differs between neighbours of two classes, and not within one.

    Parameters
    ----------
    n_features : int or float, default=0.05
        How many to keep: a count, or a share below 1 of all columns.
    k : int, default=20
        The number of nearest hits, and of nearest misses in each other class.
    n_samples : int, optional
        How many trials to visit; by default all.
    scale : {"range", "std"}, default="range"
        What of the feature a difference is divided by.
    distance : {"manhattan", "euclidean"}, default="manhattan"
        How those differences add up to the distance of two trials.
    random_state : int, optional
        Draws the ``n_samples`` trials.

    References
    ----------
    Kononenko (1994).
    """

    def __init__(
        self,
        n_features: float = 0.05,
        k: int = 20,
        n_samples: int | None = None,
        scale: str = "range",
        distance: str = "manhattan",
        random_state: int | None = None,
    ) -> None:
        self.n_features = n_features
        self.k = k
        self.n_samples = n_samples
        self.scale = scale
        self.distance = distance
        self.random_state = random_state

    def check_settings(self) -> None:
        super().check_settings()
        check_integer("k", self.k, 1)
        if self.n_samples is not None:
            check_integer("n_samples", self.n_samples, 1)
        check_choice("scale", self.scale, ("range", "std"))
        check_choice("distance", self.distance, _METRICS)

    def identity(self, count: int) -> dict[str, Any]:
        return super().identity(count) | ({} if self.n_samples else {"random_state": None})

    def _score(self, x: np.ndarray, labels: np.ndarray, count: int) -> np.ndarray:
        samples = np.arange(len(x))
        if self.n_samples:
            samples = np.sort(np.random.default_rng(self.random_state).permutation(samples)[: self.n_samples])
        unit = np.ptp(x, axis=0) if self.scale == "range" else x.std(axis=0)
        return relieff(x / unit, labels, samples, self.k, self.distance)

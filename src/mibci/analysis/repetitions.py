"""How often a P300 interface would select the right item, if it averaged several flashes of each."""

import math

import numpy as np

from mibci.analysis.outcomes import Outcome
from mibci.data.channels import natural_key

# Keeps the log-odds of a probability of 0 or 1 finite.
_TINY = 1e-12


def win_chances(targets: np.ndarray, others: np.ndarray, n_items: int) -> np.ndarray:
    """Each target score's chance to be the highest beside ``n_items - 1`` of ``others``, drawn without replacement.

    A tie is decided by lot.
    """
    ordered, n_rivals = np.sort(others), n_items - 1
    below, upto = (np.searchsorted(ordered, targets, side).tolist() for side in ("left", "right"))
    # The sum of C(r, n_rivals) over each rank r that the target can take among those that it ties with.
    ways = [(math.comb(b + 1, n_items) - math.comb(a, n_items), b - a + 1) for a, b in zip(below, upto, strict=True)]
    return np.array([wins / (n_ranks * math.comb(len(others), n_rivals)) for wins, n_ranks in ways])


def selection_accuracy(outcome: Outcome, target: int, n_items: int, repetitions: int) -> float:
    """The share of right selections among ``n_items``; NaN if no fold has enough trials.

    An item's score is the mean log-odds of ``repetitions`` consecutive trials of its class. Only trials of one fold
    are compared, since different fits are not on one scale.
    """
    probability = outcome.probabilities[:, target].clip(_TINY, 1 - _TINY)
    log_odds = np.log(probability / (1 - probability))
    places = [(natural_key(session), natural_key(run), trial) for session, run, trial in outcome.trials]
    order = np.array(sorted(range(len(places)), key=places.__getitem__), int)
    chances = []
    for fold in np.unique(outcome.fold):
        rows = order[outcome.fold[order] == fold]
        is_target = outcome.y_true[rows] == target
        targets, others = (_means(log_odds[rows[own]], repetitions) for own in (is_target, ~is_target))
        if len(others) >= n_items - 1:
            chances += win_chances(targets, others, n_items).tolist()
    return float(np.mean(chances)) if chances else math.nan


def _means(scores: np.ndarray, size: int) -> np.ndarray:
    return scores[: len(scores) // size * size].reshape(-1, size).mean(axis=1)

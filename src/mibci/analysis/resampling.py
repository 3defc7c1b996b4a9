"""Intervals and paired tests of any score, by resampling one subject's trials or the subject-level predictions."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mibci.analysis.intervals import UNDEFINED, Interval, count_intervals
from mibci.analysis.outcomes import Outcome, TrialId
from mibci.analysis.paired import TIE, PairedTest

DRAWS = 999
Score = Callable[[Outcome], float]


@dataclass(frozen=True, eq=False)
class Sample:
    """The predictions over which an interval is taken.

    Parameters
    ----------
    seeds : list of Outcome
        One for each seed. A trial may be in it more than once.
    counts : ndarray of shape (n_classes, n_classes + 1)
        Their confusion matrix, in which seeds and repeated tests add no trials.
    independent : float, default=1.0
        Independent trials for each trial: below 1 when trials are cut into windows.
    """

    seeds: Sequence[Outcome]
    counts: np.ndarray
    independent: float = 1.0

    @cached_property
    def count_intervals(self) -> dict[str, Interval]:
        return count_intervals(self.counts * self.independent)


def stretches(trials: list[TrialId], outcomes: Iterable[Outcome]) -> np.ndarray:
    """Number the unbroken stretches of one recording, class and fold.

    Predictions do not say which trial a window is from, but no trial's windows can lie in two such stretches.
    """
    marks = {
        trial: (trial[:2], label, fold)
        for outcome in outcomes
        for trial, label, fold in zip(outcome.trials, outcome.y_true.tolist(), outcome.fold.tolist(), strict=True)
    }
    return np.cumsum([index > 0 and marks[trial] != marks[trials[index - 1]] for index, trial in enumerate(trials)])


def mean_score(score: Score, seeds: Iterable[Outcome]) -> float:
    """The mean over the seeds for which the score is defined."""
    defined = [value for value in map(score, seeds) if not math.isnan(value)]
    return sum(defined) / len(defined) if defined else math.nan


class _Units:
    """What is drawn or swapped as a whole: a trial with all its windows, seeds and repeated tests."""

    def __init__(self, outcomes: Sequence[Outcome], windowed: bool) -> None:
        trials = sorted(frozenset().union(*(outcome.tested for outcome in outcomes)))
        numbers = stretches(trials, outcomes) if windowed else np.arange(len(trials))
        number_of = dict(zip(trials, numbers.tolist(), strict=True))
        self._of_rows = {outcome: np.array([number_of[trial] for trial in outcome.trials]) for outcome in outcomes}
        self.labels = np.zeros(numbers.max() + 1, int)
        for outcome, units in self._of_rows.items():
            self.labels[units] = outcome.y_true

    def take(self, outcome: Outcome, times: np.ndarray) -> Outcome:
        """The rows of each unit so many times, without the names of the trials."""
        rows = np.repeat(np.arange(len(outcome.fold)), times[self._of_rows[outcome]])
        return Outcome([], outcome.fold[rows], outcome.y_true[rows], outcome.y_pred[rows], outcome.probabilities[rows])

    def bootstrap(self, statistic: Callable[[np.ndarray], float]) -> np.ndarray:
        """The statistic of each draw, which takes the units of each class from that class."""
        rng, size = np.random.default_rng(0), len(self.labels)
        classes = [np.flatnonzero(self.labels == label) for label in np.unique(self.labels)]
        draws = (np.concatenate([rng.choice(units, len(units)) for units in classes]) for _ in range(DRAWS))
        return np.array([statistic(np.bincount(drawn, minlength=size)) for drawn in draws])


def _percentiles(draws: np.ndarray) -> Interval:
    """The central 95%. Draws that all agree, as when no trial was wrong, would claim certainty, and give none."""
    if np.isnan(draws).mean() > 0.1:
        return UNDEFINED
    low, high = np.nanquantile(draws, [0.025, 0.975])
    return (float(low), float(high)) if high - low > TIE else UNDEFINED


def bootstrap_interval(score: Score, sample: Sample) -> Interval:
    """The 95% interval of a score, from a bootstrap of the independent trials within each class."""
    units = _Units(sample.seeds, sample.independent < 1)
    draws = units.bootstrap(lambda times: mean_score(score, (units.take(seed, times) for seed in sample.seeds)))
    return _percentiles(draws)


def resampled_test(
    score: Score, first: Sequence[Outcome], second: Sequence[Outcome], windowed: bool, swap: bool
) -> PairedTest:
    """Test a difference in any score over one subject's trials.

    Parameters
    ----------
    score : callable
        Higher is better.
    first, second : sequence of Outcome
        Each model's predictions for the same trials, by seed.
    windowed : bool
        Whether trials are cut into windows, which are then drawn and swapped together.
    swap : bool
        Whether p is from swapping the two models' predictions for random trials. Otherwise it is the bootstrap's: a
        score that ranks trials cannot mix the probabilities of two models, which are not on one scale.

    Returns
    -------
    PairedTest
        Its interval is a paired bootstrap's. A trial is a win if swapping it, or else leaving it out, lowers the
        difference.
    """
    units, rng = _Units([*first, *second], windowed), np.random.default_rng(0)
    size = len(units.labels)
    couples = [(first[n % len(first)], second[n % len(second)]) for n in range(math.lcm(len(first), len(second)))]

    def mixed(swapped: np.ndarray) -> list[Outcome]:
        return [Outcome.join([units.take(a, 1 - swapped), units.take(b, swapped)]) for a, b in couples]

    def after_swapping(swapped: np.ndarray) -> float:
        return mean_score(score, mixed(swapped)) - mean_score(score, mixed(1 - swapped))

    def of_draw(times: np.ndarray) -> float:
        one, other = (mean_score(score, (units.take(seed, times) for seed in seeds)) for seeds in (first, second))
        return one - other

    observed, draws = of_draw(np.ones(size, int)), units.bootstrap(of_draw)
    alone = ((np.arange(size) == unit).astype(int) for unit in range(size))
    # The observed predictions count as one more draw, and a draw without a score counts against the difference.
    if swap:
        swaps = np.array([after_swapping(rng.integers(0, 2, size)) for _ in range(DRAWS)])
        p = (1 + np.count_nonzero(~(np.abs(swaps) < abs(observed) - TIE))) / (1 + DRAWS)
        gains = observed - np.array([after_swapping(unit) for unit in alone])
    else:
        p = np.minimum(2 * (1 + np.count_nonzero(~(np.sign(observed) * draws > TIE))) / (1 + DRAWS), 1)
        gains = observed - np.array([of_draw(1 - unit) for unit in alone])
    wins, losses = int((gains > TIE).sum()), int((gains < -TIE).sum())
    difference = observed if abs(observed) > TIE else 0.0
    return PairedTest(difference, *_percentiles(draws), float(p), math.nan, wins, size - wins - losses, losses)

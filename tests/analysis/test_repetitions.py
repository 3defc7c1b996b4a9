from itertools import combinations

import numpy as np
import pytest
from scipy import special, stats

from mibci.analysis.outcomes import Outcome
from mibci.analysis.repetitions import selection_accuracy, win_chances


def outcome(y_true, log_odds, fold=0):
    p = special.expit(log_odds)
    trials = [("1", "1", number) for number in range(len(p))]
    return Outcome(trials, np.zeros(len(p), int) + fold, np.array(y_true), (p > 0.5).astype(int), np.c_[1 - p, p])


def test_the_chance_to_win_is_that_over_every_draw_with_ties_shared():
    others = [0, 1, 1, 2, 2, 2, 5]
    draws = list(combinations(others, 3))
    expected = [np.mean([(max(draw) <= x) / (1 + draw.count(x)) for draw in draws]) for x in range(7)]
    assert win_chances(np.arange(7), np.array(others), 4) == pytest.approx(expected)


@pytest.mark.parametrize("repetitions", [1, 4])
def test_normal_scores_give_the_accuracy_of_detection_theory(repetitions):
    y_true = (np.arange(24_000) % 6 == 0).astype(int)
    scores = np.random.default_rng(0).normal(y_true, 1)
    expected = stats.norm(np.sqrt(repetitions)).expect(lambda x: stats.norm.cdf(x) ** 5)
    assert selection_accuracy(outcome(y_true, scores), 1, 6, repetitions) == pytest.approx(expected, abs=0.025)


def test_folds_are_not_compared_and_too_few_trials_give_no_score():
    both = outcome([1, 0, 0] * 2, [-5, -6, -7, 7, 6, 5], fold=np.repeat([0, 1], 3))
    assert selection_accuracy(both, 1, 3, 1) == 1
    assert np.isnan(selection_accuracy(both, 1, 3, 2))

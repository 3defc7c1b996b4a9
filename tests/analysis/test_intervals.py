import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.proportion import proportion_confint

from mibci.analysis.intervals import auc_interval, count_intervals, mean_interval, wilson_interval
from mibci.analysis.metrics import count_scores
from mibci.results.scores import roc_auc


def test_the_interval_of_a_mean_is_students():
    values = np.array([0.5, 0.61, 0.72, 0.66, 0.9])
    assert mean_interval(values) == pytest.approx(stats.t.interval(0.95, 4, values.mean(), stats.sem(values)))
    assert mean_interval(np.array([0.5, 1.0]), 0, 1) == (0, 1)
    assert np.isnan(mean_interval(values[:1])).all()


@pytest.mark.parametrize(("hits", "n"), [(0, 10), (7, 10), (45, 45), (400, 720)])
def test_wilsons_interval_is_statsmodels(hits, n):
    assert wilson_interval(hits / n, n) == pytest.approx(proportion_confint(hits, n, method="wilson"), abs=1e-12)


def test_sensitivity_has_jeffreys_interval():
    low, high = count_intervals(np.array([[30, 5, 0], [6, 14, 0]]))["sensitivity"]
    assert (low, high) == pytest.approx(proportion_confint(14, 20, method="jeffreys"), abs=0.01)


def test_no_wrong_trial_is_not_certainty():
    intervals = [*count_intervals(np.array([[10, 0, 0], [0, 10, 0]])).values(), auc_interval(1.0, [(10, 10)])]
    assert all(low < 0.92 and high == 1 for low, high in intervals)


@pytest.mark.parametrize(
    "truth", [[[0.42, 0.18, 0], [0.1, 0.3, 0]], [[0.25, 0.05, 0.05, 0], [0.1, 0.2, 0.05, 0], [0.02, 0.08, 0.2, 0]]]
)
def test_intervals_over_trials_cover_the_true_scores(truth):
    # 500 studies measure coverage with a standard error of 0.01, and the bounds allow three.
    truth, rng = np.array(truth), np.random.default_rng(0)
    found = [count_intervals(rng.multinomial(60, truth.ravel()).reshape(truth.shape)) for _ in range(500)]
    for name, score in count_scores(truth).items():
        assert 0.92 <= np.mean([each[name][0] <= score <= each[name][1] for each in found]) <= 0.98, name


@pytest.mark.parametrize("truth", [0.5, 0.8])
def test_the_interval_of_a_mean_roc_auc_covers_the_truth(truth):
    rng, y_true, covered = np.random.default_rng(0), np.arange(10) % 2, []
    for _ in range(500):
        p = stats.norm.cdf(rng.normal(size=(5, 10)) + y_true * np.sqrt(2) * stats.norm.ppf(truth))
        low, high = auc_interval(np.mean([roc_auc(y_true, np.c_[1 - fold, fold]) for fold in p]), [(5, 5)] * 5)
        covered.append(low <= truth <= high)
    assert 0.92 <= np.mean(covered) <= 0.985

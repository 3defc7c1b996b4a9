import numpy as np
import pytest
from scipy import stats

from mibci.analysis.chance import accuracy_chance, balanced_chance, binomial_limit


@pytest.mark.parametrize(("level", "n"), [(0.5, 20), (0.5, 720), (0.25, 41), (0.9, 10), (1.0, 5)])
def test_the_limit_is_the_binomial_95th_percentile(level, n):
    assert binomial_limit(level, n) == pytest.approx(stats.binom.ppf(0.95, n, level) / n)


def test_chance_is_the_share_of_each_subjects_commonest_class():
    sizes = np.array([[30, 10, 0, 0], [0, 0, 20, 20]])
    assert accuracy_chance(sizes) == pytest.approx((0.625, stats.binom.ppf(0.95, 80, 0.625) / 80))
    assert balanced_chance(sizes).level == 0.5


def test_windows_count_as_the_trials_they_come_from():
    assert accuracy_chance(np.array([[100, 100]]), independent=0.1) == (0.5, 0.7)


def test_a_class_that_belongs_to_the_subject_is_one_guess_for_each():
    sizes = np.repeat([[50, 0], [0, 50]], 10, axis=0)
    assert accuracy_chance(sizes) == (0.5, 0.7)
    assert np.isnan(balanced_chance(sizes)).all()


def test_guessing_passes_the_limit_one_time_in_twenty_when_sizes_differ():
    rng, sizes = np.random.default_rng(0), np.array([[10, 10], [200, 200], [25, 25], [40, 40]])
    hits = rng.binomial(sizes, 0.5, (20_000, *sizes.shape))
    assert 0.03 < np.mean((hits.sum(axis=2) / sizes.sum(axis=1)).mean(axis=1) > accuracy_chance(sizes).limit) < 0.055
    uneven = np.array([[90, 10], [60, 15], [40, 40]])
    recalls = rng.binomial(uneven, 0.5, (20_000, *uneven.shape)) / uneven
    assert 0.03 < np.mean(recalls.mean(axis=(1, 2)) > balanced_chance(uneven).limit) < 0.055

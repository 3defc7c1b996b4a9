import math

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.meta_analysis import combine_effects

from mibci.analysis.random_effects import random_effects, sampling_variances

VARIANCES = np.array([0.02, 0.01, 0.03, 0.015]) ** 2


def test_unlike_data_sets_give_the_estimate_of_statsmodels():
    means = np.array([0.10, 0.01, 0.06, -0.02])
    ours, theirs = random_effects(means, VARIANCES), combine_effects(means, VARIANCES, method_re="iterated", atol=1e-12)
    assert (ours.difference, ours.tau**2, ours.i2) == pytest.approx((theirs.mean_effect_re, theirs.tau2, theirs.i2))
    assert (ours.low, ours.high) == pytest.approx(theirs.conf_int(use_t=True)[3])
    assert ours.q_p == pytest.approx(theirs.test_homogeneity().pvalue)
    assert ours.p == pytest.approx(2 * stats.t.sf(theirs.mean_effect_re / theirs.sd_eff_w_re_hksj, 3))
    assert ours.weights == pytest.approx(theirs.weights_rel_re)


def test_data_sets_that_agree_get_no_narrower_interval_than_their_subjects_allow():
    means = np.array([0.05, 0.051, 0.049, 0.05])
    ours, theirs = random_effects(means, VARIANCES), combine_effects(means, VARIANCES, method_re="iterated")
    assert (ours.tau, ours.i2) == (0, 0)
    assert (ours.low, ours.high) == pytest.approx(theirs.conf_int(use_t=True)[0])


def test_a_data_set_without_a_spread_of_its_own_takes_the_pooled_one():
    samples = [np.array([0.0, 0.1, 0.2]), np.array([0.3]), np.array([0.1, 0.1])]
    assert sampling_variances(samples) == pytest.approx([0.01 / 3, 0.02 / 3, 0.02 / 3 / 2])


def test_without_any_spread_within_data_sets_it_is_the_t_interval_of_their_means_or_none():
    means = np.array([0.2, 0.1, 0.15])
    assert random_effects(means, np.zeros(3))[1:3] == pytest.approx(stats.ttest_1samp(means, 0).confidence_interval())
    assert math.isnan(random_effects(np.full(2, 0.1), np.zeros(2)).p)
    assert random_effects(np.zeros(2), np.zeros(2)).p == 1


@pytest.mark.parametrize(("sizes", "tau"), [((9, 16), 0.04), ((9, 16, 12, 30, 8), 0.04), ((9, 16, 12, 30, 8), 0)])
def test_the_intervals_cover_the_mean_effect_and_that_of_a_new_data_set(sizes, tau):
    rng, covered = np.random.default_rng(0), []
    for _ in range(600):
        samples = [rng.normal(rng.normal(0.03, tau), 0.08, n) for n in sizes]
        found = random_effects(np.array([x.mean() for x in samples]), sampling_variances(samples))
        covered.append((found.low <= 0.03 <= found.high, found.new_low <= rng.normal(0.03, tau) <= found.new_high))
    mean, new = np.mean(covered, axis=0)
    assert mean >= 0.93
    assert new >= 0.9 if len(sizes) > 2 else math.isnan(found.new_low)

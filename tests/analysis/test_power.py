import math

import numpy as np
import pytest
from statsmodels.stats.power import TTestPower

from mibci.analysis.paired import sign_flip_p
from mibci.analysis.power import effect_size_interval, sample_size, subjects_for, t_power


@pytest.mark.parametrize(("effect", "n_tests"), [(0.05, 1), (0.3, 1), (0.5, 6), (1.0, 3)])
def test_power_and_the_subjects_needed_are_those_of_statsmodels(effect, n_tests):
    assert t_power(effect, 12, 0.05 / n_tests) == pytest.approx(TTestPower().power(effect, 12, 0.05 / n_tests))
    assert subjects_for(effect, n_tests) == math.ceil(TTestPower().solve_power(effect, None, 0.05 / n_tests, 0.8))


def test_no_effect_needs_endless_subjects_and_a_huge_one_enough_for_the_permutation_test():
    assert (subjects_for(0), subjects_for(40), subjects_for(40, 3)) == (math.inf, 6, 7)
    assert sample_size(300.0, 2).n == 6


@pytest.mark.parametrize("effect", [0.6, 1.0])
def test_with_that_many_subjects_the_reports_own_test_has_the_promised_power(effect):
    studies = np.random.default_rng(0).normal(effect, 1, (1000, int(subjects_for(effect))))
    assert 0.76 <= np.mean([sign_flip_p(study) <= 0.05 for study in studies]) <= 0.86


def test_the_range_of_subjects_covers_the_true_need_in_nineteen_studies_of_twenty():
    studies = np.random.default_rng(0).normal(0.5, 1, (600, 9))
    effects = studies.mean(axis=1) / studies.std(axis=1, ddof=1)
    assert 0.93 <= np.mean([low <= 0.5 <= high for low, high in (effect_size_interval(d, 9) for d in effects)]) <= 0.97
    ranges = (sample_size(effect, 9)[1:] for effect in effects)
    assert 0.93 <= np.mean([low <= subjects_for(0.5) <= high for low, high in ranges]) <= 0.98

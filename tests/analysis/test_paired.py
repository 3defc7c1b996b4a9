import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.contingency_tables import mcnemar
from statsmodels.stats.multitest import multipletests

from mibci.analysis import paired
from mibci.analysis.paired import holm, paired_test, sign_flip_p, subjects_needed


@pytest.mark.parametrize("n", [2, 3, 7, 12])
@pytest.mark.parametrize("seed", range(3))
def test_p_is_scipys_exact_permutation_p(n, seed):
    # SciPy gets whole trials, where ties are exact; we get differences of fractions, where they are not.
    a, b = np.random.default_rng(seed).integers(20, 30, (2, n))
    expected = stats.permutation_test([a - b], np.sum, permutation_type="samples", n_resamples=np.inf).pvalue
    assert paired_test(a / 45 - b / 45).p == pytest.approx(expected)


def test_random_flips_agree_with_all_flips(monkeypatch):
    differences = np.random.default_rng(1).normal(0.02, 0.1, 35)
    exact = sign_flip_p(differences)
    monkeypatch.setattr(paired, "EXACT_UP_TO", 0)
    assert 0.01 < exact < 0.9
    assert sign_flip_p(differences) == pytest.approx(exact, abs=0.007)
    assert sign_flip_p(differences) == sign_flip_p(differences[::-1])
    assert sign_flip_p(np.abs(differences)) == 1 / 50_000


def test_right_and_wrong_trials_give_mcnemars_exact_p():
    differences = np.repeat([1.0, -1.0, 0.0], [70, 48, 300])
    assert sign_flip_p(differences) == pytest.approx(mcnemar([[300, 70], [48, 0]], exact=True).pvalue)


def test_interval_and_effect_size_are_the_paired_t_tests():
    differences = np.random.default_rng(0).normal(0.03, 0.05, 14)
    test, expected = paired_test(differences), stats.ttest_1samp(differences, 0)
    assert (test.low, test.high) == pytest.approx(tuple(expected.confidence_interval()))
    assert test.effect_size == pytest.approx(expected.statistic / np.sqrt(14))


def test_equal_scores_give_p_of_one_and_no_nan():
    test = paired_test(np.array([0.1 + 0.2, 0.5, 0.7]) - np.array([0.3, 0.5, 0.7]))
    assert tuple(vars(test).values()) == (0, 0, 0, 1, 0, 0, 3, 0)


def test_the_same_gain_for_all_has_a_p_but_no_effect_size():
    test = paired_test(np.full(6, 0.05))
    assert test.p == pytest.approx(2 / 2**6)
    assert np.isnan(test.effect_size)


@pytest.mark.parametrize("seed", range(4))
def test_holm_is_statsmodels(seed):
    p = np.random.default_rng(seed).choice([0.001, 0.01, 0.02, 0.04, 0.3, 1.0], 7)
    corrected = holm(np.insert(p, 2, np.nan))
    assert np.isnan(corrected[2])
    assert np.delete(corrected, 2) == pytest.approx(multipletests(p, method="holm")[1])


@pytest.mark.parametrize("n_tests", [1, 3, 6, 66])
def test_subjects_needed_is_where_a_unanimous_result_first_passes(n_tests):
    n = subjects_needed(n_tests)
    assert stats.binomtest(n, n).pvalue * n_tests <= 0.05 < stats.binomtest(n - 1, n - 1).pvalue * n_tests


def rejections(n_subjects, n_studies, gain=0.0, n_models=2):
    """The share of studies in which any pair differs. Subjects vary in skill, and in which model suits them."""
    rng = np.random.default_rng(n_subjects)
    skill = rng.uniform(0.55, 0.85, (n_studies, 1, n_subjects)) + rng.normal(0, 0.03, (n_studies, n_models, n_subjects))
    skill[:, 0] += gain
    studies = rng.binomial(45, skill.clip(0, 1)) / 45
    pairs = list(zip(*np.triu_indices(n_models, 1), strict=True))
    return np.mean([holm(np.array([sign_flip_p(s[a] - s[b]) for a, b in pairs])).min() <= 0.05 for s in studies])


@pytest.mark.parametrize(
    ("n_subjects", "n_studies", "n_models"), [(8, 3000, 2), (16, 3000, 2), (60, 600, 2), (16, 1000, 4)]
)
def test_equally_good_models_are_called_different_at_most_one_time_in_twenty(n_subjects, n_studies, n_models):
    assert (
        0.01
        < rejections(n_subjects, n_studies, n_models=n_models)
        <= stats.binom.ppf(0.99, n_studies, 0.05) / n_studies
    )


def test_a_real_gain_is_found():
    assert rejections(16, 300, gain=0.1) > 0.9

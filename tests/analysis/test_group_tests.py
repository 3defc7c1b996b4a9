import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from mibci.analysis.group_tests import compare_groups, lilliefors


def of(a, b):
    return compare_groups(np.array(a, float)[:, None], np.array(b, float)[:, None]).iloc[0]


def test_the_worked_example():
    found = of([1, 2, 3], [5, 7, 9])
    measured = (found.ks_a, found.levene, found.levene_p, found.t, found.p)
    assert measured == pytest.approx((0.174678, 0.8, 0.421648, -3.872983, 0.017948), abs=1e-6)
    assert (found.test, found.df, found.difference, found.sd_b) == ("pooled", 4, -5, 2)
    assert found.effect_size == pytest.approx(-5 / np.sqrt(2.5))


def test_each_feature_gets_scipys_test_on_the_subjects_that_have_it():
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=(9, 40)), rng.normal(1, np.linspace(0.5, 6, 40), size=(14, 40))
    a[rng.random(a.shape) < 0.1] = np.nan
    found = compare_groups(a, b)
    assert set(found["test"]) == {"pooled", "welch"}
    for row, x, y in zip(found.itertuples(), a.T, b.T, strict=True):
        x = x[~np.isnan(x)]
        expected = stats.ttest_ind(x, y, equal_var=stats.levene(x, y, center="mean").pvalue > 0.05)
        assert (row.n_a, row.t, row.df, row.p) == pytest.approx(
            (len(x), expected.statistic, expected.df, expected.pvalue)
        )


def test_the_corrections_are_statsmodels_over_the_features_that_could_be_tested():
    rng = np.random.default_rng(1)
    a, b = rng.normal(size=(10, 30)), rng.normal(np.linspace(0, 2, 30), size=(10, 30))
    a[:, 0] = b[:, 0] = 76.1
    a[1:, 1] = a[:, 2] = np.nan
    found = compare_groups(a, b)
    assert found.loc[:2, ["p", "p_bh", "p_holm"]].isna().all(axis=None)
    for column, method in (("p_bh", "fdr_bh"), ("p_holm", "holm")):
        assert found[column][3:].tolist() == pytest.approx(multipletests(found["p"][3:], method=method)[1])


@pytest.mark.parametrize("n", [3, 15, 60])
def test_lilliefors_agrees_with_scipys_simulation_for_each_sample(n):
    x = np.random.default_rng(n).gamma(6, size=(n, 5))
    expected = [stats.goodness_of_fit(stats.norm, column, statistic="ks", rng=1) for column in x.T]
    assert lilliefors(x)[0] == pytest.approx([result.statistic for result in expected])
    assert lilliefors(x)[1] == pytest.approx([result.pvalue for result in expected], abs=0.025)


def test_one_in_twenty_features_of_equal_groups_is_rejected():
    found = compare_groups(*np.random.default_rng(2).normal(size=(2, 15, 4000)))
    assert (found[["p", "ks_p_a"]] < 0.05).mean().tolist() == pytest.approx([0.05, 0.05], abs=0.012)
    assert found["p_bh"].min() > 0.05


def test_a_group_without_spread_is_still_compared_and_two_subjects_each_are_pooled():
    assert of([80] * 6, [60, 64, 70, 72, 50, 66]).p == pytest.approx(stats.ttest_1samp([60, 64, 70, 72, 50, 66], 80)[1])
    pairs = of([0.1, 0.7], [3, 9])
    assert pairs.test == "pooled"
    assert np.isnan([pairs.levene_p, pairs.ks_p_a]).all()

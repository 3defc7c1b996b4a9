import numpy as np
import pytest
from scipy.stats import ttest_ind
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from mibci.models.erp.classifiers import MeanImputer, SelectedLDA, Voter, pooled_t_test

X, Y = np.array([[1.0], [2], [3], [5], [7], [9]]), np.array([0, 0, 0, 1, 1, 1])
WEIGHT = 0.964426


def test_the_t_test_as_worked_by_hand_and_as_scipys():
    assert pooled_t_test(X[:3], X[3:]) == pytest.approx([0.017948], abs=1e-6)
    a, b = np.split(np.random.default_rng(0).standard_normal((17, 30)), [6])
    np.testing.assert_allclose(pooled_t_test(a, 3 * b), ttest_ind(a, 3 * b).pvalue)


def test_the_hard_voter_as_worked_by_hand():
    voter = Voter().fit(X, Y)
    assert np.column_stack([voter.low_, voter.high_]).tolist() == [[1, 3], [5, 9]]
    np.testing.assert_allclose(voter.votes([[3], [5], [4], [99]]), WEIGHT * np.eye(3)[[0, 1, 2, 2]], atol=1e-6)
    assert voter.predict_proba([[3], [4]]).tolist() == [[1, 0], [0.5, 0.5]]


def test_the_soft_voter_as_worked_by_hand():
    votes = Voter(soft=True).fit(X, Y).votes([[4], [4.5], [3]])
    np.testing.assert_allclose(votes, [[0.705052, 0, WEIGHT], [0, 0, WEIGHT], [WEIGHT, 0, 0]], atol=1e-6)


def test_a_value_in_both_intervals_abstains():
    voter = Voter(alpha=1).fit([[1.0], [2], [3], [2], [3], [4]], Y)
    assert np.sign(voter.votes([[2.5]])).tolist() == [[0, 0, 1]]


def test_abstention_outweighs_a_class_only_when_asked_to():
    wide, row = np.tile(X, 3), [[2, 4, 4]]
    plain, strict = Voter().fit(wide, Y), Voter(abstain=True).fit(wide, Y)
    assert plain.predict_proba(row).tolist() == [[1, 0]]
    assert strict.predict_proba([*row, [2, 2, 4]]).tolist() == [[0.5, 0.5], [1, 0]]
    assert plain.subject_details(row, ["s"])["votes"]["s"] == pytest.approx([WEIGHT, 0, 0], abs=1e-5)
    assert strict.subject_details(row, ["s"])["votes"]["s"] == pytest.approx([WEIGHT, 0, 2 * WEIGHT], abs=1e-5)


@pytest.mark.parametrize("kind", [Voter, SelectedLDA])
@pytest.mark.filterwarnings("error")
def test_without_a_selected_feature_the_classes_tie(kind):
    assert kind(alpha=0.01).fit(X, Y).predict_proba([[2]]).tolist() == [[0.5, 0.5]]
    useless = np.tile([0.1, np.nan], (10, 1))
    assert kind(alpha=1).fit(useless, np.arange(10) < 3).predict_proba([[0.1, 1]]).tolist() == [[0.5, 0.5]]
    assert kind().fit(X[[0, 5]], Y[[0, 5]]).predict_proba([[1]]).tolist() == [[0.5, 0.5]]


def test_the_discriminants_boundary_as_worked_by_hand():
    lda = SelectedLDA(shrinkage=None).fit(X, Y)
    np.testing.assert_allclose(lda.predict_proba([[4.5]]), [[0.5, 0.5]])
    assert lda.predict([[4.49], [4.51]]).tolist() == [0, 1]


def test_the_discriminant_is_scikit_learns_with_equal_priors_on_the_selected_features():
    rng, y = np.random.default_rng(0), np.arange(30) < 10
    x = (rng.standard_normal((30, 20)) + y[:, None] * (np.arange(20) < 6)) * rng.uniform(1, 50, 20)
    chosen = ttest_ind(x[y], x[~y]).pvalue < 0.05
    peer = make_pipeline(StandardScaler(), LinearDiscriminantAnalysis("lsqr", "auto", [0.5, 0.5])).fit(x[:, chosen], y)
    assert 2 < chosen.sum() < 10
    np.testing.assert_allclose(SelectedLDA().fit(x, y).predict_proba(x), peer.predict_proba(x[:, chosen]))


def test_a_missing_value_gets_the_training_mean_of_both_groups_and_never_zero():
    imputer = MeanImputer().fit(np.array([[1, np.nan], [np.nan, np.nan], [9, np.nan]]), [0, 0, 1])
    np.testing.assert_array_equal(imputer.transform(np.array([[np.nan, np.nan], [70, 2]])), [[5, np.nan], [70, 2]])

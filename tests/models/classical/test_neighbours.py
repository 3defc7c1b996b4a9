import numpy as np
from sklearn.neighbors import KNeighborsClassifier
from sklearn.utils.estimator_checks import check_estimator

from mibci.models.classical.neighbours import CorrelationKNN

X = np.random.default_rng(0).standard_normal((260, 12))
Y = np.arange(60) % 3


def test_it_passes_scikit_learns_checks():
    assert sum(result["status"] == "passed" for result in check_estimator(CorrelationKNN(), on_skip=None)) > 40


def test_votes_are_scikit_learns_under_the_correlation_distance():
    expected = KNeighborsClassifier(10, metric="correlation").fit(X[:60], Y).predict_proba(X[60:])
    np.testing.assert_allclose(CorrelationKNN().fit(X[:60], Y).predict_proba(X[60:]), expected, atol=1e-4)


def test_ties_are_drawn_fairly_by_the_seed_and_not_by_other_test_trials():
    votes = KNeighborsClassifier(2, metric="correlation").fit(X[:60], Y).predict_proba(X[60:])
    tied = votes.max(axis=1) == 0.5
    model = CorrelationKNN(2, random_state=0).fit(X[:60], Y)
    said = model.predict(X[60:])
    assert (votes[np.arange(200), said] >= 0.5).all()
    assert 0.35 < np.mean(said[tied] == votes[tied].argmax(axis=1)) < 0.65
    assert (said != CorrelationKNN(2, random_state=1).fit(X[:60], Y).predict(X[60:])).any()
    np.testing.assert_array_equal(model.predict(X[:59:-1]), said[::-1])

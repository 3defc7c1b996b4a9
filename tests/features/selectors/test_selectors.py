import numpy as np
import pytest
import skrebate
from scipy import stats
from sklearn.base import clone
from sklearn.feature_selection import f_classif
from sklearn.metrics import mutual_info_score
from sklearn.utils.estimator_checks import check_estimator

from mibci.data.cache import Cache
from mibci.errors import InputError
from mibci.features.selectors import MRMR, CohenF2, InfFS, ReliefF
from mibci.features.selectors.base import CachedScores

SELECTORS = [ReliefF(), CohenF2(), MRMR(scheme="MID"), MRMR(), InfFS()]
every_selector = pytest.mark.parametrize("selector", SELECTORS, ids=repr)


def planted(sizes=(30, 30, 30), n_columns=30, columns=(3, 11, 20), effect=1.0, seed=0):
    y = np.repeat(np.arange(len(sizes)), sizes)
    x = np.random.default_rng(seed).standard_normal((len(y), n_columns))
    x[:, columns] += effect * y[:, None]
    return x, y


@every_selector
def test_it_passes_scikit_learns_checks(selector):
    results = check_estimator(selector, on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 40


@pytest.mark.parametrize("selector", SELECTORS[:3], ids=repr)
def test_planted_features_are_the_ones_selected(selector):
    columns = [5, 99, 256, 300, 511]
    x, y = planted((200, 200, 200), 512, columns, effect=0.8)
    assert clone(selector).set_params(n_features=5).fit(x, y).get_support(indices=True).tolist() == columns


def test_miq_selects_planted_features_too():
    columns = np.arange(0, 500, 50)
    x, y = planted((200, 200, 200), 500, columns, effect=0.8)
    assert MRMR(n_features=10).fit(x, y).get_support(indices=True).tolist() == columns.tolist()


def test_inf_fs_keeps_the_planted_features_that_are_no_copies_but_prefers_noise_to_them():
    x, y = planted((100, 100, 100), 100, np.arange(10), effect=0.8)
    x[:, 5:10] = x[:, [5]] + 0.1 * x[:, 50:55]
    x = stats.zscore(x)
    assert sorted(InfFS(CohenF2(), n_features=5).fit(x, y).kept_) == [0, 1, 2, 3, 4]
    # It sees no label, and a shared class effect makes features alike. The manual warns of this.
    assert min(InfFS(CohenF2(), n_features=10).fit(x, y).kept_) >= 10


@pytest.mark.parametrize("n_samples", [None, 10])
def test_relieff_follows_kononenkos_formula_with_uneven_classes(n_samples):
    (x, y), k = planted((12, 20, 7)), 4
    scaled, prior, expected = x / np.ptp(x, axis=0), np.bincount(y) / len(y), np.zeros(30)
    visited = np.random.default_rng(0).permutation(len(y))[:n_samples]
    for own in visited:
        diff = abs(scaled - scaled[own])
        for label in range(3):
            nearest = [i for i in np.argsort(diff.sum(axis=1)) if y[i] == label and i != own][:k]
            weight = -1 if label == y[own] else prior[label] / (1 - prior[y[own]])
            expected += weight * diff[nearest].sum(axis=0) / (len(visited) * k)
    np.testing.assert_allclose(ReliefF(k=k, n_samples=n_samples, random_state=0).fit(x, y).scores_, expected)


@pytest.mark.parametrize("sizes", [(20, 20), (15, 15, 15)])
def test_relieff_is_skrebates(sizes):
    x, y = planted(sizes)
    np.testing.assert_allclose(
        ReliefF(k=5).fit(x, y).scores_, skrebate.ReliefF(n_neighbors=5).fit(x, y).feature_importances_
    )


def test_cohens_f2_by_hand_and_against_anova():
    # The class means are 1 and 5, each 2 from the mean of all; every value is 1 from its class's mean.
    assert CohenF2().fit([[0], [2], [4], [6]], [0, 0, 1, 1]).scores_ == pytest.approx([4])
    x, y = planted()
    np.testing.assert_allclose(CohenF2().fit(x, y).scores_ * (90 - 3) / (3 - 1), f_classif(x, y)[0])


@pytest.mark.parametrize("scheme", ["MID", "MIQ"])
def test_mrmr_makes_the_picks_of_a_full_greedy_search(scheme):
    x, y = planted((70, 70, 61), 24)
    x[:, 4] = x[:, 3] + 0.1 * x[:, 4]
    levels = [np.searchsorted(np.quantile(column, np.arange(1, 20) / 20), column) for column in x.T]
    relevance = np.array([mutual_info_score(column, y) for column in levels])
    picks, shared = [relevance.argmax()], np.zeros(24)
    while len(picks) < 10:
        shared += [mutual_info_score(column, levels[picks[-1]]) for column in levels]
        merit = relevance - shared / len(picks) if scheme == "MID" else relevance / (shared / len(picks))
        merit[picks] = -np.inf
        picks.append(merit.argmax())
    assert MRMR(10, scheme).fit(x, y).kept_.tolist() == picks


def test_inf_fs_sums_all_paths_among_the_first_stages_features():
    x, y = planted()
    x *= np.linspace(0.5, 1, 30)
    first = CohenF2(12).fit(x, y).kept_
    spread = x[:, first].std(axis=0)
    graph = 0.3 * np.maximum.outer(spread, spread) + 0.7 * (1 - abs(stats.spearmanr(x[:, first]).statistic))
    step = 0.9 / abs(np.linalg.eigvals(graph)).max() * graph
    paths = sum(np.linalg.matrix_power(step, length) for length in range(1, 250)).sum(axis=1)
    fitted = InfFS(CohenF2(), n_features=6, alpha=0.3).fit(x, y)
    np.testing.assert_allclose(fitted.scores_[first], paths, rtol=1e-6)
    assert fitted.kept_.tolist() == first[np.argsort(-paths)[:6]].tolist()


def test_inf_fs_leaves_the_order_to_its_first_stage_when_all_tie():
    x, y = planted()
    assert InfFS(CohenF2(), 6, alpha=1).fit(stats.zscore(x), y).kept_.tolist() == CohenF2(6).fit(x, y).kept_.tolist()


@every_selector
def test_a_share_counts_constant_columns_but_never_keeps_one(selector):
    x, y = planted(n_columns=40)
    x[:, 25:] = 0.1
    assert clone(selector).set_params(n_features=0.25).fit_transform(x, y).shape == (90, 10)
    assert sorted(clone(selector).set_params(n_features=99).fit(x, y).kept_) == list(range(25))


@pytest.mark.parametrize(
    ("selector", "said"),
    [
        (ReliefF(1.0), "neither a count nor a share"),
        (ReliefF(0), "neither a count nor a share"),
        (ReliefF(k=0), "k must be a whole number"),
        (MRMR(scheme="mid"), "Did you mean MID"),
        (InfFS(n_features=10, n_candidates=5), "would receive 5 features and keep 10"),
        (InfFS("relieff"), "is not a selector"),
    ],
)
def test_a_bad_setting_is_explained(selector, said):
    with pytest.raises(InputError, match=said):
        selector.fit(*planted())


def test_remembered_scores_are_those_of_a_fresh_fit(tmp_path):
    x, y = planted()
    nudged = x.copy()
    nudged[0, 0] += 1
    variants = [*SELECTORS, ReliefF(k=3), MRMR(9), InfFS(n_features=9), InfFS(CohenF2(), 9), InfFS(alpha=0.1)]
    variants += [ReliefF(n_samples=20, random_state=seed) for seed in (0, 1)]
    for data in ((x, y), (nudged, y), (x, np.roll(y, 7)), (x[1:], y[1:])):
        for selector in variants * 2:
            remembered = clone(selector).fit(*data, CachedScores(Cache(tmp_path), *data))
            np.testing.assert_array_equal(remembered.scores_, clone(selector).fit(*data).scores_)


def test_a_users_own_selector_is_never_remembered(tmp_path):
    class Edited(CohenF2):
        pass

    x, y = planted()
    Edited().fit(x, y, CachedScores(Cache(tmp_path), x, y))
    assert Cache(tmp_path).size() == (0, 0)

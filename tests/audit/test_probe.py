import numpy as np
import pandas as pd
import pytest
from sklearn.neighbors import NearestCentroid

from mibci.audit.case import Design, permuted_labels
from mibci.audit.probe import RIDGE, classify


@pytest.mark.parametrize("n_features", [5, 80])
def test_the_probe_is_a_nearest_centroid_on_whitened_features(n_features):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(90, n_features)) @ rng.normal(size=(n_features, n_features)) + 5
    labels = rng.integers(3, size=(4, 40))
    z = (x - x[:40].mean(axis=0)) / x[:40].std(axis=0)
    white = z @ np.linalg.cholesky(np.linalg.inv(np.corrcoef(x[:40].T) + RIDGE * np.eye(n_features)))
    expected = [NearestCentroid().fit(white[:40], y).predict(white[40:]) for y in labels]
    np.testing.assert_array_equal(classify(x[:40], x[40:], labels, 3), expected)


@pytest.mark.parametrize(("unit", "within"), [("group", "recording"), ("recording", "subject"), ("subject", "session")])
def test_permutations_move_whole_units_and_keep_their_surroundings_classes(unit, within):
    rows = np.arange(4 * 4 * 4 * 2)
    table = pd.DataFrame({"subject": rows // 32, "session": 0, "recording": rows // 8, "group": rows // 2})
    table["label"] = table[unit] % 2
    permutations = permuted_labels(Design(table), 20, np.random.default_rng(0))
    assert len(np.unique(permutations, axis=0)) > 3
    for labels in permutations:
        permuted = table.assign(label=labels)
        assert (permuted.groupby(unit)["label"].nunique() == 1).all()
        assert (permuted.groupby(within)["label"].mean() == 0.5).all()

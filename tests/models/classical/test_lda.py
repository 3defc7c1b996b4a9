import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from mibci.models.classical import LDA


@pytest.mark.filterwarnings("ignore:Only one sample")
@pytest.mark.parametrize("shrinkage", ["auto", None, 0.3])
@pytest.mark.parametrize(("sizes", "n_features"), [((20, 16), 6), ((9, 30, 14), 18), ((5, 8), 1), ((1, 40), 3)])
@pytest.mark.parametrize("equal_priors", [False, True])
def test_probabilities_are_scikit_learns(shrinkage, sizes, n_features, equal_priors):
    rng = np.random.default_rng(0)
    y = np.repeat(2 * np.arange(len(sizes)), sizes)
    x = (rng.standard_normal((len(y), n_features)) + 0.2 * y[:, None]) @ rng.standard_normal((n_features, n_features))
    x = np.column_stack([x, np.zeros(len(y))]) if n_features == 6 else x
    settings = {"shrinkage": shrinkage, "priors": [1 / len(sizes)] * len(sizes) if equal_priors else None}
    ours, theirs = LDA(**settings).fit(x, y), LinearDiscriminantAnalysis(solver="lsqr", **settings).fit(x, y)
    np.testing.assert_allclose(ours.predict_proba(x), theirs.predict_proba(x), atol=1e-8)
    np.testing.assert_array_equal(ours.predict(x), theirs.predict(x))

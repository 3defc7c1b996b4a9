import numpy as np
import pytest
from pyriemann.spatialfilters import CSP as RiemannCSP
from scipy.linalg import eigh

from mibci.dsp.covariance import sample_covariance
from mibci.models.classical import CSP


def planted(n_classes=2, n_chans=8, n_times=100, seed=0):
    """In class c, source c is weak. Returns trials, labels and the mixing matrix."""
    rng = np.random.default_rng(seed)
    y = np.arange(60 * n_classes) % n_classes
    sources, mixing = rng.standard_normal((len(y), n_chans, n_times)), rng.standard_normal((n_chans, n_chans))
    sources[np.arange(len(y)), y] *= 0.3
    return mixing @ sources, y, mixing


def test_features_are_pyriemanns_up_to_each_filters_scale():
    x, y, _ = planted()
    covs = sample_covariance(x)
    ours, theirs = CSP(6).fit(covs, y).transform(covs), RiemannCSP(6).fit(covs, y).transform(covs)
    np.testing.assert_allclose(ours - ours.mean(axis=0), theirs - theirs.mean(axis=0), atol=1e-8)


def test_ends_are_scipys_first_and_last_filters_of_the_shrunk_covariances():
    x, y, _ = planted()
    covs = sample_covariance(x)
    first, second = (0.8 * c + 0.2 * np.trace(c) / 8 * np.eye(8) for c in (covs[y == k].mean(axis=0) for k in (0, 1)))
    filters = eigh(first, first + second)[1].T[[0, -1, 1, -2]]
    np.testing.assert_allclose(CSP(4, 0.2, "ends").fit(covs, y).transform(covs), np.log((filters @ x).var(axis=-1)))


@pytest.mark.parametrize("n_classes", [2, 4])
def test_each_classs_pattern_is_its_planted_source(n_classes):
    x, y, mixing = planted(n_classes)
    csp = CSP(2).fit(sample_covariance(x), y)
    for label in range(n_classes):
        assert abs(np.corrcoef(csp.class_patterns_[label], mixing[:, label])[0, 1]) > 0.98


@pytest.mark.parametrize("fault", ["average reference", "flat channel", "more channels than samples"])
def test_rank_deficient_data_gives_finite_features_that_tell_the_classes_apart(fault):
    x, y, _ = planted(n_chans=30, n_times=20) if fault.startswith("more") else planted()
    if fault == "average reference":
        x = np.concatenate([x, -x.sum(axis=1, keepdims=True)], axis=1)
    if fault == "flat channel":
        x = np.concatenate([x, 0 * x[:, :1]], axis=1)
    covs = sample_covariance(x.astype(np.float32))
    features = CSP(2).fit(covs[:80], y[:80]).transform(covs[80:])
    assert np.abs([np.corrcoef(column, y[80:])[0, 1] for column in features.T]).min() > 0.9

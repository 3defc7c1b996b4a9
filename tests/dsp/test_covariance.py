import numpy as np
import pytest
from sklearn.covariance import empirical_covariance, oas

from mibci.dsp.covariance import oas_covariance, sample_covariance


@pytest.mark.parametrize("shape", [(4, 8, 200), (3, 30, 12), (2, 1, 50)])
def test_covariances_are_scikit_learns(shape):
    rng = np.random.default_rng(0)
    trials = (rng.standard_normal((shape[1], shape[1])) @ rng.standard_normal(shape) + 4200).astype(np.float32)
    exact = trials.astype(float)
    np.testing.assert_allclose(sample_covariance(trials), [empirical_covariance(x.T) for x in exact], atol=1e-9)
    np.testing.assert_allclose(oas_covariance(trials), [oas(x.T)[0] for x in exact], atol=1e-9)


def test_a_flat_trial_has_zero_covariance():
    assert not oas_covariance(np.ones((1, 3, 10))).any()

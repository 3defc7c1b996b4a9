import numpy as np
import pytest
from pyriemann.tangentspace import TangentSpace as RiemannTangentSpace

from mibci.dsp.covariance import sample_covariance
from mibci.models.classical.riemann import TangentSpace


@pytest.mark.parametrize(("n_trials", "n_chans", "spread"), [(1, 3, 0), (20, 1, 1), (30, 12, 1), (300, 8, 0.5)])
def test_newtons_mean_and_tangent_vectors_are_pyriemanns(n_trials, n_chans, spread):
    rng = np.random.default_rng(0)
    sources = rng.standard_normal((n_trials, n_chans, 50)) * rng.lognormal(0, spread, (n_trials, n_chans, 1))
    covs = sample_covariance(rng.standard_normal((n_chans, n_chans)) @ sources)
    ours, theirs = TangentSpace(), RiemannTangentSpace()
    np.testing.assert_allclose(ours.fit_transform(covs), theirs.fit_transform(covs), atol=1e-4)
    np.testing.assert_allclose(ours.reference_, theirs.reference_, rtol=1e-4, atol=1e-5)
    np.testing.assert_allclose(ours.transform(2 * covs), theirs.transform(2 * covs), atol=1e-4)

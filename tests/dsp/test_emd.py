import numpy as np
import pytest
from PyEMD import EMD

from mibci.dsp.emd import decompose


@pytest.mark.parametrize("seed", range(4))
def test_modes_are_pyemds(seed):
    x = np.random.default_rng(seed).standard_normal(700).cumsum()
    peer = EMD(FIXE=10)
    peer.emd(x, max_imf=3)
    np.testing.assert_allclose(decompose(x[None], 3, 10)[0], peer.get_imfs_and_residue()[0], atol=1e-8)


@pytest.mark.parametrize("n_times", [2, 3, 8, 9, 16, 17, 40, 301])
def test_modes_and_residue_add_up_to_any_signal(n_times):
    rng = np.random.default_rng(n_times)
    steps = rng.integers(-1, 2, (40, n_times))  # Converters repeat values, which makes flat peaks.
    awkward = [np.zeros(n_times), np.arange(n_times), np.arange(n_times) % 2]
    x = np.vstack([rng.standard_normal((40, n_times)), steps, steps.cumsum(axis=1), *awkward])
    modes, owners = decompose(x, 10, 10, residue=True)
    total = np.zeros_like(x)
    np.add.at(total, owners, modes)
    np.testing.assert_allclose(total, x, atol=1e-8)
    assert np.abs(modes).max() < 20 * np.abs(x).max()

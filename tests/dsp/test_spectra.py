import numpy as np
import pytest
from scipy import signal

from mibci.dsp.spectra import welch


@pytest.mark.parametrize(("sfreq", "n_times"), [(160, 480), (125, 333), (250, 100)])
def test_welch_is_scipys(sfreq, n_times):
    x = np.random.default_rng(0).standard_normal((2, 3, n_times)) + 5
    for ours, theirs in zip(welch(x, sfreq), signal.welch(x, sfreq, nperseg=min(sfreq, n_times)), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-12)

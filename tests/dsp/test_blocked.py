import numpy as np
import pytest
from scipy import signal

from mibci.dsp.blocked import blocked_filtfilt
from mibci.dsp.filters import design

FILTERS = [
    (160, 8, 30, 4),
    (160, 0.5, 40, 4, (60,)),
    (100, 8, 15, 6),
    (2048, 0.1, 40, 4),
    (256, None, 20, 3),
    (250, 1, None, 1),
]


@pytest.mark.parametrize("settings", FILTERS, ids=str)
@pytest.mark.parametrize("n_times", [1, 2, 30, 80, 201, 20_000])
def test_it_is_scipys_filter_to_the_last_sample(settings, n_times):
    x = (20 * np.random.default_rng(0).standard_normal((5, n_times)) + 4200).astype(np.float32)
    sos = design(*settings)
    padlen = min(6 * len(sos), n_times - 1)
    expected = signal.sosfiltfilt(sos, x.astype(float), padlen=padlen)
    np.testing.assert_allclose(blocked_filtfilt(sos, x, padlen), expected, rtol=0, atol=1e-4)
    spans = np.array([[0, 1], [n_times // 3, n_times // 2], [n_times - 1, n_times]])
    partly = blocked_filtfilt(sos, x, padlen, spans)
    for start, stop in spans:
        np.testing.assert_allclose(partly[:, start:stop], expected[:, start:stop], rtol=0, atol=1e-4)

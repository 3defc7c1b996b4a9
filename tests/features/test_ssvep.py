import numpy as np
import pytest
from scipy import signal

from mibci.dsp.cca import cca_scores
from mibci.features.ssvep import CCA, Measure, Stimulus
from mibci.features.sub_bands import FBCCA, HarmonicCovariances, SubBands

X = np.random.default_rng(0).standard_normal((3, 3, 512))


def butterworth(x, edges, kind):
    return signal.filtfilt(*signal.butter(4, edges, kind, fs=256), x, padlen=24 if kind == "band" else 12)


def test_a_window_is_cropped_and_then_filtered():
    measure = Measure(
        feature=CCA(),
        frequencies=(13, 17),
        n_times=256,
        band=(4, 45),
        order=4,
        channels=("O2", "Oz"),
        alpha_channels=("O1",),
    )
    x = butterworth(butterworth(signal.detrend(X[..., :256], type="constant"), 4, "high"), 45, "low")
    x = signal.detrend(x, type="constant")
    alpha = signal.periodogram(x[:, 0], 256, nfft=2560)[1][:, 100:121].mean(axis=1)
    expected = np.column_stack([np.abs(x).max(axis=(1, 2)), alpha, cca_scores(x[:, 1:], 256, (13, 17), 3)])
    np.testing.assert_allclose(measure(X + 4200, 256, ("O1", "Oz", "O2")), expected, atol=1e-7)


def test_filter_bank_cca_weighs_the_squared_correlations_of_its_bands():
    each = [cca_scores(butterworth(X, (12 * n, 70), "band"), 256, (13, 17), 3) ** 2 for n in (1, 2, 3)]
    expected = 1.25 * each[0] + 0.67045 * each[1] + 0.50328 * each[2]
    np.testing.assert_allclose(FBCCA()(X, Stimulus((13, 17), 256, (4, 128))), expected, atol=1e-5)


def test_bands_that_the_rate_cannot_hold_are_left_out():
    stimulus = Stimulus((23, 28), 128, (4, 64))
    assert SubBands(n_bands=5)(X, stimulus).shape == (3, 2, 3, 512)
    assert HarmonicCovariances()(X, stimulus).any(axis=(0, 3, 4, 5)).tolist() == [[True, True, False]] * 2


def test_a_tone_is_in_its_line_and_not_in_the_noise_beside_it():
    noise = np.random.default_rng(0).standard_normal((400, 1, 512))
    tone = 0.3 * np.sin(2 * np.pi * 26 * np.arange(512) / 256)
    powers = HarmonicCovariances(2, line_width=1e-6)(noise + tone, Stimulus((13, 17), 256, (4, 128))).mean(axis=0)
    assert powers[0, 1, 0] == pytest.approx(1 + 0.3**2 * 512 / 4, rel=0.1)
    np.testing.assert_allclose(np.delete(powers.ravel(), 2), 1, atol=0.2)


@pytest.mark.parametrize(("n_times", "kept"), [(384, False), (512, True)])
def test_a_harmonic_that_cannot_be_told_from_the_mains_is_left_out(n_times, kept):
    covs = HarmonicCovariances()(X[..., :n_times], Stimulus((17, 50), 256, (4, 128)))
    assert covs.any(axis=(0, 3, 4, 5)).tolist() == [[True, True, kept], [True, True, False]]

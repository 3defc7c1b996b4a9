import numpy as np
import pytest

from mibci.dsp import peaks

LOW = (6, 7, 8, 9)


def spectrum(heights):
    freqs, density = np.arange(641) / 10, np.zeros((1, 641))
    for hertz, height in heights.items():
        density[0, round(hertz * 10)] = height
    return freqs, density


@pytest.fixture
def three_peaks():
    return peaks.tallest_peaks(*spectrum({8.6: 5, 7: 3, 14: 2}), (4, 45), 20)


def test_the_tallest_peak_names_the_nearest_target(three_peaks):
    assert LOW[peaks.nearest_peak_scores(*three_peaks, LOW).argmax()] == 9


def test_the_mixture_prefers_a_target_with_harmonics_to_the_tallest_peak(three_peaks):
    np.testing.assert_allclose(peaks.gaussian_scores(*three_peaks, LOW, 3, 128), [[0, 5.31923, 0, 0.00223]], atol=5e-6)


def test_the_mixture_leaves_out_a_harmonic_at_nyquist():
    assert peaks.gaussian_scores(np.array([[63.9]]), np.ones((1, 1)), (32,), 2, 128) == 0


def test_only_local_maxima_in_the_band_are_peaks():
    places, heights = peaks.tallest_peaks(*spectrum({3.9: 9, 4: 8, 10: 1, 10.1: 2, 45: 3, 50: 7}), (4, 45), 3)
    assert heights.tolist() == [[3, 2, 0]]
    assert places[0, :2].tolist() == [45, 10.1]


def test_alpha_power_is_the_mean_density_from_10_to_12_hz():
    window = 2 * np.sin(2 * np.pi * 11 * np.arange(128) / 128)
    np.testing.assert_allclose(peaks.periodogram(window, 128, None)[1][10:13], [0, 2, 0], atol=1e-12)
    assert peaks.alpha_power(window[None, None], 128, None) == pytest.approx(0.66667, abs=1e-5)


@pytest.mark.parametrize(("seconds", "spacing"), [(1, 0.1), (20, 0.05)])
def test_a_window_is_padded_and_never_cut(seconds, spacing):
    window = np.random.default_rng(0).standard_normal(128 * seconds)
    freqs, density = peaks.periodogram(window, 128)
    assert freqs[1] == pytest.approx(spacing)
    assert density.sum() * spacing == pytest.approx(np.mean(window**2))

"""Each family against a formula worked by hand, or a library. Values are found by their columns' names."""

from itertools import combinations_with_replacement

import antropy
import numpy as np
import pandas as pd
import pytest
import pywt
from PyEMD import EMD
from scipy import signal, stats

from mibci.features.bank import FeatureBank

SFREQ = 200
BANDS = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 12), "beta": (12, 30), "gamma": (30, 64)}
SIX = BANDS | {"low_alpha": (8, 10)}
TIME = np.arange(6 * SFREQ + 37) / SFREQ
X, OTHER = 3 + signal.lfilter([10], [1, -0.8], np.random.default_rng(0).standard_normal((2, len(TIME))))


def features(family, *signals, channels=("C3",), sfreq=SFREQ, **settings):
    bank, trial = FeatureBank(families=[family], **settings), np.array(signals or [X], dtype=float)
    names = bank.columns(channels, sfreq, trial.shape[1])["name"].str.removeprefix(f"{family}:")
    return pd.Series(bank(trial[None], sfreq, channels)[0], names.str.rpartition(":")[0]).to_dict()


def sine(hertz, amplitude=1.0, phase=0.0):
    return amplitude * np.sin(2 * np.pi * hertz * TIME + phase)


def powers(x, low, high, **changes):
    """In each 1 s window. SciPy's frequencies are 1 Hz apart, so their sum is the integral."""
    freqs, _, density = signal.spectrogram(
        x, SFREQ, nperseg=200, noverlap=0, **{"window": "hamming", "detrend": False} | changes
    )
    return density[(low <= freqs) & (freqs < high)].sum(axis=0)


def test_statistics_of_eight_numbers():
    std = 2.0  # The squared distances from the mean, 5, add up to 32.
    expected = {"power": 29, "mean": 5, "std": std, "diff1": 7 / 7, "diff2": 10 / 6}
    expected |= {"diff1_normalised": 1 / std, "diff2_normalised": 10 / 6 / std}
    assert features("statistics", [2, 4, 4, 4, 5, 5, 7, 9]) == pytest.approx(expected)


def test_hjorth_is_antropys():
    assert list(features("hjorth").values()) == pytest.approx(antropy.hjorth_params(X))


def test_nonstationarity_is_the_spread_of_the_z_scores_means_in_each_second():
    means = stats.zscore(X)[:1200].reshape(6, 200).mean(axis=1)
    assert features("nonstationarity") == pytest.approx({"index": means.std()})
    assert features("nonstationarity", np.repeat([0, 8], 200)) == pytest.approx({"index": 1})


def test_crossings_of_eight_numbers():
    # Less the mean, 2: -1 1 0 2 -2 -1 3 -2. Differences: 2 -1 2 -4 1 4 -5, and then -3 3 -6 5 3 -9.
    found = features("hoc", [1, 3, 2, 4, 0, 1, 5, 0], hoc_orders=3)
    assert found == pytest.approx({"order1": 4 / 7, "order2": 5 / 6, "order3": 4 / 5})


def test_crossings_are_antropys():
    counts = [antropy.num_zerocross(np.diff(X - X.mean(), order)) for order in range(10)]
    assert list(features("hoc", hoc_normalise=False).values()) == counts


def test_stft_is_scipys_spectrogram():
    summaries = {"mean": np.mean, "min": np.min, "max": np.max, "variance": np.var}
    expected = {f"{name}:{band}": f(powers(X, *edges)) for band, edges in SIX.items() for name, f in summaries.items()}
    for low in range(1, 63, 2):
        bands = "+".join(band for band, edges in BANDS.items() if {low, low + 1} & {*range(*edges)})
        expected |= {f"{name}_{low}-{low + 2}Hz:{bands}": f(powers(X, low, low + 2)) for name, f in summaries.items()}
    expected["beta_over_alpha:alpha+beta"] = expected["mean:beta"] / expected["mean:alpha"]
    assert len(expected) == 149
    assert features("stft") == pytest.approx(expected)


@pytest.mark.parametrize("window", [1, 2])
def test_a_sines_power_is_half_its_squared_amplitude(window):
    assert features("stft", sine(20, 6), window=window)["mean:beta"] == pytest.approx(18)


def test_differential_entropy_is_that_of_a_gaussian_with_the_bands_power():
    expected = {
        f"entropy:{band}": stats.norm(scale=np.sqrt(powers(X, *edges))).entropy().mean()
        for band, edges in BANDS.items()
    }
    assert features("differential_entropy") == pytest.approx(expected)


def test_higher_order_spectra_cell_by_cell():
    segments = X[:1200].reshape(6, 200)
    spectra = np.fft.rfft((segments - segments.mean(axis=1, keepdims=True)) * signal.get_window("hann", 200))
    power, expected = (abs(spectra) ** 2).mean(axis=0), {}
    for first, second in combinations_with_replacement(BANDS, 2):
        f, g = np.array([(f, g) for f in range(*BANDS[first]) for g in range(*BANDS[second]) if f + g <= 100]).T
        size = abs((spectra[:, f] * spectra[:, g] * spectra[:, f + g].conj()).mean(axis=0))
        band = first if first == second else f"{first}+{second}"
        for name, values in (("bispectrum", size), ("bicoherence", size / np.sqrt(power[f] * power[g] * power[f + g]))):
            expected |= {f"{name}:{band}": values.mean(), f"{name}_squared:{band}": (values**2).mean()}
    assert len(expected) == 60
    assert features("hos") == pytest.approx(expected)


def test_bicoherence_is_one_where_phases_are_coupled():
    a, b, free = np.random.default_rng(0).uniform(0, 2 * np.pi, (3, 200, 1))
    turn, bands = 2 * np.pi * TIME[:200], {"a": [10, 11], "b": [23, 24]}

    def bicoherence(third):
        x = np.cos(10 * turn + a) + np.cos(23 * turn + b) + np.cos(33 * turn + third)
        return features("hos", x.ravel(), bands=bands)["bicoherence:a+b"]

    assert bicoherence(a + b) == pytest.approx(1)
    assert bicoherence(free) < 0.2


def test_hilbert_huang_is_pyemd_then_scipys_hilbert():
    decomposition = EMD(FIXE=10)
    decomposition.emd(X, max_imf=4)
    analytic = signal.hilbert(decomposition.get_imfs_and_residue()[0])
    hertz = np.diff(np.unwrap(np.angle(analytic))) * SFREQ / (2 * np.pi)
    hertz = np.column_stack([hertz, hertz[:, -1]])
    expected = {
        f"power:{band}": (abs(analytic) ** 2)[(low <= hertz) & (hertz < high)].sum() / len(X)
        for band, (low, high) in BANDS.items()
    }
    assert features("hilbert_huang", emd_modes=4) == pytest.approx(expected)


def test_hilbert_huang_finds_the_squared_amplitudes_of_two_sines():
    found = features("hilbert_huang", sine(6, 3) + sine(37, 2))
    assert [found[f"power:{band}"] for band in BANDS] == pytest.approx([0, 9, 0, 0, 4], abs=0.35)


def test_bior_energies_are_pywavelets():
    a5, d5, d4, *_ = pywt.wavedec(X, "bior3.3", "symmetric", 5)
    expected = {"energy:delta": np.mean(a5**2), "energy:theta": np.mean(d5**2), "energy:alpha": np.mean(d4**2)}
    assert features("dwt_bior") == pytest.approx(expected)


def test_db4_measures_are_pywavelets():
    _, _, d4, d3, d2, d1 = pywt.wavedec(X, "db4", "symmetric", 5)
    expected = {}
    for band, pooled in {"alpha": [d4, d3, d2, d1], "beta": [d3, d2, d1], "gamma": [d2, d1]}.items():
        squares = pooled[0] ** 2
        share = squares.sum() / np.sum(np.concatenate([d4, d3, d2]) ** 2)
        values = {"energy": squares.mean(), "entropy": stats.entropy(squares, base=len(squares))}
        values |= {"rms": np.sqrt(np.mean(np.concatenate(pooled) ** 2)), "ree": share}
        values |= {"log_ree": np.log(share), "abs_log_ree": -np.log(share)}
        expected |= {f"{name}:{band}": value for name, value in values.items()}
    assert features("dwt_db4") == pytest.approx(expected)


@pytest.mark.parametrize("sfreq", [100, 128, 200, 256, 500, 1000])
@pytest.mark.parametrize(("band", "hertz"), [("alpha", 10), ("beta", 20), ("gamma", 40)])
def test_wavelet_levels_follow_the_rate(sfreq, band, hertz):
    x = np.sin(2 * np.pi * hertz * np.arange(8 * sfreq) / sfreq)
    assert features("dwt_db4", x, sfreq=sfreq)[f"ree:{band}"] > 0.6


@pytest.mark.parametrize("pair", [("C3", "C4"), ("Fz", "Pz")])
def test_asymmetries_put_the_left_or_front_electrode_first(pair):
    ratios = {f"ratio:{band}": powers(X, *edges).mean() / powers(OTHER, *edges).mean() for band, edges in SIX.items()}
    first, second = features("statistics", X), features("statistics", OTHER)
    for signals, channels in (((X, OTHER), pair), ((OTHER, X), pair[::-1])):
        assert features("rational_asymmetry", *signals, channels=channels) == pytest.approx(ratios)
        differences = features("differential_asymmetry", *signals, channels=channels)
        assert differences == pytest.approx({name: first[name] - second[name] for name in first})


@pytest.mark.parametrize(
    ("family", "settings", "name", "expected"),
    [
        ("statistics", {"ddof": 1}, "std", X.std(ddof=1)),
        ("stft", {"closed": "right"}, "mean:alpha", powers(X, 9, 13).mean()),
        ("stft", {"closed": "both"}, "mean:alpha", powers(X, 8, 13).mean()),
        ("stft", {"stft_power": "mean"}, "max:beta", powers(X, 12, 30).max() / 18),
        ("stft", {"stft_taper": "hann"}, "min:theta", powers(X, 4, 8, window="hann").min()),
        ("stft", {"stft_demean": True}, "mean:delta", powers(X, 1, 4, detrend="constant").mean()),
        ("stft", {"nfft": 400}, "mean:alpha", powers(X, 8, 12, nfft=400).mean() / 2),
        ("stft", {"stft_across": "frequencies"}, "max:delta", max(powers(X, f, f + 1).mean() for f in (1, 2, 3))),
        ("nonstationarity", {"nonstationarity_scale": "none"}, "index", X[:1200].reshape(6, -1).mean(axis=1).std()),
        ("dwt_bior", {"dwt_energy": "sum"}, "energy:delta", np.sum(pywt.wavedec(X, "bior3.3", level=5)[0] ** 2)),
        ("dwt_bior", {"dwt_levels": 4}, "energy:theta", np.mean(pywt.wavedec(X, "bior3.3", level=4)[1] ** 2)),
    ],
)
def test_a_setting_gives_its_other_formula(family, settings, name, expected):
    assert features(family, **settings)[name] == pytest.approx(expected)

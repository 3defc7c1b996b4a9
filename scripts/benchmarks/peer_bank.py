"""The feature bank of one channel at 200 Hz, as people write it: calls to SciPy, AntroPy, PyEMD and PyWavelets."""

from itertools import combinations_with_replacement

import antropy
import numpy as np
import pywt
from PyEMD import EMD
from scipy import signal, stats

SFREQ = 200
BANDS = [(1, 4), (4, 8), (8, 12), (12, 30), (30, 64)]
SPANS = [*BANDS, (8, 10), *((low, low + 2) for low in range(1, 63, 2))]


def statistics(x: np.ndarray) -> list[float]:
    one, two, std = np.abs(np.diff(x)).mean(), np.abs(x[2:] - x[:-2]).mean(), x.std()
    return [np.mean(x**2), x.mean(), std, one, one / std, two, two / std]


def nonstationarity(x: np.ndarray) -> list[float]:
    return [stats.zscore(x).reshape(-1, SFREQ).mean(axis=1).std()]


def hoc(x: np.ndarray) -> list[float]:
    return [antropy.num_zerocross(np.diff(x - x.mean(), order)) / (len(x) - order - 1) for order in range(10)]


def stft(x: np.ndarray) -> list[float]:
    density = signal.spectrogram(x, SFREQ, "hamming", SFREQ, 0, detrend=False)[2]
    powers = [density[low:high].sum(axis=0) for low, high in SPANS]
    summaries = [summary(power) for power in powers for summary in (np.mean, np.min, np.max, np.var)]
    return [*summaries, powers[3].mean() / powers[2].mean()]


def hos(x: np.ndarray) -> list[float]:
    """No usual library has it, so this is vectorised NumPy."""
    spectra = np.fft.rfft(signal.detrend(x.reshape(-1, SFREQ), type="constant") * signal.get_window("hann", SFREQ))
    power, values = (np.abs(spectra) ** 2).mean(axis=0), []
    for first, second in combinations_with_replacement(BANDS, 2):
        f, g = np.meshgrid(range(*first), range(*second))
        f, g = f[f + g <= SFREQ // 2], g[f + g <= SFREQ // 2]
        size = np.abs((spectra[:, f] * spectra[:, g] * spectra[:, f + g].conj()).mean(axis=0))
        coherence = size / np.sqrt(power[f] * power[g] * power[f + g])
        values += [size.mean(), np.mean(size**2), coherence.mean(), np.mean(coherence**2)]
    return values


def hilbert_huang(x: np.ndarray) -> list[float]:
    decomposition = EMD(FIXE=10)
    decomposition.emd(x, max_imf=10)
    analytic = signal.hilbert(decomposition.get_imfs_and_residue()[0])
    hertz = np.diff(np.unwrap(np.angle(analytic))) * SFREQ / (2 * np.pi)
    hertz, power = np.column_stack([hertz, hertz[:, -1]]), np.abs(analytic) ** 2
    return [power[(low <= hertz) & (hertz < high)].sum() / len(x) for low, high in BANDS]


def dwt_bior(x: np.ndarray) -> list[float]:
    return [np.mean(part**2) for part in pywt.wavedec(x, "bior3.3", level=5)[:3]]


def dwt_db4(x: np.ndarray) -> list[float]:
    squares, values = [part**2 for part in pywt.wavedec(x, "db4", level=5)[2:]], []
    for place, own in enumerate(squares[:3]):
        share, rms = own.sum() / sum(map(np.sum, squares[:3])), np.sqrt(np.concatenate(squares[place:]).mean())
        values += [own.mean(), stats.entropy(own, base=len(own)), rms, share, np.log(share), -np.log(share)]
    return values


# In the bank's order. The asymmetries are ratios and differences of these values, and cost nothing.
FAMILIES = {
    "statistics": statistics,
    "hjorth": antropy.hjorth_params,
    "nonstationarity": nonstationarity,
    "hoc": hoc,
    "stft": stft,
    "hos": hos,
    "hilbert_huang": hilbert_huang,
    "dwt_bior": dwt_bior,
    "dwt_db4": dwt_db4,
}

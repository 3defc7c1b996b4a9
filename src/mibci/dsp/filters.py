"""Filtering and resampling."""

from fractions import Fraction
from functools import lru_cache

import numpy as np
from scipy import signal

from mibci.dsp.blocked import blocked_filtfilt

NOTCH_QUALITY = 30.0
# With fewer, the loop over blocks costs more than SciPy's over samples.
FEWEST_CHANNELS_TO_BLOCK = 12


@lru_cache(maxsize=64)
def design(
    sfreq: float, low: float | None, high: float | None, order: int, notch: tuple[float, ...] = ()
) -> np.ndarray:
    """Second-order sections (n, 6) of a Butterworth filter and any notches. An edge of ``None`` is open."""
    sections = [np.concatenate(signal.iirnotch(freq, NOTCH_QUALITY, sfreq))[None] for freq in notch]
    if low and high:
        sections.append(signal.butter(order, (low, high), "bandpass", fs=sfreq, output="sos"))
    elif low or high:
        sections.append(signal.butter(order, low or high, "highpass" if low else "lowpass", fs=sfreq, output="sos"))
    return np.concatenate(sections) if sections else np.empty((0, 6))


def zero_phase(x: np.ndarray, sos: np.ndarray, spans: np.ndarray | None = None) -> np.ndarray:
    """Filter forwards and backwards. The ends are padded with three samples per pole, as MATLAB's ``filtfilt`` does.

    Parameters
    ----------
    x : ndarray of shape (..., n_times)
    sos : ndarray of shape (n_sections, 6)
        With no section, ``x`` is returned as it is.
    spans : ndarray of shape (n, 2), optional
        Sample ranges. If given, only those are sure to be filtered.

    Returns
    -------
    ndarray of shape (..., n_times)
    """
    if not len(sos):
        return x
    padlen = min(6 * len(sos), x.shape[-1] - 1)
    if x.ndim != 2 or len(x) < FEWEST_CHANNELS_TO_BLOCK:
        return signal.sosfiltfilt(sos, x, padlen=padlen)
    return blocked_filtfilt(sos, x, padlen, spans)


def forwards(x: np.ndarray, sos: np.ndarray, state: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray | None]:
    """Filter x (n_chans, n_times) causally, and return the state with which the next samples carry on.

    Without a state, the filter starts as if the first sample had always been there, so an offset does not ring.
    """
    if not len(sos):
        return x, None
    return signal.sosfilt(sos, x, zi=_steady(sos.tobytes())[:, None] * x[:, :1] if state is None else state)


@lru_cache(maxsize=64)
def _steady(sections: bytes) -> np.ndarray:
    return signal.sosfilt_zi(np.frombuffer(sections).reshape(-1, 6))


def resample_window(x: np.ndarray, sfreq: float, target: float, n_times: int) -> np.ndarray:
    """x (n_chans, n) as ``n_times`` samples at ``target`` Hz. Where rounding leaves it short, its last is repeated."""
    x = (x if sfreq == target else resample(x, sfreq, target))[:, :n_times]
    return x if x.shape[1] == n_times else np.pad(x, ((0, 0), (0, n_times - x.shape[1])), mode="edge")


def resample(x: np.ndarray, sfreq: float, target: float) -> np.ndarray:
    """Polyphase resampling from ``sfreq`` to ``target`` Hz. The first sample keeps its time."""
    # A large denominator keeps late trials in place when a rate is not round, such as 499.87 Hz.
    ratio = Fraction(target / sfreq).limit_denominator(20_000)
    if ratio == 1:
        return x
    # The polyphase branches differ slightly in gain, which would turn an electrode's offset into a tone.
    offset = x.mean(axis=-1, keepdims=True)
    return signal.resample_poly(x - offset, ratio.numerator, ratio.denominator, axis=-1, padtype="edge") + offset

"""Finding bad channels and brief artefacts. Cleaning, the audit and ``mibci inspect`` share these rules."""

import numpy as np

from mibci.data.recording import Recording

FLAT = 1e-3  # Of the median channel's amplitude, in a quarter or more of the segments.
NOISY = 6.0  # Times the median channel's amplitude above 4 Hz, which leaves out blinks and drift.
N_SEGMENTS = 60
BLOCK_SECONDS = 0.25
# Slopes are taken over about this many steps a second, so that they weigh the same frequencies at any sampling rate.
STEPS_PER_SECOND = 128


def bad_channels(recording: Recording) -> dict[str, str]:
    """The EEG channels that are flat or noisy, judged on up to 60 seconds that are spread over the recording.

    Parameters
    ----------
    recording : Recording

    Returns
    -------
    dict of str to {"flat", "noisy"}
        What is wrong with each bad channel, by its name. It is empty when all are good.
    """
    stretches = recording.stretches
    if not len(stretches) or not recording.eeg:
        return {}
    length = int(min(max(round(recording.sfreq), 2), np.diff(stretches).max()))
    starts = np.concatenate([np.arange(first, last - length + 1, length) for first, last in stretches])
    starts = starts[np.unique(np.linspace(0, len(starts) - 1, N_SEGMENTS).astype(int))]
    segments = eeg_segments(recording, starts, length)
    flat = flat_channels(segments)
    noisy = np.zeros_like(flat)
    if not flat.all():
        noisy[~flat] = noisy_channels(*spectra(segments[~flat], recording.sfreq))
    return {name: "flat" if flat[row] else "noisy" for row, name in enumerate(recording.eeg) if flat[row] or noisy[row]}


def eeg_rows(recording: Recording) -> list[int]:
    """Where the EEG channels are in the signal, in scalp order."""
    return [recording.channels.index(name) for name in recording.eeg]


def eeg_segments(recording: Recording, starts: np.ndarray, length: int) -> np.ndarray:
    """Demeaned pieces of the EEG, (n_chans, n_segments, length). Those in which no channel moves are left out."""
    rows = eeg_rows(recording)
    segments = np.stack([recording.signal[rows, first : first + length] for first in starts], axis=1, dtype=float)
    segments -= segments[..., :1].copy()  # This makes a constant exactly 0, which its mean may not.
    segments -= segments.mean(axis=-1, keepdims=True)
    alive = segments.any(axis=(0, 2))
    return segments if alive.all() or not alive.any() else segments[:, alive]


def flat_channels(segments: np.ndarray) -> np.ndarray:
    """For each channel of ``eeg_segments``, whether it is flat."""
    amplitudes = np.sqrt(np.einsum("cst,cst->cs", segments, segments))
    return (amplitudes <= FLAT * np.median(amplitudes)).mean(axis=1) >= 0.25


def spectra(segments: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """The frequencies, and each segment's periodogram (n_chans, n_segments, n_freqs)."""
    spectrum = np.fft.rfft(segments * np.hanning(segments.shape[-1] + 1)[:-1])
    return np.fft.rfftfreq(segments.shape[-1], 1 / sfreq), spectrum.real**2 + spectrum.imag**2


def noisy_channels(freqs: np.ndarray, power: np.ndarray) -> np.ndarray:
    """For each channel of ``spectra``, whether it is noisy. Mains hum alone, which a filter removes, is not enough."""
    broad = (freqs >= 4) & ~near_mains(freqs)
    return louder(power, freqs >= 4, NOISY) & louder(power, broad if broad.any() else freqs >= 4, NOISY / 2)


def louder(power: np.ndarray, bins: np.ndarray, factor: float) -> np.ndarray:
    """Whether each channel's usual amplitude in these bins is over ``factor`` times the median channel's."""
    levels = np.median(power[..., bins].sum(axis=-1), axis=1)
    return levels > factor**2 * np.median(levels)


def near_mains(freqs: np.ndarray) -> np.ndarray:
    """The bins that 50 or 60 Hz and their first harmonics reach."""
    return (np.abs(freqs[:, None] - [50, 60, 100, 120]) <= max(2.0, 2 * freqs[1])).any(axis=1)


def step_of(sfreq: float) -> int:
    """The number of samples in one step, at this sampling rate."""
    return max(round(sfreq / STEPS_PER_SECOND), 1)


def block_slopes(x: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """The root-mean-square slope of a signal in blocks of about a quarter of a second.

    A slope ignores an electrode's offset and drift, and gives little weight to blinks.

    Parameters
    ----------
    x : ndarray of shape (n_chans, n_times)
        It must be longer than ``step_of(sfreq)``.
    sfreq : float

    Returns
    -------
    slopes : ndarray of shape (n_chans, n_blocks)
    edges : ndarray of shape (n_blocks + 1,)
        Block ``i`` covers the samples from ``edges[i]`` up to ``edges[i + 1] + step_of(sfreq)``.
    """
    step = step_of(sfreq)
    slope = np.subtract(x[:, step:], x[:, :-step], dtype=float)
    n_times = slope.shape[1]
    n_blocks = min(max(round(n_times / sfreq / BLOCK_SECONDS), 1), n_times)
    edges = np.arange(n_blocks + 1) * n_times // n_blocks
    return np.sqrt(np.add.reduceat(np.square(slope, out=slope), edges[:-1], axis=1) / np.diff(edges)), edges


def usual_slopes(slopes: np.ndarray) -> np.ndarray:
    """(n_chans, 1): each channel's median of ``slopes`` (n_chans, n_blocks), but no less than the median channel's.

    Blocks in which no channel moves do not count. It is infinite where there is no signal to go by.
    """
    alive = slopes.any(axis=0)
    if not alive.any():
        return np.full((len(slopes), 1), np.inf)
    own = np.median(slopes[:, alive], axis=1, keepdims=True)
    usual = np.maximum(own, np.median(own))
    return np.where(usual > 0, usual, np.inf)

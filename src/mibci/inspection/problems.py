"""What looks wrong in one recording's signal."""

import numpy as np

from mibci.data.cleaning.detection import bad_channels
from mibci.data.recording import PLAUSIBLE_MICROVOLTS, Recording
from mibci.errors import listing

# Judged on this many seconds, spread over the recording.
N_SECONDS = 60
MAINS_FACTOR, CLIPPED_SHARE = 1.0, 0.02


def sample_seconds(recording: Recording) -> np.ndarray:
    """(n, n_eeg, n_times) unbroken pieces of the EEG, each a second long or as long as the longest stretch."""
    stretches = recording.stretches
    length = int(min(max(round(recording.sfreq), 2), np.diff(stretches).max()))
    starts = np.concatenate([np.arange(first, last - length + 1, length) for first, last in stretches])
    starts = starts[np.unique(np.linspace(0, len(starts) - 1, N_SECONDS).astype(int))]
    rows = [recording.channels.index(name) for name in recording.eeg]
    return np.stack([recording.signal[rows, start : start + length] for start in starts])


def spectrum(pieces: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and each channel's median density over ``pieces`` in µV²/Hz."""
    taper = np.hanning(pieces.shape[-1] + 2)[1:-1]
    power = np.abs(np.fft.rfft((pieces - pieces.mean(axis=-1, keepdims=True)) * taper)) ** 2
    typical = np.median(power, axis=0) / np.log(2)  # The median of a noise's periodogram is ln 2 of its mean.
    return np.fft.rfftfreq(pieces.shape[-1], 1 / sfreq), 2 * typical / (sfreq * (taper**2).sum())


def signal_problems(recording: Recording) -> list[str]:
    """Sentences on missing samples, an implausible amplitude, flat, clipped or noisy channels, and mains noise."""
    if not recording.eeg:
        return ["It has no EEG channel."]
    problems = []
    if missing := recording.n_times - int(np.diff(recording.stretches).sum()):
        problems.append(f"{missing / recording.sfreq:.3g} s are NaN or marked as bad.")
    if recording.missing_seconds:
        problems.append(f"The file is truncated: its last {recording.missing_seconds:g} s are missing.")
    if not len(recording.stretches):
        return problems
    pieces, names = sample_seconds(recording), np.array(recording.eeg)
    low, high = PLAUSIBLE_MICROVOLTS
    if (amplitude := recording.amplitude) and not low <= amplitude <= high:
        about = 10.0 ** round(np.log10(amplitude))  # Recordings that share the fault then share the sentence.
        problems.append(
            f"The typical amplitude, of the order of {about:g} µV, is implausible for EEG. Check data.units."
        )
    bad = bad_channels(recording)
    flat, noisy = (np.array([bad.get(name) == kind for name in names]) for kind in ("flat", "noisy"))
    extreme = (pieces == pieces.max(axis=(0, 2), keepdims=True)) | (pieces == pieces.min(axis=(0, 2), keepdims=True))
    found = {
        "Flat": flat,
        "Clipped": ~flat & ((extreme[..., 1:] & extreme[..., :-1]).mean(axis=(0, 2)) > CLIPPED_SHARE),
        "Far noisier than the rest": noisy,
    }
    problems += [f"{what}: {listing(names[where], 32)}." for what, where in found.items() if where.any()]
    freqs, density = spectrum(pieces, recording.sfreq)
    rhythms = density[:, (freqs >= 4) & (freqs <= 40)].sum(axis=1)
    for mains in (50, 60):
        if (loud := density[:, np.abs(freqs - mains) <= 1.5].sum(axis=1) > MAINS_FACTOR * rhythms).mean() >= 0.25:
            problems.append(
                f"Mains noise at {mains} Hz is stronger than the EEG on {'all' if loud.all() else 'some'} channels."
            )
    return problems

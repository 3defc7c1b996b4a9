"""Whether trials look like evoked responses or SSVEP, and at which frequencies."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from mibci.data.recording import Recording, marker_key

# In seconds. Cues that come sooner than this leave no time for imagery.
ERP_SPACING, ERP_SECONDS = 1.5, 0.8
_ODDBALL = re.compile(r"non.?target|standard|deviant|oddball", re.IGNORECASE)
_HERTZ = re.compile(r"(\d+(?:\.\d+)?)[ _]?hz", re.IGNORECASE)

FREQUENCIES = np.arange(50, 451) / 10
# A peak is set against the power this many Hz to either side of it.
_SIDES = (-1.5, -1.0, 1.0, 1.5)
# Welch's t at which a peak counts, among some thousands of frequencies and channels; and where it is expected.
_CLEAR, _FAINT = 5.5, 2.5
# A peak is a harmonic if half its frequency has this share of its t. Fast flicker also evokes weak subharmonics.
_FUNDAMENTAL = 0.65
_FEWEST_TRIALS = 8


def rare_class(counts: Mapping[str, int]) -> str | None:
    """The rarer of two classes, if it has at most a third of the trials."""
    rare = min(counts, key=counts.__getitem__, default=None)
    return rare if rare and len(counts) == 2 and 3 * counts[rare] <= sum(counts.values()) else None


def is_evoked(counts: Mapping[str, int], spacing: float) -> bool:
    """Whether classes with these counts, whose cues are ``spacing`` seconds apart, are likely to be ERPs."""
    oddball = rare_class(counts) is not None and spacing < 2 * ERP_SPACING
    return spacing < ERP_SPACING or oddball or any(map(_ODDBALL.search, counts))


def named_frequencies(classes: Iterable[str]) -> dict[str, float]:
    """The frequencies that classes such as ``12Hz`` have in their names."""
    return {name: float(match[1]) for name in classes if (match := _HERTZ.search(name)) and float(match[1])}


class Peak(NamedTuple):
    """A frequency in Hz that stands out in one class, the channel where it does most, and Welch's t at its half."""

    frequency: float
    channel: str
    half: float = 0.0


def class_peaks(
    recordings: Iterable[Recording], events: Mapping[str, str], tmin: float, tmax: float
) -> dict[str, Peak]:
    """Each class's narrow spectral peak that the other classes lack. It is empty unless two classes have one."""
    channels: tuple[str, ...] = ()
    labels, ratios = [], []
    for recording in recordings:
        channels = channels or recording.channels
        if set(channels) <= set(recording.channels) and recording.sfreq > 2 * (FREQUENCIES[-1] + _SIDES[-1]):
            rows, length = [recording.channels.index(name) for name in channels], round((tmax - tmin) * recording.sfreq)
            for sample, name in recording.markers:
                first = sample + round(tmin * recording.sfreq)
                if (key := marker_key(name, events)) and 0 <= first <= recording.n_times - length:
                    labels.append(events[key])
                    ratios.append(_peakedness(recording.signal[rows, first : first + length], recording.sfreq))
    whole = [index for index, ratio in enumerate(ratios) if np.isfinite(ratio).all()]
    classes = np.array(labels)[whole]
    if len(counts := Counter(classes.tolist())) < 2 or min(counts.values()) < _FEWEST_TRIALS:
        return {}
    values = np.array(ratios)[whole]
    found = {
        name: peak for name in counts if (peak := _peak(values[classes == name], values[classes != name], channels))
    }
    # Stimuli are chosen within an octave, so that their harmonics stay apart.
    lowest = min((peak.frequency for peak in found.values()), default=0)
    for name, peak in found.items():
        if peak.frequency > 2 * lowest and peak.half > _FAINT:
            found[name] = peak._replace(frequency=peak.frequency / 2)
    apart = np.diff(sorted(peak.frequency for peak in found.values()))
    return found if len(found) > 1 and apart.min() > 0.15 and apart.max() > 0.5 else {}


def _peakedness(trial: np.ndarray, sfreq: float) -> np.ndarray:
    """(n_chans, n_freqs) log power at ``FREQUENCIES``, less that beside each."""
    n_points = max(round(10 * sfreq), trial.shape[1])
    spectrum = np.fft.rfft((trial - trial.mean(axis=1, keepdims=True)) * np.hanning(trial.shape[1]), n_points)
    bins = np.round((FREQUENCIES + np.array([0, *_SIDES])[:, None]) * n_points / sfreq).astype(int)
    power = np.abs(spectrum[:, bins]) ** 2
    tiny = np.finfo(float).tiny
    return np.log(power[:, 0] + tiny) - np.log(power[:, 1:].mean(axis=1) + tiny)


def _peak(own: np.ndarray, others: np.ndarray, channels: tuple[str, ...]) -> Peak | None:
    gain = own.mean(axis=0) - others.mean(axis=0)
    error = np.sqrt(own.var(axis=0, ddof=1) / len(own) + others.var(axis=0, ddof=1) / len(others))
    # The shoulder of another class's peak is a dip there, and no peak here.
    t = np.where(own.mean(axis=0) > 0, gain / (error + 1e-12), 0)
    channel, place = np.unravel_index(t.argmax(), t.shape)
    if t[channel, place] < _CLEAR:
        return None
    frequency = FREQUENCIES[place]
    half = np.abs(FREQUENCIES - frequency / 2) < 0.11
    if (below := float(t[:, half].max(initial=0))) > _FUNDAMENTAL * t[channel, place]:
        frequency, below = frequency / 2, 0.0
    near = np.abs(FREQUENCIES - frequency) < 0.35
    frequency = FREQUENCIES[near][own.mean(axis=0)[channel, near].argmax()]
    frequency = round(frequency) if abs(frequency - round(frequency)) < 0.11 else frequency
    return Peak(float(frequency), channels[channel], below)

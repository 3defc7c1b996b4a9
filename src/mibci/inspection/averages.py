"""Each class's mean waveform and time-frequency power, gathered one recording at a time."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import signal

from mibci.data.cutting import Cutting, list_trials
from mibci.data.preprocessing import Recipe, cut_trials
from mibci.data.recording import Entry, Recording

BAND = (1.0, 40.0)
_LANDMARKS = ("C3", "Cz", "C4", "Pz", "Oz")
_N_CHANNELS = 4


@dataclass
class Averages:
    """Sums over trials by class. waves: (n_chans, n_times). power: (n_chans, n_freqs, n_moments), in decibels."""

    channels: tuple[str, ...]
    sfreq: float
    counts: Counter[str] = field(default_factory=Counter)
    waves: dict[str, np.ndarray] = field(default_factory=dict)
    power: dict[str, np.ndarray] = field(default_factory=dict)
    times: np.ndarray = field(default_factory=lambda: np.empty(0))
    moments: np.ndarray = field(default_factory=lambda: np.empty(0))
    freqs: np.ndarray = field(default_factory=lambda: np.empty(0))

    @classmethod
    def like(cls, recording: Recording) -> "Averages":
        eeg = recording.eeg
        spread = [eeg[index] for index in np.linspace(0, len(eeg) - 1, _N_CHANNELS).astype(int)]
        chosen = dict.fromkeys([*(name for name in _LANDMARKS if name in eeg), *spread])
        return cls(tuple(chosen)[:_N_CHANNELS], recording.sfreq)

    def add(self, recording: Recording, label: str | None, cutting: Cutting) -> None:
        """Add a recording's trials, unless its rate, channels or trial length differ from the first one's."""
        if recording.sfreq != self.sfreq or not set(self.channels) <= set(recording.channels):
            return
        if label is None and recording.extent is None and not cutting.window:  # Show the time before the cue too.
            cutting = replace(cutting, tmin=min(cutting.tmin or 0, -(cutting.tmax or 2) / 4))
        entry = Entry(subject="", session="", run="", name="", read=lambda: recording, label=label)
        trials = list_trials(recording, entry, cutting)
        n_times = trials.n_times(self.sfreq)
        if not trials.start or n_times < 8 or len(self.times) not in (0, n_times):
            return
        recipe = Recipe(channels=self.channels, band=(BAND[0], min(BAND[1], 0.45 * self.sfreq)))
        cut = cut_trials(recording, recipe, np.array(trials.start), n_times, "")
        length = max(min(round(self.sfreq / 2), n_times // 3), 4)
        freqs, moments, power = signal.spectrogram(cut, self.sfreq, "hann", length, length * 7 // 8, 2 * length)
        shown = (freqs >= 2) & (freqs <= BAND[1])
        self.times = trials.tmin + np.arange(n_times) / self.sfreq
        self.freqs, self.moments = freqs[shown], trials.tmin + moments
        # Averaging decibels keeps one blink from deciding a map.
        for name, wave, level in zip(trials.label, cut, 10 * np.log10(power[:, :, shown] + 1e-30), strict=True):
            self.counts[name] += 1
            self.waves[name] = self.waves.get(name, 0) + wave
            self.power[name] = self.power.get(name, 0) + level

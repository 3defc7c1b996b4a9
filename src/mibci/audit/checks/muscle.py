"""``muscle``: classes that can be decoded from broad-band activity above 35 Hz, at the rim of the scalp."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mibci.audit.case import Case
from mibci.audit.finding import Finding, first_few, skipped
from mibci.audit.measurement import ChannelFeatures
from mibci.audit.probe import decode
from mibci.data.channels import channel_key, grid_place
from mibci.data.cleaning.detection import near_mains
from mibci.data.piece import Piece
from mibci.errors import listing

LOW, HIGH, FEWEST_BINS = 35.0, 100.0, 8
# With less than this share of its power from 8 to 30 Hz, a recording was filtered, and the band holds only leakage.
LEAST_POWER = 1e-3


def muscle_channels(piece: Piece) -> list[str]:
    """EMG, and the electrodes over the forehead, the temples and the neck; all EEG if there is none of those."""
    places = {name: place for name in piece.eeg if (place := grid_place(name))}
    rim = [name for name, (column, row) in places.items() if abs(column) >= 4 or row >= 4 or row <= -5]
    emg = [name for name in (*piece.eeg, *piece.facts["eog"]) if "emg" in name.casefold()]
    return list(dict.fromkeys([*(rim or piece.eeg), *emg]))


@dataclass(frozen=True)
class FastPower(ChannelFeatures):
    """Channel keys, and each trial's log power (n_trials, n_chans, 1).

    It is the median over the band, which neither mains hum nor the harmonics of a visual stimulus move.
    """

    def measure(self, piece: Piece) -> tuple[Any, np.ndarray | None]:
        recording, names, n_times = piece.recording, muscle_channels(piece), piece.trials.n_times(piece.sfreq)
        freqs = np.fft.rfftfreq(n_times, 1 / piece.sfreq)
        fast = (freqs >= LOW) & (freqs <= min(HIGH, 0.45 * piece.sfreq)) & ~near_mains(freqs)
        if fast.sum() < FEWEST_BINS:
            return None, None
        rows, taper = [recording.channels.index(name) for name in names], np.hanning(n_times)
        levels = np.empty((2, len(piece.trials.start), len(rows)))
        for trial, start in enumerate(piece.trials.start):
            x = recording.signal[rows, start : start + n_times].astype(float)
            power = np.abs(np.fft.rfft((x - x.mean(axis=-1, keepdims=True)) * taper)) ** 2
            levels[:, trial] = [np.median(power[:, bins], axis=-1) for bins in (fast, (freqs >= 8) & (freqs <= 30))]
        if np.median(levels[0]) <= LEAST_POWER * np.median(levels[1]):
            return None, None
        return [channel_key(name) for name in names], np.log(levels[0, ..., None] + 1e-30).astype(np.float32)


def check(case: Case) -> list[Finding]:
    """Try to decode the classes from fast activity at the rim of the scalp."""
    if (power := FastPower().gather(case.dataset)) is None:
        return [skipped(f"the recordings hold too little above {LOW:g} Hz, for their rate, filter or trial length")]
    if (evidence := decode(case, [power[..., 0]])) is None:
        return [skipped(f"too few trials hold activity above {LOW:g} Hz")]
    shared = FastPower().common_channels(case.dataset)
    spelling = {channel_key(name): name for piece in case.dataset.pieces for name in muscle_channels(piece)}
    channels = [name for key, name in spelling.items() if key in shared]
    values = {**evidence.values, "channels": channels}
    found = f"Broad-band power above {LOW:g} Hz at {listing(channels, 8)} alone gives {evidence.text}"
    if not evidence.is_clear:
        return [Finding("ok", f"{found}: no clear sign that muscles follow the class.", values=values)]
    names = case.names(evidence.rows)
    message = (
        f"{found}, in {first_few(names)}. Muscles of the face, jaw or neck probably tense with the class, unless a "
        "visual stimulus or the order of the trials explains it. Muscle activity reaches down to about 15 Hz, so a "
        "band of 8 to 30 Hz does not hide it."
    )
    remedy = "Report the score with 'preprocess.band=[8,13]', or without these channels, beside this one."
    return [Finding("warning", message, remedy, names, values)]

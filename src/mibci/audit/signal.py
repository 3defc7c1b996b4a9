"""``signal``: channels and recordings that do not look like EEG. It samples the trials, before any filter."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mibci.audit.case import Case
from mibci.audit.finding import Finding, first_few
from mibci.audit.measurement import Measurement
from mibci.data.agreement import PLAUSIBLE_MICROVOLTS
from mibci.data.piece import Piece
from mibci.errors import listing

FLAT = 1e-3  # Of the median channel's amplitude, in a quarter or more of the segments.
NOISY = 6.0  # Times the median channel's amplitude above 4 Hz, which leaves out blinks and drift.
CLIPPED = 0.01  # The share of a channel's samples that sit on its highest or lowest value.
BRIDGED = 0.01  # The power of two channels' difference, as a share of the usual one between closest channels.
MAINS = 2.0  # The power at 50 or 60 Hz over all power from 4 to 40 Hz, in the median channel.
ODD_SCALE = 30.0  # Times larger or smaller than the study's median recording.
_EXCLUDE = "Leave such channels out with data.exclude, or repair them first."
_KINDS = {
    "flat": ("Flat channels", _EXCLUDE),
    "clipped": ("Clipped channels", "Leave them out with data.exclude, or drop those trials with data.reject."),
    "bridged": ("Bridged channels, which carry the same signal,", "Leave one of each pair out with data.exclude."),
    "noisy": (f"Noisy channels, over {NOISY:g} times the amplitude of the others,", _EXCLUDE),
    "nan": ("Samples that are NaN or marked bad", "Trials that touch them are dropped: see that enough remain."),
    "mains": ("Mains noise stronger than the EEG", "Keep preprocess.band well below it, or set preprocess.notch."),
    "units": ("Implausible amplitudes for EEG", "Check the units of these files, and declare them with data.units."),
}


@dataclass(frozen=True)
class SignalFaults(Measurement):
    """For each kind of fault that the recording has, the channels or the figure that shows it."""

    def measure(self, piece: Piece) -> tuple[Any, None]:
        recording = piece.recording
        names = np.array(recording.eeg)
        rows = [recording.channels.index(name) for name in recording.eeg]
        segments, scattered = _samples(piece, rows)
        amplitudes = np.sqrt(np.einsum("cst,cst->cs", segments, segments))
        flat = (amplitudes <= FLAT * np.median(amplitudes)).mean(axis=1) >= 0.25
        faults = {"flat": names[flat].tolist(), "nan": _missing(piece)}
        if not flat.all():
            segments, names = segments[~flat], names[~flat]
            freqs, power = _spectra(segments, recording.sfreq)
            faults["clipped"] = names[_clipped(scattered[~flat])].tolist()
            faults["bridged"] = ["/".join(names[pair]) for pair in _bridged(segments)]
            faults["noisy"] = names[_noisy(freqs, power)].tolist()
            faults["mains"] = _mains(freqs, power.mean(axis=1))
        return {kind: details for kind, details in faults.items() if details}, None


def _samples(piece: Piece, rows: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """Demeaned segments (n_chans, n_segments, n_times) of up to a second, and single samples from all the trials."""
    signal, starts, n_times = piece.recording.signal, np.array(piece.trials.start), piece.trials.n_times(piece.sfreq)
    length = min(max(round(piece.sfreq), 2), n_times)

    def spread(count: int, room: int) -> np.ndarray:
        trial, into = np.divmod(np.unique(np.linspace(0, len(starts) * room - 1, count).astype(int)), room)
        return np.unique(starts[trial] + into)

    firsts = spread(min(max(1280 // length, 5), 8), n_times - length + 1)
    segments = np.stack([signal[rows, first : first + length] for first in firsts], axis=1, dtype=float)
    segments -= segments[..., :1].copy()  # This makes a constant exactly 0, which its mean may not.
    segments -= segments.mean(axis=-1, keepdims=True)
    return segments, signal[:, spread(800, n_times)][rows]


def _spectra(segments: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    spectrum = np.fft.rfft(segments * np.hanning(segments.shape[-1] + 1)[:-1])
    return np.fft.rfftfreq(segments.shape[-1], 1 / sfreq), spectrum.real**2 + spectrum.imag**2


def _missing(piece: Piece) -> list[str]:
    seconds = (piece.recording.n_times - np.diff(piece.recording.stretches).sum()) / piece.sfreq
    return [f"{seconds:.3g} s"] if seconds else []


def _clipped(samples: np.ndarray) -> np.ndarray:
    extreme = (samples == samples.max(axis=1, keepdims=True)) | (samples == samples.min(axis=1, keepdims=True))
    return extreme.sum(axis=1) > max(CLIPPED * samples.shape[1], 8)


def _bridged(segments: np.ndarray) -> np.ndarray:
    """Pairs (n, 2) whose difference is far smaller than that of other neighbours (Tenke and Kayser's distance)."""
    x = segments.reshape(len(segments), -1)
    gram = x @ x.T
    power = np.diag(gram)
    distances = power[:, None] + power - 2 * gram
    np.fill_diagonal(distances, np.inf)
    # The upper quartile is still an ordinary distance when most channels are bridged; the power stands in for two.
    usual = np.sort(distances.min(axis=1))[3 * len(x) // 4] if len(x) > 2 else 0.1 * power.mean()
    return np.argwhere(np.triu(distances <= max(BRIDGED * usual, 1e-9 * np.median(power)), 1))


def _noisy(freqs: np.ndarray, power: np.ndarray) -> np.ndarray:
    levels = np.median(power[..., freqs >= 4].sum(axis=-1), axis=1)
    return levels > NOISY**2 * np.median(levels)


def _mains(freqs: np.ndarray, power: np.ndarray) -> list[str]:
    width = max(2.0, 2 * freqs[1])
    eeg = power[:, (freqs >= 4) & (freqs <= 40)].sum(axis=1)
    peaks = {hertz: power[:, np.abs(freqs - hertz) <= width].sum(axis=1) for hertz in (50, 60) if width <= 5}
    return [f"{hertz} Hz" for hertz, peak in peaks.items() if np.mean(peak > MAINS * eeg) >= 0.5]


def _odd_units(pieces: Sequence[Piece]) -> list[list[str]]:
    amplitudes = [piece.facts["amplitude"] for piece in pieces]
    (low, high), usual = PLAUSIBLE_MICROVOLTS, float(np.median(amplitudes))
    if low <= usual <= high:
        low, high = max(low, usual / ODD_SCALE), min(high, usual * ODD_SCALE)
    return [
        [f"about {10.0 ** round(np.log10(size)):g} µV"] if size and not low <= size <= high else []
        for size in amplitudes
    ]


def check(case: Case) -> list[Finding]:
    pieces = [piece for piece in case.dataset.pieces if piece.trials.trial]
    faults = {
        piece.entry.name: {**SignalFaults().values(piece), "units": units}
        for piece, units in zip(pieces, _odd_units(pieces), strict=True)
    }
    findings = []
    for kind, (title, remedy) in _KINDS.items():
        if details := {name: found[kind] for name, found in faults.items() if found.get(kind)}:
            commonest = Counter(item for items in details.values() for item in items).most_common()
            message = (
                f"{title} in {len(details)} of {len(pieces)} recordings ({first_few(details)}): "
                f"{listing((item for item, _ in commonest), 6)}."
            )
            findings.append(Finding("warning", message, remedy, list(details), {"kind": kind, "found": details}))
    clean = "No flat, clipped, bridged or noisy channel, NaN, strong mains noise or implausible unit was found."
    return findings or [Finding("ok", clean, values={"n_recordings": len(pieces)})]

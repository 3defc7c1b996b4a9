"""``signal``: channels, trials and recordings that do not look like EEG, before any filter."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mibci.audit.case import Case
from mibci.audit.finding import Finding, first_few
from mibci.audit.measurement import Measurement
from mibci.data.agreement import PLAUSIBLE_MICROVOLTS
from mibci.data.cleaning import detection
from mibci.data.cleaning.detection import FLAT, NOISY
from mibci.data.piece import Piece
from mibci.errors import listing
from mibci.wording import count

CLIPPED = 0.01  # The share of a channel's samples that sit on its highest or lowest value.
PILED = 3.0  # Times as many as on the next value. The outer steps of a coarse converter hold fewer than the inner.
BRIDGED = 0.01  # The power of two channels' difference, as a share of the usual one between closest channels.
ALIKE = 0.05  # The same, as a share of either one's own power.
MAINS = 2.0  # The power at 50 or 60 Hz over all power from 4 to 40 Hz, in the median channel.
LINE = 30.0  # The power of a spectral line over that around it.
BURST = 10.0  # A channel's slope in a quarter of a second, over its usual one.
COARSE, STEPWISE = 0.3, 0.8  # The share of a channel's steps that are 0.
ONE_WAY = 0.95  # The share of the others that are rises.
ODD_SCALE = 30.0  # Times larger or smaller than the study's median recording.
_EXCLUDE = "Leave such channels out with data.exclude, or interpolate them with clean.channels=true."
_OUTLIERS = "One such trial can change which model wins. Compare with and without cleaning: -m clean=none,auto."
_RATE = "Every band and time is then off by that ratio. Check the rate, and give the true one as data.sfreq."
_KINDS = {
    "flat": ("Flat channels", _EXCLUDE),
    "counter": ("Channels that count up, as a clock or a sample counter does,", "Leave them out with data.exclude."),
    "clipped": ("Clipped channels", "Leave them out with data.exclude, or drop those trials with data.reject."),
    "bridged": ("Bridged channels, which carry the same signal,", "Leave one of each pair out with data.exclude."),
    "noisy": (f"Noisy channels, over {NOISY:g} times the amplitude of the others,", _EXCLUDE),
    "burst": (f"Bursts, with over {BURST:g} times a channel's usual slope,", _OUTLIERS),
    "dropout": ("Dropouts, in which a channel stands still,", _OUTLIERS),
    "nan": ("Samples that are NaN or marked bad", "Trials that touch them are dropped: see that enough remain."),
    "mains": ("Mains noise stronger than the EEG", "Keep preprocess.band well below it, or set preprocess.notch."),
    "rate": ("A sampling rate that seems wrong", _RATE),
    "units": ("Implausible amplitudes for EEG", "Check the units of these files, and declare them with data.units."),
}
_OF_TRIALS = ("burst", "dropout")
# What a reader notes where the timestamps contradict the rate.
_CLOCK_NOTE = re.compile(r"read at \S+ Hz, but its timestamps suggest \S+ Hz")


@dataclass(frozen=True)
class SignalFaults(Measurement):
    """For each kind of fault that the recording has, the channels, trials or figure that show it.

    ``stepwise`` lists the channels that mostly hold their value. The array is (n_trials, n_chans, 3): each trial's
    level, the change from its first half to its second, and its log slope.
    """

    def measure(self, piece: Piece) -> tuple[Any, np.ndarray]:
        recording = piece.recording
        names, rows = np.array(recording.eeg), detection.eeg_rows(recording)
        segments, scattered = _samples(piece, rows)
        flat, steps = detection.flat_channels(segments), np.diff(segments).reshape(len(rows), -1)
        rises, falls = (steps > 0).sum(axis=1), (steps < 0).sum(axis=1)
        stepwise = rises + falls <= (1 - STEPWISE) * steps.shape[1]
        counter = ~flat & (rises > np.maximum(ONE_WAY * (rises + falls), 0.05 * steps.shape[1]))
        faults: dict[str, list[Any]] = {"nan": _missing(piece)}
        faults |= _named(names, flat=flat, counter=counter, stepwise=stepwise)
        if (live := ~flat & ~counter).any():
            faults |= _channel_faults(names[live], segments[live], scattered[live], recording.sfreq)
        slopes, features = _every_trial(piece, rows)
        if (sound := live & ~stepwise).any():
            coarse = rises + falls <= (1 - COARSE) * steps.shape[1]
            faults |= _named(np.array(piece.trials.trial), **_trial_faults(slopes[sound], coarse[sound]))
        return {kind: details for kind, details in faults.items() if details}, features


def _named(names: np.ndarray, **kinds: np.ndarray) -> dict[str, list[Any]]:
    return {kind: list(dict.fromkeys(names[chosen].tolist())) for kind, chosen in kinds.items()}


def _channel_faults(names: np.ndarray, segments: np.ndarray, samples: np.ndarray, sfreq: float) -> dict[str, list[Any]]:
    freqs, power = detection.spectra(segments, sfreq)
    loud = detection.louder(power, freqs >= 4, NOISY)
    noisy = detection.noisy_channels(freqs, power) if loud.any() else loud
    return _named(names, clipped=_clipped(samples), noisy=noisy) | {
        "bridged": ["/".join(names[~loud][pair]) for pair in _bridged(segments[~loud])],
        "mains": _mains(freqs, power.mean(axis=1)) or names[loud & ~noisy].tolist(),
        "rate": _misplaced_line(freqs, power, sfreq),
    }


def _samples(piece: Piece, rows: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """Demeaned segments (n_chans, n_segments, n_times) of up to a second, and single samples from all the trials."""
    starts, n_times = np.array(piece.trials.start), piece.trials.n_times(piece.sfreq)
    length = min(max(round(piece.sfreq), 2), n_times)

    def spread(number: int, room: int) -> np.ndarray:
        trial, into = np.divmod(np.unique(np.linspace(0, len(starts) * room - 1, number).astype(int)), room)
        return np.unique(starts[trial] + into)

    firsts = spread(min(max(1280 // length, 5), 8), n_times - length + 1)
    return detection.eeg_segments(piece.recording, firsts, length), piece.recording.signal[:, spread(800, n_times)][
        rows
    ]


def _every_trial(piece: Piece, rows: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """The slopes (n_chans, n_trials, n_blocks) of all the trials, and the array of ``SignalFaults``."""
    n_times = piece.trials.n_times(piece.sfreq)
    sfreq = piece.sfreq if n_times > detection.step_of(piece.sfreq) else 1.0
    each, sums, half = [], [], max(n_times // 2, 1)
    for start in piece.trials.start:
        x = piece.recording.signal[:, start : start + n_times]
        each.append(detection.block_slopes(x, sfreq)[0])
        sums.append(np.add.reduceat(x, [0, half], axis=1, dtype=float))
    slopes, halves = np.stack(each, axis=1)[rows], np.array(sums)[:, rows] / [half, n_times - half]
    level, size = halves.mean(axis=-1), np.log(np.square(slopes).mean(axis=-1).T + 1e-60) / 2
    return slopes, np.stack([level, halves[..., 1] - halves[..., 0], size], axis=-1)


def _trial_faults(slopes: np.ndarray, coarse: np.ndarray) -> dict[str, np.ndarray]:
    relative = slopes / detection.usual_slopes(slopes.reshape(len(slopes), -1))[..., None]
    # A coarse channel rests by chance. One that rests as a rule is flat or clipped, which is said of the channel.
    still = relative <= FLAT
    still[coarse] &= still.all(axis=0)
    still[(still & ~still.all(axis=0)).mean(axis=(1, 2)) >= 0.25] = False
    return {"burst": (relative > BURST).any(axis=(0, 2)), "dropout": still.any(axis=(0, 2))}


def _missing(piece: Piece) -> list[str]:
    seconds = (piece.recording.n_times - np.diff(piece.recording.stretches).sum()) / piece.sfreq
    return [f"{seconds:.3g} s"] if seconds else []


def _clipped(samples: np.ndarray) -> np.ndarray:
    """Whether each channel's samples pile up on its highest or lowest value. A dropout of all channels is left out."""
    moved = np.append(True, (samples[:, 1:] != samples[:, :-1]).any(axis=0))
    samples = samples if moved.all() else samples[:, moved]
    extreme = (samples == samples.max(axis=1, keepdims=True)) | (samples == samples.min(axis=1, keepdims=True))
    clipped = extreme.sum(axis=1) > (least := max(CLIPPED * samples.shape[1], 8))
    for row in np.flatnonzero(clipped):
        sizes = np.unique(samples[row], return_counts=True)[1]
        ends = [(sizes[0], sizes[1]), (sizes[-1], sizes[-2])] if len(sizes) > 2 else []
        clipped[row] = sum(outer for outer, inner in ends if outer > PILED * inner) > least
    return clipped


def _bridged(segments: np.ndarray) -> np.ndarray:
    """Pairs (n, 2) whose difference is far smaller than that of other neighbours (Tenke and Kayser's distance)."""
    x = segments.reshape(len(segments), -1)
    gram = x @ x.T
    power = np.diag(gram)
    distances = power[:, None] + power - 2 * gram
    np.fill_diagonal(distances, np.inf)
    # The upper quartile is still an ordinary distance when most channels are bridged; the power stands in for two.
    usual = np.sort(distances.min(axis=1))[3 * len(x) // 4] if len(x) > 2 else 0.1 * power.mean()
    close = distances <= max(BRIDGED * usual, 1e-9 * np.median(power))
    return np.argwhere(np.triu(close & (distances <= ALIKE * np.minimum.outer(power, power)), 1))


def _mains(freqs: np.ndarray, power: np.ndarray) -> list[str]:
    width = max(2.0, 2 * freqs[1])
    eeg = power[:, (freqs >= 4) & (freqs <= 40)].sum(axis=1)
    peaks = {hertz: power[:, np.abs(freqs - hertz) <= width].sum(axis=1) for hertz in (50, 60) if width <= 5}
    return [f"{hertz} Hz" for hertz, peak in peaks.items() if np.mean(peak > MAINS * eeg) >= 0.5]


def _misplaced_line(freqs: np.ndarray, power: np.ndarray, sfreq: float) -> list[str]:
    """A steady line near 50 or 60 Hz where there is none at either, as mains hum is when the rate is wrong."""
    near = (freqs >= 42) & (freqs <= 70) & (freqs < 0.48 * sfreq)
    if freqs[1] > 1.1 or near.sum() < 10 or sfreq < 120:
        return []
    # The weakest segment, since a response to a stimulus comes and goes.
    steady = np.median(power[..., near].min(axis=1), axis=0)
    around = np.median(power[..., near].mean(axis=1), axis=0)
    floor = np.median(np.lib.stride_tricks.sliding_window_view(np.pad(around, 6, "reflect"), 13), axis=1)
    lines = steady > LINE * floor
    mains = (np.abs(freqs[near, None] - [50, 60]) < 0.6).any(axis=1)
    peak = int(np.argmax(steady * lines))
    others = lines & (np.abs(np.arange(len(lines)) - peak) > 1)
    if not lines.any() or mains[peak] or (others & mains).any():
        return []
    return [f"read at {sfreq:g} Hz, which puts what looks like mains hum at {freqs[near][peak]:.0f} Hz"]


def _odd_units(pieces: Sequence[Piece]) -> list[list[str]]:
    amplitudes = [piece.facts["amplitude"] for piece in pieces]
    (low, high), usual = PLAUSIBLE_MICROVOLTS, float(np.median(amplitudes))
    if low <= usual <= high:
        low, high = max(low, usual / ODD_SCALE), min(high, usual * ODD_SCALE)
    return [
        [f"about {10.0 ** round(np.log10(size)):g} µV"] if size and not low <= size <= high else []
        for size in amplitudes
    ]


def _recordings(details: dict[str, list[str]], n_recordings: int) -> str:
    commonest = Counter(item for items in details.values() for item in items).most_common()
    items = listing((item for item, _ in commonest), 6)
    return f"{len(details)} of {n_recordings} recordings ({first_few(details)}): {items}"


def _trials(details: dict[str, list[int]]) -> str:
    places = listing((f"{name} (trial {listing(trials, 6)})" for name, trials in details.items()), 6)
    return f"{count(sum(map(len, details.values())), 'trial')}: {places}"


def check(case: Case) -> list[Finding]:
    """Look for bad channels and trials, mains noise, a wrong rate and implausible units."""
    pieces = [piece for piece in case.dataset.pieces if piece.trials.trial]
    faults = {
        piece.entry.name: {**SignalFaults().values(piece), "units": units}
        for piece, units in zip(pieces, _odd_units(pieces), strict=True)
    }
    for piece in pieces:
        if noted := _CLOCK_NOTE.findall(" ".join(piece.facts["notes"])):
            faults[piece.entry.name]["rate"] = noted
    findings = []
    for kind, (title, remedy) in _KINDS.items():
        if details := {name: found[kind] for name, found in faults.items() if found.get(kind)}:
            message = f"{title} in {_trials(details) if kind in _OF_TRIALS else _recordings(details, len(pieces))}."
            findings.append(Finding("warning", message, remedy, list(details), {"kind": kind, "found": details}))
    clean = "No bad channel, burst, dropout, NaN, strong mains noise, wrong rate or implausible unit was found."
    return findings or [Finding("ok", clean, values={"n_recordings": len(pieces)})]

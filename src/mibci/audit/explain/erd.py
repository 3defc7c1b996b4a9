"""Event-related desynchronisation and synchronisation (Pfurtscheller and Lopes da Silva, 1999), by class."""

from collections import defaultdict
from typing import Any

import numpy as np

from mibci.audit.explain.ablation import has_window, raw_windows
from mibci.data.dataset import Dataset
from mibci.data.piece import Piece
from mibci.data.preprocessing import Preprocessing

FILE = "erd.json"
USUAL_CHANNELS = (("C3", "Cz", "C4"), ("O1", "Oz", "O2"))
FREQUENCIES = np.arange(4.0, 41.0)
# The share of the trials that must have signal before the cue, for that to be the baseline.
LEAST_SHARE = 0.8
# With this many channels, their average is a reference that sharpens local rhythms.
FEWEST_TO_AVERAGE = 16
MOST_TIMES = 60


def log_power(x: np.ndarray, sfreq: float, freqs: np.ndarray, times: np.ndarray, seconds: float) -> np.ndarray:
    """Log power of x (..., n_times) in Hann windows of this length, which start at ``times``: (..., n_freqs, n)."""
    length = round(seconds * sfreq)
    firsts = np.minimum(np.round(times * sfreq).astype(int), x.shape[-1] - length)
    windows = x[..., firsts[:, None] + np.arange(length)]
    waves = np.hanning(length)[:, None] * np.exp(-2j * np.pi * np.outer(np.arange(length) / sfreq, freqs))
    with np.errstate(divide="ignore"):
        return 2 * np.log(np.abs((windows - windows.mean(axis=-1, keepdims=True)) @ waves)).swapaxes(-1, -2)


def erd_maps(dataset: Dataset, recipe: Preprocessing) -> dict[str, Any] | None:
    """Each class's change in power over time and frequency, in percent, as a geometric mean over trials and subjects.

    The baseline is a subject's power before the cue, in all classes. Without such signal it is that of whole trials.
    ``None`` where the trials have no cue, or are too short.
    """
    pieces = [piece for piece in dataset.pieces if piece.trials.start]
    first = pieces[0].trials
    end = first.tmin + first.seconds
    seconds = 0.5 if end > 1.5 else 0.25
    shared = [name for name in pieces[0].eeg if all(name in piece.eeg for piece in pieces)]
    if pieces[0].epoching.window or not shared:
        return None
    usual = (tuple(name for name in names if name in shared) for names in USUAL_CHANNELS)
    channels = next(filter(None, usual), tuple(shared[:3]))
    own = Preprocessing(channels=channels, reference="average" if len(shared) >= FEWEST_TO_AVERAGE else None)
    start = _start(pieces, [time for time in (-2 * seconds, -seconds, 0) if time < first.tmin])
    if end - start < 2 * seconds:
        return None
    times = np.linspace(0, end - start - seconds, min(round(8 * (end - start) / seconds), MOST_TIMES))
    freqs = FREQUENCIES[min(piece.sfreq for piece in pieces) / 2 > FREQUENCIES]
    before = start + times + seconds <= 1e-9

    sums: dict[str, dict[str, Any]] = defaultdict(lambda: defaultdict(float))
    counts: dict[str, dict[str, Any]] = defaultdict(lambda: defaultdict(int))
    for piece in pieces:
        if (rows := has_window(piece, start)).any():
            offset = round((start - first.tmin) * piece.sfreq)
            starts, length = np.array(piece.trials.start)[rows] + offset, piece.trials.n_times(piece.sfreq) - offset
            x = raw_windows(piece.cleaned(recipe), own, starts, length, piece.entry.name)
            powers = log_power(x, piece.sfreq, freqs, times, seconds)
            for label, power in zip(np.array(piece.trials.label)[rows].tolist(), powers, strict=True):
                known = np.isfinite(power)  # A flat channel has no logarithm.
                sums[piece.entry.subject][label] += np.where(known, power, 0)
                counts[piece.entry.subject][label] += known
        piece.release()

    changes = defaultdict(list)
    for subject, classes in sums.items():
        mean = sum(classes.values()) / np.maximum(sum(counts[subject].values()), 1)
        baseline = (mean[..., before] if before.any() else mean).mean(axis=-1, keepdims=True)
        for label, total in classes.items():
            count = counts[subject][label]
            changes[label].append(np.where(count > 0, total / np.maximum(count, 1) - baseline, 0))
    percent = {name: 100 * np.expm1(np.mean(changes[name], axis=0)) for name in dataset.classes if name in changes}
    return {
        "channels": channels,
        "frequencies": freqs.tolist(),
        "times": (start + times + seconds / 2).round(4).tolist(),
        "window": seconds,
        "baseline": [start, 0] if before.any() else None,
        "reference": own.reference,
        "percent": {name: values.round(1).tolist() for name, values in percent.items()},
    }


def _start(pieces: list[Piece], candidates: list[float]) -> float:
    """The earliest of these times from which most trials have signal, or else the trials' own start."""
    found = []
    for piece in pieces if candidates else ():
        found.append([has_window(piece, time) for time in candidates])
        piece.release()
    shares = np.hstack(found).mean(axis=1) if found else ()
    return next(
        (time for time, share in zip(candidates, shares, strict=True) if share >= LEAST_SHARE), pieces[0].trials.tmin
    )

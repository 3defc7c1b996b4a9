"""For ``duplicates``: recordings that repeat another after resampling, filtering or a new reference.

The fine ripple of a trial's periodogram is as good as random, and a filter or a change of rate leaves it in place,
since they scale neighbouring frequencies alike. Two recordings are copies if their trials' ripples match in order.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mibci.audit.measurement import Measurement
from mibci.data.cleaning.detection import eeg_rows
from mibci.data.piece import Piece

SECONDS, LOW, HIGH = 4.0, 4.0, 30.0
N_CHANNELS, MOST_TRIALS = 5, 60
# A Hann window makes bins that are closer than this depend on each other.
LAG = 2
# The agreement of two ripples, from -1 to 1, that makes a match.
MATCH = 0.5
# A copy needs this many matches, this share of the trials that the two have in common, and this many bins in all.
FEWEST_MATCHES, LEAST_SHARE, FEWEST_BINS = 3, 0.6, 300
N_PROBES, N_CANDIDATES = 4, 2
_CHUNK = 4_000_000  # Pairs of trials at a time.


@dataclass(frozen=True)
class FineSpectra(Measurement):
    """int8 (n_trials, n_bins): whether each bin lies above or below its neighbours, from each trial's start on."""

    def measure(self, piece: Piece) -> tuple[Any, np.ndarray]:
        recording, starts = piece.recording, np.array(piece.trials.start[:MOST_TRIALS])
        stretches, rows = recording.stretches, np.array(eeg_rows(recording))
        seconds = SECONDS if np.diff(stretches).max() >= SECONDS * piece.sfreq else piece.trials.seconds
        length = round(seconds * piece.sfreq)
        first, last = max(round(LOW * seconds), LAG), round(HIGH * seconds)
        ripples = np.zeros((len(starts), max(last - first, 0)), np.int8)
        whole = starts + length <= stretches[np.searchsorted(stretches[:, 0], starts, side="right") - 1, 1]
        if whole.any() and length // 2 > first + LAG:
            rows = rows[np.unique(np.linspace(0, len(rows) - 1, N_CHANNELS).round().astype(int))]
            x = np.stack([recording.signal[rows, start : start + length] for start in starts[whole]], dtype=float)
            x -= x.mean(axis=-1, keepdims=True)
            if len(rows) > 1:
                x -= x.mean(axis=1, keepdims=True)  # Whatever the reference was, it is gone.
            spectrum = np.fft.rfft(x * np.hanning(length + 1)[:-1])[..., first - LAG : last + LAG]
            power = np.log((spectrum.real**2 + spectrum.imag**2).sum(axis=1) + 1e-100)
            signs = np.sign(2 * power[:, LAG:-LAG] - power[:, : -2 * LAG] - power[:, 2 * LAG :])
            ripples[whole, : signs.shape[1]] = signs
        return None, ripples


def processed_copies(pieces: Sequence[Piece]) -> np.ndarray:
    """Pairs (n, 2) of the rows of these pieces' trials that hold the same signal, the earlier first."""
    first_rows = np.cumsum([0, *(len(piece.trials.trial) for piece in pieces)])
    by_width: dict[int, dict[int, np.ndarray]] = defaultdict(dict)
    for number, piece in enumerate(pieces):
        ripples = FineSpectra().array(piece)
        if len(ripples) >= FEWEST_MATCHES and ripples.size >= FEWEST_BINS:
            by_width[ripples.shape[1]][number] = (ripples / np.sqrt(ripples.shape[1])).astype(np.float32)
    pairs = [np.empty((0, 2), int)]
    for alike in by_width.values():
        for one, other in _candidates(alike):
            pairs.append(_matches(alike[one], alike[other]) + first_rows[[one, other]])
    return np.concatenate(pairs)


def _candidates(ripples: dict[int, np.ndarray]) -> list[tuple[int, int]]:
    """Pairs of recordings in which one of a few trials has a match."""
    everything = np.concatenate(list(ripples.values()))
    sizes, numbers = np.array([len(own) for own in ripples.values()]), np.array(list(ripples))
    edges, found = np.cumsum(sizes) - sizes, set()
    probes = edges[:, None] + np.linspace(0, sizes - 1, N_PROBES + 2, axis=1)[:, 1:-1].round().astype(int)
    for chunk in np.array_split(np.arange(len(sizes)), min(-(-probes.size * len(everything) // _CHUNK), len(sizes))):
        best = np.maximum.reduceat(everything[probes[chunk].ravel()] @ everything.T, edges, axis=1)
        votes = np.where(best >= MATCH, best, 0).reshape(len(chunk), N_PROBES, -1).sum(axis=1)
        votes[np.arange(len(chunk)), chunk] = 0
        for own, row in zip(chunk, votes, strict=True):
            others = [other for other in np.argsort(-row, kind="stable")[:N_CANDIDATES] if row[other]]
            found |= {(int(numbers[min(own, other)]), int(numbers[max(own, other)])) for other in others}
    return sorted(found)


def _matches(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Trials (n, 2) that are each other's best match, if enough of them are the same number of trials apart."""
    agreement = one @ other.T
    rows, best = np.arange(len(one)), agreement.argmax(axis=1)
    matched = (agreement.argmax(axis=0)[best] == rows) & (agreement[rows, best] >= MATCH)
    if matched.any():
        shift = int(np.bincount(best[matched] - rows[matched] + len(one)).argmax()) - len(one)
        matched &= best - rows == shift
        common = min(len(one), len(other) - shift) - max(-shift, 0)
        if matched.sum() >= max(FEWEST_MATCHES, LEAST_SHARE * common, FEWEST_BINS / one.shape[1]):
            return np.column_stack([rows[matched], best[matched]])
    return np.empty((0, 2), int)

"""A signature of a recording that survives rescaling, cropping, reordering of channels and rounding.

The trace is the log of the squared slope, summed over channels: a new scale only shifts it, and offsets and the order
of channels leave it alone. Its peaks are landmarks, which lie on the same samples wherever the recording was cut. A
landmark has two keys, made from the trace around it. Equal keys suggest a copy, and the traces then decide.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mibci.audit.measurement import Measurement
from mibci.data.piece import Piece
from mibci.data.recording import Recording

# Distances are in steps of about this rate, so that they span a like time in every recording.
STEPS_PER_SECOND = 128
REACH = 16
# Each pair of steps from the landmark gives one bit of its coarse key.
_PLACES = np.delete(np.arange(-REACH, REACH + 1), REACH)
_PAIRS = np.array([(place, other) for gap in (3, 8) for place, other in zip(_PLACES, _PLACES[gap:], strict=False)])
_BLOCK = 1024  # Samples at a time, which then stay in the processor's cache.
_RESOLUTION = 512  # Of the stored trace, per unit of the logarithm.


def step_of(sfreq: float) -> int:
    return max(round(sfreq / STEPS_PER_SECOND), 1)


@dataclass(frozen=True)
class Landmarks(Measurement):
    """One array of bytes: the landmarks' keys, each key's sample, then the trace. Only those in trials are kept."""

    def measure(self, piece: Piece) -> tuple[Any, np.ndarray]:
        step = step_of(piece.sfreq)
        trace = _trace(piece.recording, step)
        samples = _peaks(trace, REACH * step)
        samples = samples[covering(piece, samples) >= 0]
        keys = np.concatenate([_coarse_keys(trace, samples, step), _fine_keys(trace, samples, step)])
        samples = np.tile(samples, 2)
        stored = np.clip(np.round(trace * _RESOLUTION), -32767, 32767).astype(np.int16)
        return len(keys), np.concatenate([part.view(np.uint8) for part in (keys, samples.astype(np.int64), stored)])

    def index(self, piece: Piece) -> np.ndarray:
        """Keys and samples, (2, n_keys)."""
        return self.array(piece)[: 16 * self.values(piece)].view(np.int64).reshape(2, -1).copy()

    def trace(self, piece: Piece) -> np.ndarray:
        return self.array(piece)[16 * self.values(piece) :].view(np.int16)


def _coarse_keys(trace: np.ndarray, samples: np.ndarray, step: int) -> np.ndarray:
    """The pattern of ups and downs, which outlasts heavy rounding."""
    around = trace[samples[:, None, None] + step * _PAIRS]
    return (around[..., 0] > around[..., 1]) @ (1 << np.arange(len(_PAIRS), dtype=np.int64))


def _fine_keys(trace: np.ndarray, samples: np.ndarray, step: int) -> np.ndarray:
    """The low bits of some heights below the peak, which still differ where mains hum sets the whole pattern."""
    places = step * _PLACES[REACH - 6 : REACH + 6]
    depths = np.round((trace[samples, None] - trace[samples[:, None] + places]) * 256).astype(np.int64)
    return (depths % 32) @ (32 ** np.arange(len(places), dtype=np.int64))


def covering(piece: Piece, samples: np.ndarray) -> np.ndarray:
    """For each sample, the place in the recording's trial list of the latest trial that holds it, or -1."""
    starts = np.array(piece.trials.start)
    order = np.argsort(starts, kind="stable")
    latest = order[np.maximum(np.searchsorted(starts[order], samples, side="right") - 1, 0)]
    into = samples - starts[latest]
    return np.where((into >= 0) & (into < piece.trials.n_times(piece.sfreq)), latest, -1)


def _trace(recording: Recording, step: int) -> np.ndarray:
    is_eeg = np.array([name not in recording.eog for name in recording.channels], dtype=float)
    energy = np.zeros(recording.n_times)
    with np.errstate(invalid="ignore", over="ignore"):
        for first in range(0, recording.n_times - step, _BLOCK):
            block = recording.signal[:, first : first + _BLOCK + step]
            slope = np.subtract(block[:, step:], block[:, :-step], dtype=float)
            energy[first : first + slope.shape[1]] = is_eeg @ np.square(slope, out=slope)
    energy[~np.isfinite(energy)] = 0
    # The jump at a break is no feature of the signal.
    energy[np.clip(np.array(recording.breaks, int)[:, None] - np.arange(1, step + 1), 0, len(energy) - 1)] = 0
    return np.log(np.maximum(energy, 1e-60))


def _peaks(trace: np.ndarray, reach: int) -> np.ndarray:
    """The samples that are higher than the ``reach`` before them, and no lower than the ``reach`` after."""
    if len(trace) <= 2 * reach:
        return np.empty(0, int)
    highest, width = trace, 1  # highest[i] is the maximum of trace[i : i + width].
    while width < reach:
        shift = min(width, reach - width)
        highest, width = np.maximum(highest[:-shift], highest[shift:]), width + shift
    middle = trace[reach:-reach]
    return np.flatnonzero((middle > highest[: len(middle)]) & (middle >= highest[reach + 1 :])) + reach


def is_copy(trace: np.ndarray, other: np.ndarray, samples: np.ndarray, shift: int, step: int) -> bool:
    """Whether ``other``, ``shift`` samples later, repeats ``trace`` around these landmarks.

    It must be far closer to the trace than the trace is to itself a little earlier or later. Mains hum, a flicker or a
    smooth signal resemble themselves as well as they resemble another recording, and so do not pass for copies.
    """
    samples = np.unique(samples)
    chosen = samples[:: -(-len(samples) // 6)]
    places = (chosen[:, None] + step * np.arange(-24, 25)).ravel()
    own = trace.take(places, mode="clip").astype(np.float32)
    distance = _spread(other.take(places + shift, mode="clip") - own) + 0.5  # Half a unit of the stored trace.
    needed = distance / (0.35 if len(chosen) > 2 else 0.15)
    stages = (np.arange(step, 8 * step), np.arange(8 * step, 65 * step), -np.arange(step, 65 * step))
    return all(needed < _spread(trace.take(places + lags[:, None], mode="clip") - own).min() for lags in stages)


def _spread(differences: np.ndarray) -> np.ndarray:
    """The interquartile range along the last axis, which neither a change of scale nor a few odd samples move."""
    ordered, quarter = np.sort(differences), differences.shape[-1] // 4
    return ordered[..., -1 - quarter] - ordered[..., quarter]

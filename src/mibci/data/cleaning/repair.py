"""Repairing one recording: bursts are bridged, and then one matrix mixes its channels anew."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from mibci.data.cleaning import detection
from mibci.data.cleaning.settings import Cleaning, FixedRegression
from mibci.data.recording import Recording

# Times the usual slope. A clenched jaw stays below it: EEG lies under that, which a straight line would lose.
BURST = 25.0
# Next to a burst, and in the other channels at that moment, this share of its threshold is enough.
EDGE_OF_BURST = 0.2
# Blocks that are this common are what the channel is like, or a response to the task.
LARGEST_SHARE = 0.1


class _Source(Protocol):
    @property
    def recording(self) -> Recording: ...


@dataclass(frozen=True)
class Repair:
    """The cached ``Product`` of cleaning a recording.

    Its plain values say what was found. Its array is the matrix (n_chans, n_chans) over the recording's channels.

    Parameters
    ----------
    cleaning : Cleaning
    """

    cleaning: Cleaning

    def compute(self, piece: _Source) -> tuple[dict[str, Any], np.ndarray]:
        recording, cleaning = piece.recording, self.cleaning
        found: dict[str, Any] = {"names": recording.channels}
        matrix = np.eye(len(recording.channels))
        if cleaning.bursts:
            recording, found["bursts"] = without_bursts(recording)
        bad = detection.bad_channels(recording) if cleaning.channels else {}
        if len(recording.stretches) and (bad or cleaning.eog or cleaning.ica):
            from mibci.data.cleaning import spatial  # It loads MNE.

            if bad:
                matrix, found["interpolated"], found["averaged"] = spatial.interpolation(recording, list(bad))
            if cleaning.eog:
                step, found["eog"] = spatial.eog_regression(_mixed(recording, matrix), cleaning.eog)
                matrix = step @ matrix
            if cleaning.ica:
                step, found["components"] = spatial.without_eye_components(_mixed(recording, matrix))
                matrix = step @ matrix
        return found, matrix


def cleaned(
    recording: Recording, clean: Cleaning | FixedRegression, matrix_of: Callable[[Repair], np.ndarray]
) -> Recording:
    """The recording after ``clean``. ``matrix_of`` gives the array of a ``Repair`` of it, from the cache if it can."""
    if isinstance(clean, FixedRegression) or clean.of_signal is None:
        return recording
    return _mixed(without_bursts(recording)[0] if clean.bursts else recording, matrix_of(Repair(clean.of_signal)))


def _mixed(recording: Recording, matrix: np.ndarray) -> Recording:
    if np.array_equal(matrix, np.eye(len(matrix))):
        return recording
    return replace(recording, signal=matrix @ recording.signal)


def without_bursts(recording: Recording) -> tuple[Recording, float]:
    """The recording with a straight line across each burst, and how many seconds were replaced in any channel."""
    step, rows = detection.step_of(recording.sfreq), np.array(detection.eeg_rows(recording))
    stretches = [(first, last) for first, last in recording.stretches if last - first > step]
    blocks = [detection.block_slopes(recording.signal[rows, first:last], recording.sfreq) for first, last in stretches]
    if not blocks:
        return recording, 0.0
    everything = np.hstack([slopes for slopes, _ in blocks])
    limit = BURST * detection.usual_slopes(everything)
    limit[(everything > limit).mean(axis=1) > LARGEST_SHARE] = np.inf
    if not (everything > limit).any():
        return recording, 0.0
    signal, replaced = recording.signal.astype(float), 0
    for (first, last), (slopes, edges) in zip(stretches, blocks, strict=True):
        moments = np.convolve((slopes > limit).any(axis=0), np.ones(3))[1:-1] > 0
        gaps = np.zeros((len(rows), last - first), bool)
        for row, block in np.argwhere(moments & (slopes > EDGE_OF_BURST * limit)):
            gaps[row, edges[block] : edges[block + 1] + step] = True
        for row, gap in zip(rows, gaps, strict=True):
            if gap.any() and not gap.all():
                x = signal[row, first:last]
                x[gap] = np.interp(np.flatnonzero(gap), np.flatnonzero(~gap), x[~gap])
        replaced += int(gaps.any(axis=0).sum())
    return replace(recording, signal=signal), replaced / recording.sfreq

"""Markers from a value on every sample, and from times."""

from collections.abc import Sequence

import numpy as np

from mibci.data.readers.timing import Clock
from mibci.data.recording import Marker

NO_VALUE = frozenset({"", "nan", "n/a", "na", "#n/a", "null", "<na>", "-"})


def onsets(values: np.ndarray, restarts: Sequence[int] = ()) -> np.ndarray:
    """The samples at which a value starts. One that is held counts once, and once more at each of ``restarts``."""
    starts = np.ones(len(values), bool)
    starts[1:] = values[1:] != values[:-1]
    starts[list(restarts)] = True
    return np.flatnonzero(starts)


def code_markers(codes: np.ndarray, keep_zero: bool = False) -> list[Marker]:
    """A marker wherever a stimulus channel takes a new value."""
    # Rounding undoes the scaling that a format applies to every channel.
    codes = np.round(np.nan_to_num(codes.astype(float), posinf=0, neginf=0), 3) + 0.0
    return [Marker(int(sample), f"{codes[sample]:.12g}") for sample in onsets(codes) if codes[sample] or keep_zero]


def timed_markers(moments: np.ndarray, names: Sequence[str], clock: Clock) -> tuple[list[Marker], list[str]]:
    """Markers at the samples nearest to ``moments``, and a note on those that fall into a gap."""
    samples = clock.samples(moments).clip(-1e15, 1e15)
    markers = [Marker(int(sample), name) for sample, name in zip(samples, names, strict=True) if np.isfinite(sample)]
    lost = len(names) - len(markers)
    return markers, [f"{lost} of its markers fall into a gap, and are left out."] if lost else []

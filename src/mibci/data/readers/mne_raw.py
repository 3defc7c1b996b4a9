"""MNE's ``Raw`` as a ``Recording``."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from mibci.data.recording import Marker, Recording

if TYPE_CHECKING:
    from mne.io import BaseRaw


def from_raw(raw: "BaseRaw", microvolts_per_unit: float = 1e6, *, types: Sequence[str] | None = None) -> Recording:
    """The EEG and EOG channels, with markers from the annotations. ``types`` replaces the channels' own.

    As in MNE, an annotation that starts with ``BAD`` covers samples that must not be used, and ``EDGE`` marks a join.
    """
    sfreq, types = raw.info["sfreq"], types or raw.get_channel_types()
    picks = [index for index, kind in enumerate(types) if kind in ("eeg", "eog")]
    signal = raw.get_data(picks, verbose="error") if picks else np.empty((0, raw.n_times))
    signal *= microvolts_per_unit
    markers, breaks = [], []
    notes = raw.annotations
    for onset, duration, text in zip(notes.onset - raw.first_time, notes.duration, notes.description, strict=True):
        sample = round(onset * sfreq)
        if text.casefold().startswith(("bad", "edge", "boundary")):
            breaks.append(sample)
            if text.casefold().startswith("bad"):
                signal[:, max(sample, 0) : max(round((onset + duration) * sfreq), 0)] = np.nan
        else:
            markers.append(Marker(sample, text))
    return Recording(
        signal=signal,
        sfreq=sfreq,
        channels=tuple(raw.ch_names[index] for index in picks),
        eog=tuple(raw.ch_names[index] for index in picks if types[index] == "eog"),
        markers=tuple(markers),
        breaks=tuple(breaks),
    )

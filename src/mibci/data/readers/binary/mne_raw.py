"""MNE's ``Raw`` as a ``Recording``."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from mibci.data.readers.markers import Event, with_marks
from mibci.data.recording import Recording

if TYPE_CHECKING:
    from mne import Annotations
    from mne.io import BaseRaw


def from_raw(raw: "BaseRaw", microvolts_per_unit: float = 1e6, *, types: Sequence[str] | None = None) -> Recording:
    """The EEG and EOG channels of an MNE ``Raw``, with markers from its annotations.

    As in MNE, an annotation that starts with ``BAD`` covers samples that must not be used, and ``EDGE`` marks a join.
    Stimulus channels are not read, and the channels in ``info["bads"]`` are kept.

    Parameters
    ----------
    raw : mne.io.BaseRaw
        The continuous recording.
    microvolts_per_unit : float, default=1e6
        What a stored value is multiplied by. The default suits MNE's volts.
    types : sequence of str, optional
        They replace the channels' own types.

    Returns
    -------
    Recording
    """
    sfreq, types = raw.info["sfreq"], types or raw.get_channel_types()
    picks = [index for index, kind in enumerate(types) if kind in ("eeg", "eog")]
    signal = raw.get_data(picks, verbose="error") if picks else np.empty((0, raw.n_times))
    signal *= microvolts_per_unit
    recording = Recording(
        signal=signal,
        sfreq=sfreq,
        channels=tuple(raw.ch_names[index] for index in picks),
        eog=tuple(raw.ch_names[index] for index in picks if types[index] == "eog"),
    )
    return with_marks(recording, annotated_events(raw.annotations, raw.first_time, sfreq))


def annotated_events(notes: "Annotations", first_time: float, sfreq: float) -> list[Event]:
    """MNE's annotations in samples. BrainVision files a ``BAD`` or ``EDGE`` annotation as a comment."""
    return [
        Event(round(onset * sfreq), round((onset + duration) * sfreq), _flaw_or_name(str(text)))
        for onset, duration, text in zip(notes.onset - first_time, notes.duration, notes.description, strict=True)
    ]


def _flaw_or_name(text: str) -> str:
    flaw = re.match(r"(?i:bad|edge|boundary)", re.sub(r"^Comment/(?=BAD|EDGE)", "", text))
    return flaw[0].upper() if flaw else text

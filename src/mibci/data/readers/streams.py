"""What a Lab Streaming Layer stream says of itself. An XDF file and a live stream are read alike."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from mibci.data.channels import grid_place
from mibci.data.readers.options import microvolts_per
from mibci.data.readers.roles import Role, electrode_name
from mibci.data.recording import Marker

SIGNAL_TYPES = ("eeg", "exg", "signal")
MARKER_TYPES = re.compile("marker|event|trigger|stim|annotation", re.IGNORECASE)
_CHANNEL_TYPES = {
    **dict.fromkeys(("", *SIGNAL_TYPES), Role.EEG),
    **dict.fromkeys(("eog", "emg", "ecg", "aux"), Role.EXTRA),
    **dict.fromkeys(("trigger", "trg", "stim", "marker", "markers"), Role.MARKER),
}


def stated_role(label: str, kind: str) -> Role:
    """The role of a channel of type ``kind``. Senders give electrodes all sorts of types, so the label counts too."""
    return _CHANNEL_TYPES.get(kind.casefold(), Role.EEG if grid_place(electrode_name(label)) else Role.OTHER)


def stated_unit(unit: str) -> float | None:
    """Microvolts per stored unit. MNE-LSL states a unit as its power of ten in volts."""
    return 10.0 ** (int(unit) + 6) if unit in ("0", "-3", "-6", "-9") else microvolts_per(unit)


def is_continuous(stamps: np.ndarray, sfreq: float) -> bool:
    """Whether a stream sends samples at about its stated rate, rather than one for each event."""
    return len(stamps) > 1 and sfreq > 0 and bool(np.mean(np.diff(stamps) * sfreq < 3) > 0.8)


def sample_markers(rows: Sequence[Sequence[Any]] | np.ndarray, labels: Sequence[str], kind: str) -> list[list[Marker]]:
    """The markers in each channel of a stream that sends a sample for each event, at their sample's number.

    MNE-LSL's ``annotations`` have a channel for each name, which holds the duration, or -1, and is otherwise 0. They
    are returned as one channel.
    """
    if kind.casefold() == "annotations" and all(labels) and len(rows) and not isinstance(rows[0][0], str | bytes):
        return [[Marker(int(number), labels[channel]) for number, channel in np.argwhere(np.asarray(rows))]]
    texts = [[_text(value) for value in channel] for channel in zip(*rows, strict=True)]
    return [[Marker(number, text) for number, text in enumerate(channel) if text] for channel in texts]


def _text(value: Any) -> str:
    if isinstance(value, bytes):
        value = value.decode("utf-8", "replace")
    return value.strip() if isinstance(value, str) else f"{value:.12g}"


def further_channel(markers: Sequence[Marker], label: str, first: Sequence[Marker]) -> list[Marker]:
    """The markers of a channel after the first. A number, or a name that the first has too, is put after its label."""
    taken = {marker.name for marker in first}
    return [
        Marker(sample, f"{label}/{name}" if name in taken or re.fullmatch(r"[-+.\de]+", name) else name)
        for sample, name in markers
        if name not in ("0", "nan")
    ]

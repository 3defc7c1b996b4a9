"""One recording in memory, and the entry by which a data set promises one."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mibci.data.channels import channel_key, scalp_order, standard_name
from mibci.errors import InputError, listing

# Scalp EEG has a standard deviation of some tens of microvolts. Far outside that, the units are probably wrong.
PLAUSIBLE_MICROVOLTS = (0.2, 2000.0)
_BRAINVISION = re.compile(r"(Stimulus|Response|Comment|Event|Optic|Toggle)/(.+)")


class Marker(NamedTuple):
    sample: int
    name: str


def marker_text(value: object) -> str:
    """Markers compare as text, in which ``1``, ``1.0`` and ``" 1"`` are the same."""
    text = str(value).strip()
    return text.split(".")[0] if re.fullmatch(r"[+-]?\d+\.0*", text) else text


def marker_key(name: str, keys: Collection[str]) -> str | None:
    """The key that names a marker. BrainVision's ``Stimulus/S  1`` also answers to ``S1`` and ``1``."""
    if name in keys:
        return name
    if not (match := _BRAINVISION.fullmatch(name)):
        return None
    forms = [name.replace(" ", ""), match[2].replace(" ", "")]
    if match[1] == "Stimulus":
        forms.append(forms[1].removeprefix("S"))
    return next((key for form in forms for key in keys if key.replace(" ", "") == form), None)


@dataclass(frozen=True, eq=False)
class Recording:
    """EEG and its markers.

    signal: (n_chans, n_times) in microvolts. It holds electrodes only; NaN marks samples that are missing or bad.
    eog: the channels, such as EOG and spare electrodes, that are decoded only when ``preprocess.channels`` names them.
    breaks: each sample that does not follow on from the one before. No trial or filter crosses one.
    extent: for ready-cut trials, which are laid end to end: their start and end in seconds from the marker.
    missing_seconds: how much of its declared length a cut-off file lacks.
    notes: what the reader had to assume or leave out, as sentences for the user.
    """

    signal: np.ndarray
    sfreq: float
    channels: tuple[str, ...]
    markers: tuple[Marker, ...] = ()
    eog: tuple[str, ...] = ()
    breaks: tuple[int, ...] = ()
    extent: tuple[float, float] | None = None
    missing_seconds: float = 0.0
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.signal.ndim != 2 or len(self.signal) != len(self.channels):
            raise InputError(f"There are {len(self.channels)} channel names for a signal of shape {self.signal.shape}.")
        if not (np.isfinite(self.sfreq) and self.sfreq > 0):
            raise InputError(f"The sampling rate must be above 0 Hz, not {self.sfreq}.")
        counts = Counter(channel_key(name) for name in self.channels)
        if twice := [name for name in self.channels if counts[channel_key(name)] > 1]:
            raise InputError(f"These labels name the same channel: {listing(twice)}.\nRename or remove one of them.")
        markers = sorted(Marker(int(sample), marker_text(name)) for sample, name in self.markers)
        object.__setattr__(self, "sfreq", float(self.sfreq))
        object.__setattr__(self, "markers", tuple(markers))
        object.__setattr__(self, "channels", tuple(map(standard_name, self.channels)))
        object.__setattr__(self, "eog", tuple(map(standard_name, self.eog)))

    @property
    def n_times(self) -> int:
        return self.signal.shape[1]

    @cached_property
    def eeg(self) -> tuple[str, ...]:
        """The channels that are decoded by default, in scalp order."""
        return scalp_order(name for name in self.channels if name not in self.eog)

    @cached_property
    def stretches(self) -> np.ndarray:
        """(n, 2) first and past-the-last sample of each run of samples that has no break and no NaN."""
        good = np.isfinite(self.signal.sum(axis=0))
        changes = np.flatnonzero(good[1:] != good[:-1]) + 1
        edges = np.unique(np.concatenate([[0, self.n_times], changes, self.breaks]).astype(int).clip(0, self.n_times))
        spans = np.column_stack([edges[:-1], edges[1:]])
        return spans[good[spans[:, 0]]]

    @property
    def amplitude(self) -> float:
        """The median standard deviation of an EEG channel over one second, from a few places; 0 without a signal."""
        if not len(self.stretches) or not self.eeg:
            return 0.0
        first, last = self.stretches[np.argmax(np.diff(self.stretches))]
        length = min(max(round(self.sfreq), 2), last - first)
        rows = [self.channels.index(name) for name in self.eeg]
        starts = np.linspace(first, last - length, 7).astype(int)
        return float(np.median([self.signal[rows, start : start + length].std(axis=1) for start in starts]))


def join_trials(trials: np.ndarray, markers: list[str], sfreq: float, tmin: float, **details: Any) -> Recording:
    """Ready-cut trials (n_trials, n_chans, n_times), in microvolts, as a recording with a break after each."""
    n_trials, n_chans, n_times = trials.shape
    starts = np.arange(n_trials) * n_times
    lead = round(tmin * sfreq)
    return Recording(
        signal=trials.transpose(1, 0, 2).reshape(n_chans, -1),
        sfreq=sfreq,
        markers=tuple(Marker(start - lead, name) for start, name in zip(starts, markers, strict=True)),
        breaks=tuple(starts[1:].tolist()),
        extent=(lead / sfreq, (lead + n_times) / sfreq),
        **details,
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class Entry:
    """A recording that has not been read yet.

    name: what messages call it.
    files, settings: everything that decides what ``read`` returns. Cache keys and the data's fingerprint are made
        from the files' content and these plain values, and from nothing else.
    events: the data set's own marker-to-class map, used unless ``data.events`` is set.
    label: the class of the whole recording, when it has one in place of markers.
    """

    subject: str
    session: str
    run: str
    name: str
    read: Callable[[], Recording]
    files: tuple[Path, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    events: Mapping[str, str] | None = None
    label: str | None = None

"""One recording in memory, and the entry by which a data set promises one."""

import json
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mibci.data.channels import channel_key, scalp_order, standard_name
from mibci.errors import InputError, listing

# Scalp EEG has a standard deviation of some tens of microvolts. Far outside that, the units are probably wrong.
PLAUSIBLE_MICROVOLTS = (0.2, 2000.0)
# No amplifier gives a value beyond this, in any unit, and its square would overflow single precision.
LARGEST_MICROVOLTS = 1e16
_BRAINVISION = re.compile(r"(Stimulus|Response|Comment|Event|Optic|Toggle)/(.+)")


class Marker(NamedTuple):
    """An event in a recording.

    Parameters
    ----------
    sample : int
        Where it happens, counted from 0.
    name : str
        Its text, which ``data.events`` maps to a class.
    """

    sample: int
    name: str


def marker_text(value: object) -> str:
    """Markers compare as text, in which ``1``, ``1.0`` and ``" 1"`` are the same."""
    text = str(value).strip()
    return text.split(".")[0] if re.fullmatch(r"[+-]?\d+\.0*", text) else text


def marker_fields(name: str) -> dict[str, str]:
    """The fields of a marker that is a JSON object, as text. An inner one is named like ``payload.freq``."""
    if not name.startswith("{"):
        return {}
    try:
        return dict(_flattened(json.loads(name), ""))
    except (ValueError, RecursionError):
        return {}


def _flattened(fields: dict[str, Any], prefix: str) -> Iterator[tuple[str, str]]:
    for key, value in fields.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, marker_text(value if isinstance(value, str) else json.dumps(value))


def _other_names(name: str) -> list[str]:
    """What else a marker answers to, the most exact first."""
    if match := _BRAINVISION.fullmatch(name):
        forms = [name.replace(" ", ""), match[2].replace(" ", "")]
        return [*forms, forms[1].removeprefix("S")] if match[1] == "Stimulus" else forms
    fields = marker_fields(name)
    # A bare number could be any field's, such as that of the trial.
    texts = [value for value in fields.values() if re.search(r"[^\W\d]", value)]
    return [*(f"{key}={value}" for key, value in fields.items()), *texts]


def fits_wildcard(text: str, form: str) -> bool:
    """Whether ``text`` is ``form`` with any text in the place of each ``*``."""
    return fnmatchcase(text, re.sub(r"([?\[])", r"[\1]", form))


def marker_key(name: str, keys: Collection[str]) -> str | None:
    """The key that names a marker.

    BrainVision's ``Stimulus/S  1`` also answers to ``S1`` and ``1``, and the JSON marker ``{"label": "left"}`` to
    ``label=left`` and ``left``. Failing those, ``*`` in a key stands for any text, and the longest such key wins.

    Raises
    ------
    InputError
        If ``keys`` is a map in which keys of different classes fit equally well.
    """
    if name in keys:
        return name
    forms = _other_names(name)
    if _BRAINVISION.fullmatch(name):
        fitting = [key for form in forms for key in keys if key.replace(" ", "") == form][:1]
    else:
        fitting = [form for form in forms if form in keys]
    if not fitting:
        wild = [key for key in keys if "*" in key and any(fits_wildcard(form, key) for form in (name, *forms))]
        most = max((len(key.replace("*", "")) for key in wild), default=0)
        fitting = sorted(key for key in wild if len(key.replace("*", "")) == most)
    if isinstance(keys, Mapping) and len({str(keys[key]) for key in fitting}) > 1:
        raise InputError(
            f"The marker {name:.80} fits {' and '.join(fitting)} in data.events, which have different classes.\n"
            "Make one of them more exact."
        )
    return fitting[0] if fitting else None


@dataclass(frozen=True, eq=False)
class Recording:
    """EEG and its markers, in memory.

    Parameters
    ----------
    signal : ndarray of shape (n_chans, n_times)
        In microvolts. It holds electrodes only; NaN marks samples that are missing or bad.
    sfreq : float
        The sampling rate in Hz.
    channels : tuple of str
        A name for each row. Those of the 10-05 system get their standard spelling.
    markers : tuple of Marker, default=()
        They are sorted by sample.
    eog : tuple of str, default=()
        The channels, such as EOG and spare electrodes, that are decoded only when ``preprocess.channels`` names them.
    breaks : tuple of int, default=()
        Each sample that does not follow on from the one before. No trial or filter crosses one.
    extent : (float, float), optional
        For ready-cut trials, which are laid end to end: their start and end in seconds from the marker.
    missing_seconds : float, default=0.0
        How much of its declared length a cut-off file lacks.
    notes : tuple of str, default=()
        What the reader had to assume or leave out, as sentences for the user.
    rejected : tuple of (int, int), default=()
        Spans of samples, without their end. A marker in one of them gives no trial.
    artefacts : tuple of (int, int), default=()
        Spans under marks such as ``artifact``. They cost no trial unless ``data.rejected=drop`` is set for their file.

    Raises
    ------
    InputError
        If the names do not fit the signal, two name the same channel, or the rate is not above 0.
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
    rejected: tuple[tuple[int, int], ...] = ()
    artefacts: tuple[tuple[int, int], ...] = ()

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
        good = np.abs(self.signal.sum(axis=0)) < LARGEST_MICROVOLTS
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

    def reading(self, starts: Sequence[int]) -> list[float]:
        """A weighted sum of the EEG at the trials that begin at these samples, and the sum of its sizes.

        A file's hash stays the same when its reader is corrected, and these do not. They are compared with a tolerance,
        since another machine may round differently.
        """
        samples = np.add.outer(np.asarray(starts, int), (0, 1, 17)).ravel().clip(0, max(self.n_times - 1, 0))
        rows = [self.channels.index(name) for name in self.eeg]
        values = np.nan_to_num(self.signal[np.ix_(rows, samples)].astype(float), posinf=0, neginf=0).ravel()
        return [float(values @ np.cos(np.arange(len(values)))), float(np.abs(values).sum())]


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

    ``files`` and ``settings`` must cover everything that decides what ``read`` returns. In cache keys and the data's
    fingerprint, the files' content and those plain values stand for the recording.

    Parameters
    ----------
    subject, session, run : str
        Its place in the study, which no other entry may have.
    name : str
        What messages call it.
    read : callable
        Takes no argument, and returns the ``Recording``.
    files : tuple of Path, default=()
        The files that ``read`` reads.
    settings : mapping, optional
        Whatever else it depends on.
    events : mapping of str to str, optional
        The data set's own marker-to-class map, used unless ``data.events`` is set.
    label : str, optional
        The class of the whole recording, when it has one in place of markers.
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

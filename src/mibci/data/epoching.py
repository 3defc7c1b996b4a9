"""Which trials a recording has. One rule, set under ``data.*``, decides this for every model."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mibci.data.channels import channel_key, check_names
from mibci.data.preprocessing import Preprocessing, cut_trials
from mibci.data.recording import LARGEST_MICROVOLTS, Entry, Recording, marker_key, marker_text
from mibci.errors import InputError, check_flag, check_number, check_positive, listing
from mibci.storage.digest import ADDED

# Amplitudes are judged in this band, so that drift and a model's own filter have no say.
REJECTION_BAND = (1.0, 40.0)
# Where a trial starts after its marker, and how long it lasts, when nothing says so.
DEFAULT_TMIN, DEFAULT_SECONDS = 0.5, 3.0
# Markers that are all this far from the signal are not merely early or late.
FAR_SECONDS = 60.0
# In seconds. A file with one class that is no longer than this is one trial.
LONGEST_TRIAL = 15.0
MOST_WINDOWS = 10_000_000

OUTSIDE = "running past an end of the recording"
BROKEN = "touching a gap, a bad span or NaN"
CLASH = "markers of different classes on one sample"
REPEAT = "repeating a marker on the same sample"
REJECTED = "being marked as rejected"
LARGE = "an amplitude above data.reject"


@dataclass(frozen=True, kw_only=True)
class Epoching:
    """How recordings become trials. See ``Source`` for the meaning of each field."""

    stored_as = "Cutting"

    events: Mapping[str, str] | None = None
    tmin: float | None = None
    tmax: float | None = None
    include_end: bool = False
    window: float | None = None
    step: float | None = None
    reject: float | None = None
    exclude: tuple[str, ...] = ()
    delay: float | None = field(default=None, metadata=ADDED)

    def __post_init__(self) -> None:
        for key in ("tmin", "tmax", "window", "step", "reject"):
            check = check_number if key in ("tmin", "tmax") else check_positive
            if getattr(self, key) is not None:
                check(f"data.{key}", getattr(self, key))
        if self.delay is not None:
            object.__setattr__(self, "delay", check_number("data.delay", self.delay, -60, 60) or None)
        check_flag("data.include_end", self.include_end)
        if self.step is not None and self.window is None:
            raise InputError(
                "data.step is set without data.window.\nSet data.window to the windows' length in seconds."
            )
        object.__setattr__(self, "exclude", check_names("data.exclude", self.exclude or ()))
        object.__setattr__(self, "events", None if self.events is None else _check_events(self.events))

    def events_of(self, entry: Entry) -> Mapping[str, str]:
        return self.events or entry.events or {}

    def takes_whole(self, entry: Entry) -> bool:
        """Whether a labelled recording is cut from its start. With ``events`` its trials start at those markers."""
        return entry.label is not None and not self.events

    def lacks_span(self, entry: Entry) -> bool:
        return self.tmax is None and not self.takes_whole(entry)

    @property
    def default_span(self) -> tuple[float, float]:
        tmin = DEFAULT_TMIN if self.tmin is None else self.tmin
        return tmin, tmin + max(DEFAULT_SECONDS, self.window or 0)

    def classes_of(self, entry: Entry) -> list[str]:
        return [entry.label] if entry.label is not None else list(dict.fromkeys(self.events_of(entry).values()))


def _check_events(events: Any) -> dict[str, str]:
    if not isinstance(events, Mapping) or not events or any(name in (None, "") for name in events.values()):
        raise InputError(
            f"data.events must map markers to classes, not {events!r}.\nWrite it as 'data.events={{T1:left,T2:right}}'."
        )
    if nested := [marker for marker, name in events.items() if isinstance(name, Mapping | list | tuple)]:
        raise InputError(
            f"data.events gives {nested[0]} several classes, which only data=files can do.\nGive each marker one class."
        )
    check_markers_differ(events)
    return {marker_text(marker): str(name) for marker, name in events.items()}


def check_markers_differ(events: Mapping[Any, Any]) -> None:
    """Refuse keys such as ``1`` and ``1.0``, which are one marker, if they have different classes."""
    keys: dict[str, Any] = {}
    for key, classes in events.items():
        if events[first := keys.setdefault(marker_text(key), key)] != classes:
            raise InputError(f"data.events has {first!r} and {key!r}, which are the same marker.\nKeep one of them.")


@dataclass(frozen=True)
class TrialList:
    """The trials of one recording. The lists have an item per trial.

    Attributes
    ----------
    trial : list of int
        Its number in the recording, counted before any is dropped.
    group : list of int
        The marker that it came from, or 0 throughout when the whole recording is labelled.
    label : list of str
        Its class.
    onset : list of float
        The time of its marker or window in the recording, in seconds.
    start : list of int
        Its first sample.
    tmin : float
        The time of a trial's first sample, in seconds from its onset.
    seconds : float
        A trial's length.
    include_end : bool
        Whether a trial has one sample more than that.
    dropped : dict of str to int
        How many trials were left out, by reason.
    condition : list of str
        Where the whole recording is labelled, what ``events`` calls the trial's marker; otherwise empty.
    """

    trial: list[int]
    group: list[int]
    label: list[str]
    onset: list[float]
    start: list[int]
    tmin: float
    seconds: float
    include_end: bool
    dropped: dict[str, int]
    condition: list[str] = field(default_factory=list)

    def n_times(self, sfreq: float) -> int:
        return round(self.seconds * sfreq) + self.include_end


def without_excluded(recording: Recording, epoching: Epoching) -> Recording:
    """The recording without the channels in ``data.exclude``, checked to have something left to decode."""
    excluded = {channel_key(name) for name in epoching.exclude}
    kept = [index for index, name in enumerate(recording.channels) if channel_key(name) not in excluded]
    if len(kept) < len(recording.channels):
        channels = tuple(recording.channels[index] for index in kept)
        eog = tuple(name for name in recording.eog if name in channels)
        recording = replace(recording, signal=recording.signal[kept], channels=channels, eog=eog)
    if not recording.eeg:
        raise InputError("It has no EEG channel.\nCheck the channel types in the file, and data.exclude.")
    if recording.n_times and not len(recording.stretches):
        empty = [name for name, x in zip(recording.channels, recording.signal, strict=True) if not np.isfinite(x).any()]
        if 0 < len(empty) < len(recording.channels):
            raise InputError(f"Only NaN is in {listing(empty)}.\nSet 'data.exclude=[{','.join(empty)}]'.")
        if not empty and np.abs(recording.signal).max() >= LARGEST_MICROVOLTS:
            raise InputError("Its values are beyond what any amplifier records.\nCheck their unit.")
    return recording


def list_trials(recording: Recording, entry: Entry, epoching: Epoching) -> TrialList:
    """The trials that ``epoching`` gives in a recording."""
    tmin, tmax = _span(recording, entry, epoching)
    sfreq, seconds = recording.sfreq, epoching.window or tmax - tmin
    n_times = round(seconds * sfreq) + epoching.include_end
    if n_times < 2:
        raise InputError(f"Trials of {seconds:g} s have under two samples.\nLengthen data.tmax or data.window.")
    cues, dropped = labelled_cues(recording, entry, epoching)
    conditions = _conditions(recording, entry, epoching)
    if cause := other_clock(recording, [sample for sample, _ in cues]):
        raise InputError(f"{cause}\nGive the onsets in an events file, in seconds from the first sample.")

    step = epoching.step or seconds
    if epoching.step is not None and step * sfreq < 1:
        raise InputError(f"data.step={step:g} is shorter than one sample at {sfreq:g} Hz.\nLengthen it.")
    # A recording that is too short still proposes one window, so that it is counted among the dropped.
    n_windows = max(int((tmax - tmin - seconds) / step + 1e-9) + 1, 1)
    if n_windows * max(len(cues), 1) > MOST_WINDOWS or max(abs(tmin), abs(tmax)) * sfreq > 1e15:
        raise InputError(
            f"Trials from {tmin:g} to {tmax:g} s are too long, or give too many windows.\n"
            "Check data.tmin, data.tmax and data.step, which are in seconds."
        )
    offsets = np.round((tmin + step * np.arange(n_windows)) * sfreq).astype(int)
    groups = np.repeat(np.arange(len(cues)), n_windows)
    cue_samples = np.array([sample for sample, _ in cues], dtype=int)[groups]
    starts = cue_samples + np.tile(offsets, len(cues))

    inside = (starts >= 0) & (starts + n_times <= recording.n_times)
    firsts, lasts = recording.stretches.T
    kept = inside & (starts + n_times <= np.append(0, lasts)[np.searchsorted(firsts, starts, side="right")])
    dropped.update({OUTSIDE: int((~inside).sum()), BROKEN: int((inside & ~kept).sum())})
    marker_samples = cue_samples - _delay(recording, epoching)
    for first, last in recording.rejected:
        marked = kept & (marker_samples >= first) & (marker_samples < last)
        dropped[REJECTED] += int(marked.sum())
        kept &= ~marked
    if epoching.reject is not None and kept.any():
        large = _amplitudes(recording, starts[kept], n_times, entry.name) > epoching.reject
        dropped[LARGE] = int(large.sum())
        kept[kept] = ~large
    return TrialList(
        trial=np.flatnonzero(kept).tolist(),
        group=groups[kept].tolist() if entry.label is None else [0] * int(kept.sum()),
        label=[cues[group][1] for group in groups[kept]],
        onset=((starts if epoching.window else cue_samples)[kept] / sfreq).tolist(),
        start=starts[kept].tolist(),
        tmin=0.0 if epoching.window else tmin,
        seconds=seconds,
        include_end=epoching.include_end,
        dropped=dict(+dropped),
        condition=[conditions.get(cues[group][0], "") for group in groups[kept]],
    )


def other_clock(recording: Recording, samples: Sequence[int]) -> str:
    """A sentence if markers at these samples all lie far outside the signal, and otherwise nothing."""
    if not samples or recording.missing_seconds or recording.extent:
        return ""
    distance = min(max(-sample, sample - recording.n_times) for sample in samples) / recording.sfreq
    if distance < FAR_SECONDS:
        return ""
    return f"Its markers lie {distance:.3g} s or more outside the signal, so they were stamped by another clock."


def _span(recording: Recording, entry: Entry, epoching: Epoching) -> tuple[float, float]:
    """The part of a trial that is used, in seconds from its marker or from the start of a labelled recording."""
    first, last = recording.extent or (0.0, None)
    if last is not None and (late := _delay(recording, epoching) / recording.sfreq):
        first, last = first - late, last - late
    tmin = first if epoching.tmin is None else epoching.tmin
    tmax = last if epoching.tmax is None else epoching.tmax
    if tmax is None and epoching.lacks_span(entry):
        return epoching.default_span
    if tmax is None and (epoching.window or tmin < recording.n_times / recording.sfreq <= LONGEST_TRIAL):
        return tmin, recording.n_times / recording.sfreq
    if tmax is None:
        raise InputError("The length of a trial is not known.\nSet data.window, to cut it into windows, in seconds.")
    if tmax <= tmin:
        raise InputError(f"data.tmax={tmax:g} is not after data.tmin={tmin:g}.\nBoth are seconds from the marker.")
    slack = 0.5 / recording.sfreq
    if last is not None and (tmin < first - slack or tmax > last + slack):
        raise InputError(
            f"Its ready-cut trials span {first:g} to {last:g} s, not {tmin:g} to {tmax:g} s.\n"
            "Keep data.tmin and data.tmax inside that span, or set them to null."
        )
    if epoching.window and epoching.window > tmax - tmin + 1e-9:
        raise InputError(f"data.window={epoching.window:g} is longer than a trial, {tmax - tmin:g} s.\nShorten it.")
    return tmin, tmax


def _delay(recording: Recording, epoching: Epoching) -> int:
    return round((epoching.delay or 0) * recording.sfreq)


def labelled_cues(recording: Recording, entry: Entry, epoching: Epoching) -> tuple[list[tuple[int, str]], Counter[str]]:
    """The sample of each trial's time 0 with its class, and how many markers gave no trial, by reason."""
    if epoching.takes_whole(entry) and recording.extent is None:
        return [(0, str(entry.label))], Counter()
    events = _events(recording, entry, epoching)
    cues, dropped = _cues(recording, events if entry.label is None else dict.fromkeys(events, entry.label))
    return [(sample + _delay(recording, epoching), name) for sample, name in cues], dropped


def _conditions(recording: Recording, entry: Entry, epoching: Epoching) -> dict[int, str]:
    """By the cue's sample. Without a class of the recording's own, a marker is the class, and no model may see it."""
    if entry.label is None or (epoching.takes_whole(entry) and recording.extent is None):
        return {}
    cues = _cues(recording, _events(recording, entry, epoching))[0]
    return {sample + _delay(recording, epoching): name for sample, name in cues}


def _events(recording: Recording, entry: Entry, epoching: Epoching) -> Mapping[str, str]:
    """Ready-cut trials go by their markers' own names unless ``events`` says otherwise."""
    events = epoching.events_of(entry)
    if not events and recording.extent is not None:
        return {name: name for _, name in recording.markers if name or entry.label is not None}
    return events


def _cues(recording: Recording, events: Mapping[str, str]) -> tuple[list[tuple[int, str]], Counter[str]]:
    """The sample and class of each mapped marker. Markers on one sample give one trial, or none if they disagree."""
    classes: dict[int, list[str]] = defaultdict(list)
    present = dict.fromkeys(name for _, name in recording.markers)
    # A key that is a marker's own name, such as the * of a speller, is no wildcard for the others.
    others = {key: name for key, name in events.items() if "*" not in key or key not in present}
    keys = {name: name if name in events else marker_key(name, others) for name in present}
    for sample, name in recording.markers:
        if (key := keys[name]) is not None:
            classes[sample].append(events[key])
    cues, dropped = [], Counter[str]()
    for sample, names in classes.items():
        if len(set(names)) > 1:
            dropped[CLASH] += len(names)
        else:
            cues.append((sample, names[0]))
            dropped[REPEAT] += len(names) - 1
    return cues, dropped


def _amplitudes(recording: Recording, starts: np.ndarray, n_times: int, where: str) -> np.ndarray:
    """Each trial's largest peak-to-peak amplitude over the EEG channels."""
    low, high = REJECTION_BAND
    band_pass = Preprocessing(band=(low, high if high < recording.sfreq / 2 else None))
    return np.ptp(cut_trials(recording, band_pass, starts, n_times, where), axis=-1).max(axis=-1)

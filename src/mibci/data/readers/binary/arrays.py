"""Ready-cut trials, or a continuous recording, in a NumPy or MATLAB file. Nothing is ever unpickled."""

import math
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import IO, Any

import numpy as np

from mibci.data.epoching import LONGEST_TRIAL
from mibci.data.readers.binary.claims import check_mat
from mibci.data.readers.binary.sampling import Sampling, find_sampling
from mibci.data.readers.binary.toolboxes import Arrangement, arranged, runs_in
from mibci.data.readers.contents import SEVERAL_SUBJECTS, Contents
from mibci.data.readers.formats import inner_runs
from mibci.data.readers.markers import (
    REJECTED_TRIAL,
    Event,
    is_flagged,
    names_rejection,
    with_biosig_codes,
    with_marks,
    with_rejected_trials,
)
from mibci.data.readers.options import (
    DEFLATE_FACTOR,
    Hint,
    Limits,
    ReadOptions,
    UndeclaredError,
    check_axes,
    check_claim,
    microvolts_per,
)
from mibci.data.readers.roles import Role, electrode_name, same_name, signal_roles, words
from mibci.data.readers.text.cells import marker_name
from mibci.data.readers.timing import choose_rate
from mibci.data.readers.triggers import line_markers
from mibci.data.recording import Marker, Recording, join_trials
from mibci.errors import InputError, listing

_SIGNAL = ("x", "data", "eeg", "trials", "epochs", "signal", "signals")
_CLASSES = ("y", "labels", "label", "classes", "class", "targets", "markers", "marker", "trig", "stim")
_CHANNELS = ("ch_names", "channels", "channel_names", "chan_names", "clab", "chanlocs.labels", "electrodes")
_RATE = ("sfreq", "fs", "srate", "sampling_rate", "sample_rate", "sampling_frequency", "fsample", "sr")
_POSITIONS = ("pos", "mrk.pos", "trial", "positions", "event_samples", "marker_samples")
_TIMES = ("timestamps", "timestamp", "times", "time", "ts", "t")
_ORDER = ("trials", "channels", "times")


@dataclass(frozen=True)
class _Variables:
    values: dict[str, Any]
    asked_for: set[str | None] = field(default_factory=set)

    def name(self, *wanted: str) -> str | None:
        """The first of ``wanted`` that is a variable, or a field of a structure."""
        tails = [(name, name.split(".", cut)[-1]) for cut in range(3) for name in self.values]
        found = next((name for option in wanted for name, tail in tails if same_name(tail, option)), None)
        self.asked_for.add(found)
        return found

    def unused(self) -> list[str]:
        """The arrays that nothing has asked for."""
        arrays = (name for name, value in self.values.items() if isinstance(value, np.ndarray) and value.size > 1)
        return [name for name in arrays if name not in self.asked_for]

    def get(self, *wanted: str) -> np.ndarray | None:
        name = self.name(*wanted)
        return None if name is None else as_array(name, self.values[name])

    def single(self, *wanted: str) -> Any:
        value = self.get(*wanted)
        return value.item() if value is not None and value.size == 1 else None


def read_arrays(path: Path, options: ReadOptions, limits: Limits, header: Path | None = None) -> Contents:
    """Read a NumPy or MATLAB file, finding the signal, classes, channels and rate by their variables' names.

    ``header`` is a second file whose variables belong to it.
    """
    if options.signal in inner_runs(path):
        values = _shared_variables(path.absolute(), path.stat().st_ctime_ns, limits)
    else:
        values = load_variables(path, limits) | (load_variables(header, limits) if header else {})
    if path.suffix.casefold() != ".mat":
        return _contents(Arrangement(values), options, limits, first_position=0)
    if not (runs := runs_in(values)):
        return _contents(arranged(values, options), options, limits, first_position=1)
    if options.signal and options.signal not in runs:
        raise InputError(f"It has no run named {options.signal}.\nSet data.signal to null, or one of: {listing(runs)}.")
    chosen = [runs[options.signal]] if options.signal else runs.values()
    options = replace(options, signal=None)
    return _joined([_contents(arranged(dict(_flatten(run, "")), options), options, limits, 1) for run in chosen])


@lru_cache(maxsize=1)
def _shared_variables(path: Path, _changed: int, limits: Limits) -> dict[str, Any]:
    """A file's runs are read one after the other, and it is loaded once for them all."""
    return load_variables(path, limits)


def _joined(runs: list[Contents]) -> Contents:
    """Runs end to end, with a break between them."""
    first, recordings = runs[0], [run.recording for run in runs]
    if len(runs) == 1:
        return first
    if len({(run.recording.sfreq, run.recording.channels, run.unit, run.recording.extent) for run in runs}) > 1:
        raise InputError("Its runs differ in their rate, channels or units.\nChoose one, as in data.signal=data.1.")
    starts = np.cumsum([0, *(recording.n_times for recording in recordings[:-1])]).tolist()
    placed = list(zip(starts, recordings, strict=True))
    joined = replace(
        first.recording,
        signal=np.hstack([recording.signal for recording in recordings]),
        markers=tuple(Marker(start + sample, name) for start, run in placed for sample, name in run.markers),
        breaks=tuple(start + sample for start, run in placed for sample in (0, *run.breaks) if start + sample),
        rejected=tuple((start + low, start + high) for start, run in placed for low, high in run.rejected),
        notes=(f"It holds {len(runs)} runs.", *dict.fromkeys(note for run in recordings for note in run.notes)),
    )
    return replace(first, recording=joined, clock=None, repeats=())


def _contents(arrangement: Arrangement, options: ReadOptions, limits: Limits, first_position: int) -> Contents:
    variables = _Variables(arrangement.values)
    own = arrangement.signal or ""
    known = own and (not options.signal or options.signal in (own, *own.rsplit(".", 1)))
    signal = np.asarray(variables.values[own]) if known else _signal(variables, options)
    # The signal may have a name, such as y, that would otherwise be that of the classes.
    variables = _Variables({name: value for name, value in variables.values.items() if value is not signal})
    options = replace(options, axes=options.axes or (arrangement.axes if known else None))
    classes = variables.get(*([options.marker] if options.marker else _CLASSES))
    labels = np.array(options.columns) if options.columns else variables.get(*_CHANNELS)
    names = [str(name).strip() for name in labels.ravel()] if labels is not None and labels.dtype.kind in "UO" else []
    axes = _axes(signal.shape, variables, options, classes, len(names))
    signal = signal.transpose([axes.index(axis) for axis in _ORDER if axis in axes])
    n_chans = signal.shape[-2]
    limits.check(n_chans, signal.size / n_chans)
    if names and len(names) != n_chans:
        raise InputError(
            f"It has {len(names)} channel names for {n_chans} channels.\nCheck data.axes and data.columns."
        )
    names = names or [f"ch{number + 1}" for number in range(n_chans)]
    roles = signal_roles(names, options)
    kept = [index for index, role in enumerate(roles) if role in (Role.EEG, Role.EXTRA)]
    units = _units(variables, n_chans)
    sampling = _sampling(signal, names, roles, variables, options)
    sfreq, notes = sampling.sfreq, [*sampling.notes, *arrangement.notes, *_class_names(variables, classes)]
    subjects = variables.values.get(variables.name("subject", "subjects") or "")
    if isinstance(subjects, np.ndarray) and len(set(subjects.ravel().tolist())) > 1:
        notes.append(SEVERAL_SUBJECTS)
    details: dict[str, Any] = {
        "channels": tuple(electrode_name(names[index]) for index in kept),
        "eog": tuple(electrode_name(names[index]) for index in kept if roles[index] is Role.EXTRA),
        "notes": tuple(notes),
    }
    values = signal[..., kept, :] * np.array([units[index] or 1.0 for index in kept])[:, None]
    values = np.delete(values, sampling.repeats, axis=1) if len(sampling.repeats) else values
    if classes is not None and classes.size == 1 and signal.ndim == 2 and variables.name(*_POSITIONS) is None:
        values = values[None] if values.shape[1] <= LONGEST_TRIAL * sfreq else values  # A file with one trial.
    if values.ndim == 3:
        start = _start(variables, options, sfreq)
        recording = join_trials(values, _trial_classes(classes, len(values)), sfreq, start, **details)
        recording = with_rejected_trials(recording, _flags(variables, len(values)))
    else:
        lines = {names[index]: signal[index] for index, role in enumerate(roles) if role is Role.MARKER}
        recording = Recording(values, sfreq, breaks=sampling.breaks, **details)
        recording = _with_markers(recording, variables, classes, lines, options, first_position, sampling)
    left_out = tuple(name for index, name in enumerate(names) if index not in kept)
    left_out += tuple(f"{name} (a variable)" for name in variables.unused() if name not in arrangement.known)
    sources = (*variables.values, *(name.split(".")[-1] for name in variables.values), *names)
    sources += tuple(name.split(".", 1)[-1] for name in variables.values if name.count(".") > 1)
    stated = tuple(units[index] for index in kept)
    return Contents(recording, stated, left_out, sources, sampling.clock, repeats=tuple(sampling.repeats.tolist()))


def _sampling(
    signal: np.ndarray, names: list[str], roles: list[Role], variables: _Variables, options: ReadOptions
) -> Sampling:
    stated = float(variables.single(*_RATE) or 0) or None
    if signal.ndim == 3:
        return Sampling(*choose_rate(stated, options.sfreq, None))
    times = {names[index]: signal[index].astype(float) for index, role in enumerate(roles) if role is Role.TIME}
    per_sample = {
        name: value
        for name, value in variables.values.items()
        if isinstance(value, np.ndarray) and value.size == signal.shape[1] and value.dtype.kind in "fiu"
    }
    if name := _Variables(per_sample, variables.asked_for).name(*_TIMES):
        times[name] = per_sample[name].ravel().astype(float)
    return find_sampling(signal, roles, times, stated, options.sfreq)


def _units(variables: _Variables, n_chans: int) -> list[float | None]:
    stated = variables.get("units", "unit", "ch_units", "channel_units")
    if stated is None or stated.size not in (1, n_chans):
        return [None] * n_chans
    return [microvolts_per(unit) for unit in np.broadcast_to(stated.ravel(), n_chans).tolist()]


def _class_names(variables: _Variables, classes: np.ndarray | None) -> list[str]:
    """A note on what the file calls the numbers of its classes."""
    names = variables.values.get(variables.name("classes", "class_name") or "")
    if not isinstance(names, list) or classes is None or classes.dtype.kind not in "fiu":
        return []
    if not set(np.unique(classes).tolist()) <= set(range(len(names) + 1)):
        return []
    events = {str(number): str(name) for number, name in enumerate(names, 1)}
    note = f"It calls its classes {listing(f'{number}: {name}' for number, name in events.items())}."
    return [Hint(note, events=events) if len(names) in classes else note]  # Otherwise they may count from 0.


def _flags(variables: _Variables, n_trials: int) -> list[bool]:
    """Whether each trial is marked as rejected, by a variable such as ``artifacts``."""
    names = [name for name in variables.values if names_rejection(words(name.split(".")[-1]))]
    found = [value for name in names if isinstance(value := variables.values[name], np.ndarray)]
    flags = [list(map(is_flagged, value.ravel().tolist())) for value in found if value.size == n_trials]
    return np.any(flags, axis=0).tolist() if flags else []


def _with_markers(
    recording: Recording,
    variables: _Variables,
    classes: np.ndarray | None,
    lines: dict[str, np.ndarray],
    options: ReadOptions,
    first_position: int,
    sampling: Sampling,
) -> Recording:
    """A continuous recording's markers: a class for each of a list of samples, or else a value on every sample."""
    stored = variables.values.get(variables.name(*_POSITIONS) or "")
    positions = np.ravel(stored) if isinstance(stored, np.ndarray | float | int) else np.empty(0)
    if classes is not None and classes.ndim == 2 and classes.shape[1] == len(positions) > classes.shape[0] > 1:
        classes = classes.argmax(axis=0) + 1  # BBCI has a row for each class.
    per_sample = classes is not None and classes.size == recording.n_times + len(sampling.repeats)
    if classes is not None and per_sample:
        lines = {"of its variable": classes.ravel()} | lines
    elif classes is not None and classes.size == positions.size > 0 and positions.dtype.kind in "fiu":
        samples = positions - float(first_position)
        samples -= np.searchsorted(sampling.repeats, samples, side="right")
        return _with_listed(recording, variables, samples, classes, first_position)
    found = {name: line_markers(sampling.line(line), recording.sfreq, options) for name, line in lines.items()}
    used = [name for name in found if found[name][0]]
    chosen = next(iter(found)) if per_sample else (used or [""])[-1]
    markers, notes = found.get(chosen, ([], []))
    if others := [name for name in used if name != chosen]:
        notes.append(f"The markers in the channel {listing(others)} are not used. data.marker chooses them.")
    if classes is not None and classes.size and not lines:
        notes.append(f"Its {classes.size} classes have no places. Save their sample numbers as pos, or an events file.")
    return replace(recording, markers=tuple(markers), notes=(*recording.notes, *notes))


def _with_listed(
    recording: Recording, variables: _Variables, positions: np.ndarray, classes: np.ndarray, first_position: int
) -> Recording:
    lengths = np.broadcast_to(np.ravel(variables.values.get("durations", 0)), len(positions))
    listed = zip(positions, lengths, _trial_classes(classes, len(positions)), strict=True)
    events = [Event(round(first), round(first + length), name) for first, length, name in listed]
    if "biosig" in variables.values:
        flagged = [round(place) - first_position for place in variables.values.get("rejected_pos", ())]
        events += [Event(first, first, REJECTED_TRIAL) for first in flagged]
        return with_biosig_codes(recording, [event for event in events if event.name])
    flags = _flags(variables, len(events))
    rejected = tuple((event.first, event.first + 1) for event, flag in zip(events, flags, strict=False) if flag)
    return replace(with_marks(recording, [event for event in events if event.name], lenient=True), rejected=rejected)


def _signal(variables: _Variables, options: ReadOptions) -> np.ndarray:
    arrays = {
        name: value
        for name, value in variables.values.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and value.ndim in (2, 3) and value.size
        if value.ndim == 3 or min(value.shape) > 1
    }
    cubes = {name: value for name, value in arrays.items() if value.ndim == 3} or arrays
    if options.signal:
        name = _Variables(arrays).name(options.signal)
    else:
        name = next(iter(cubes)) if len(cubes) == 1 else _Variables(cubes).name(*_SIGNAL)
    if name is not None:
        return arrays[name]
    if not arrays:
        for name, value in variables.values.items():
            if isinstance(value, Pickled):
                as_array(name, value)
        raise InputError(
            f"It has no array of numbers with two or three axes, only: {listing(variables.values)}.\n"
            "Save the trials as one array X, with their classes in y."
        )
    shapes = listing(f"{name} {value.shape}" for name, value in arrays.items())
    message = f"It is not clear which variable holds the EEG.\nSet data.signal to one of: {shapes}."
    raise UndeclaredError(message, "signal", max(arrays, key=lambda name: arrays[name].size))


def _axes(
    shape: tuple[int, ...], variables: _Variables, options: ReadOptions, classes: np.ndarray | None, n_names: int
) -> tuple[str, ...]:
    stated = variables.get("axes", "dims")
    axes = options.axes or (None if stated is None else check_axes("data.axes", stated.tolist()))
    if axes and len(axes) == len(shape):
        return axes
    n_classes = 0 if classes is None else max(classes.shape, default=1)
    places = list(range(len(shape)))
    guess = {}
    for axis, size in {"channels": n_names, "trials": n_classes if len(shape) == 3 else 0}.items():
        if fitting := [place for place in places if shape[place] == size and place not in guess]:
            guess[fitting[-1 if axis == "channels" else 0]] = axis
    free = sorted((place for place in places if place not in guess), key=lambda place: (-shape[place], -place))
    guess |= zip(free, (axis for axis in ("times", "channels", "trials") if axis not in guess.values()), strict=False)
    order = [guess[place] for place in places]
    cause = f"data.axes names {len(axes)} axes" if axes else "the order of its axes is not declared"
    message = f"Its EEG has the shape {shape}, and {cause}.\nSet it, perhaps to 'data.axes=[{','.join(order)}]'."
    raise UndeclaredError(message, "axes", order)


def _start(variables: _Variables, options: ReadOptions, sfreq: float) -> float:
    if options.start is not None:
        return options.start
    times = variables.get("times", "time")
    if times is not None and times.size > 1 and times.dtype.kind in "fiu":
        first, second = times.ravel()[:2].tolist()
        return first / (second - first) / sfreq  # Whatever their unit is.
    return float(variables.single("tmin") or 0.0)


def _trial_classes(classes: np.ndarray | None, n_trials: int) -> list[str]:
    if classes is None:
        return [""] * n_trials
    if classes.size != n_trials:
        raise InputError(
            f"Its classes have the shape {classes.shape}, but it has {n_trials} trials.\n"
            "Check data.axes, and set data.marker to the variable with one class for each trial."
        )
    return [marker_name(str(value).strip()) for value in classes.ravel().tolist()]


class Pickled:
    """Stands for an array of Python objects, which only unpickling could load."""


def load_variables(path: Path, limits: Limits) -> dict[str, Any]:
    """Values by name. The fields of a MATLAB structure are named like ``data.x``."""
    if path.suffix.casefold() == ".mat":
        from pymatreader import read_mat

        check_mat(path, limits)
        return dict(_flatten(read_mat(path), ""))
    if path.suffix.casefold() == ".npy":
        with path.open("rb") as file:
            return {"data": _load_array(file, path.stat().st_size, limits)}
    variables = {}
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        limits.check_values(sum(member.file_size for member in members) / 8)
        for member in members:
            check_claim(member.file_size, path.stat().st_size, DEFLATE_FACTOR)
            with archive.open(member) as stored:
                variables[member.filename.removesuffix(".npy")] = _load_array(stored, member.file_size, limits)
    return variables


def _load_array(file: IO[bytes], size: int, limits: Limits) -> np.ndarray | Pickled:
    npy = np.lib.format
    shape, _, dtype = (npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0)(file)
    if dtype.hasobject:
        return Pickled()
    check_claim(math.prod(shape) * max(dtype.itemsize, 1), size, factor=1)
    limits.check_values(math.prod(shape))
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def _flatten(fields: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{name}.")
        elif not name.startswith("__"):
            yield prefix + name, value


def as_array(name: str, value: Any) -> np.ndarray:
    """A variable as an array, with bytes decoded to text. Raises InputError if it is pickled."""
    if isinstance(value, Pickled):
        raise InputError(
            f"Its variable {name} holds pickled Python objects, which are never loaded since they can run code.\n"
            "Save it as plain numbers or text, such as np.array(values, dtype=str)."
        )
    array = np.asarray(value)
    return np.char.decode(array, errors="replace") if array.dtype.kind == "S" else array

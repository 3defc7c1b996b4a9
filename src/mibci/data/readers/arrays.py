"""Ready-cut trials, or a continuous recording, in a NumPy or MATLAB file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mibci.data.readers.contents import SEVERAL_SUBJECTS, Contents
from mibci.data.readers.markers import code_markers
from mibci.data.readers.options import Limits, ReadOptions, UndeclaredError, check_axes, microvolts_per
from mibci.data.readers.roles import Role, electrode_name, same_name, signal_roles
from mibci.data.readers.text.cells import marker_name
from mibci.data.readers.timing import choose_rate
from mibci.data.readers.variables import Pickled, as_array, load_variables
from mibci.data.recording import Recording, join_trials
from mibci.errors import InputError, listing

_SIGNAL = ("x", "data", "eeg", "trials", "epochs", "signal", "signals")
_CLASSES = ("y", "labels", "label", "classes", "class", "targets", "markers", "marker", "trig", "stim")
_CHANNELS = ("ch_names", "channels", "channel_names", "chan_names", "clab", "chanlocs.labels", "electrodes")
_RATE = ("sfreq", "fs", "srate", "sampling_rate", "sample_rate", "sampling_frequency", "fsample", "sr")
_ORDER = ("trials", "channels", "times")


@dataclass(frozen=True)
class _Variables:
    values: dict[str, Any]

    def name(self, *wanted: str) -> str | None:
        """The first of ``wanted`` that is a variable, or a field of a structure."""
        tails = [(name, name.split(".", cut)[-1]) for cut in range(3) for name in self.values]
        return next((name for option in wanted for name, tail in tails if same_name(tail, option)), None)

    def get(self, *wanted: str) -> np.ndarray | None:
        name = self.name(*wanted)
        return None if name is None else as_array(name, self.values[name])

    def single(self, *wanted: str) -> Any:
        value = self.get(*wanted)
        return value.item() if value is not None and value.size == 1 else None


def read_arrays(path: Path, options: ReadOptions, limits: Limits) -> Contents:
    variables = _Variables(load_variables(path, limits))
    signal = _signal(variables, options)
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
    unit = microvolts_per(variables.single("units", "unit"))
    sfreq, notes = choose_rate(float(variables.single(*_RATE) or 0) or None, options.sfreq, None)
    subjects = variables.values.get(variables.name("subject", "subjects") or "")
    if isinstance(subjects, np.ndarray) and len(set(subjects.ravel().tolist())) > 1:
        notes.append(SEVERAL_SUBJECTS)
    details: dict[str, Any] = {
        "channels": tuple(electrode_name(names[index]) for index in kept),
        "eog": tuple(electrode_name(names[index]) for index in kept if roles[index] is Role.EXTRA),
        "notes": tuple(notes),
    }
    values = signal[..., kept, :] * np.float64(unit or 1.0)
    if signal.ndim == 3:
        start = _start(variables, options, sfreq)
        recording = join_trials(values, _trial_classes(classes, len(values)), sfreq, start, **details)
    else:
        lines = [signal[index] for index, role in enumerate(roles) if role is Role.MARKER]
        lines += [classes.ravel()] if classes is not None and classes.size == values.shape[1] else []
        markers = code_markers(lines[-1], options.zero_is_marker) if lines else []
        recording = Recording(values, sfreq, markers=tuple(markers), **details)
    left_out = tuple(name for index, name in enumerate(names) if index not in kept)
    return Contents(
        recording, unit, left_out, (*variables.values, *(n.split(".")[-1] for n in variables.values), *names)
    )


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

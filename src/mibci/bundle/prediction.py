"""A bundle's answers for one file: a row for each marked trial, or for each sliding window."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from mibci.bundle import Bundle
from mibci.bundle.marked_trials import check_events, known_channels, marked_trials, no_trials, own_events
from mibci.bundle.reading import check_signal
from mibci.data.datasets.seed import is_session, list_clips, read_labels
from mibci.data.epoching import TrialList
from mibci.data.preprocessing import cut_trials
from mibci.data.readers.options import ReadOptions
from mibci.data.recording import Recording
from mibci.errors import InputError, listing
from mibci.models.decisions import ABSTAINED, decide
from mibci.models.frozen.model import FrozenModel
from mibci.realtime.sliding import SlidingDecoder, decode_recording
from mibci.wording import count

COLUMNS = ("onset", "y_true", "y_pred")


@dataclass(frozen=True, eq=False)
class Predictions:
    """A bundle's answers, one for each trial or window.

    Parameters
    ----------
    model : FrozenModel
        The model that gave them.
    onsets : list of float
        In seconds from the recording's first sample.
    y_true : list of str
        Class names, or empty where there is none.
    probabilities : ndarray of shape (n_rows, n_classes)
        A column for each of the model's classes.
    """

    model: FrozenModel
    onsets: list[float]
    y_true: list[str]
    probabilities: np.ndarray

    @property
    def y_pred(self) -> list[str]:
        """Class names, or empty where the model gave no answer."""
        answered = np.isfinite(self.probabilities).all(axis=1)
        codes = np.where(answered, decide(self.probabilities, self.model.abstains), ABSTAINED)
        return ["" if code == ABSTAINED else self.model.classes[code] for code in codes]

    @property
    def rows(self) -> list[list[Any]]:
        """The table, with its header."""
        body = zip(self.onsets, self.y_true, self.y_pred, self.probabilities.tolist(), strict=True)
        return [[*COLUMNS, *(f"p_{name}" for name in self.model.classes)], *([*first, *p] for *first, p in body)]


def predict(
    bundle: Bundle,
    recording: Recording,
    name: str = "The recording",
    events: Mapping[str, str] | None = None,
    step: float | None = None,
    exclude: tuple[str, ...] = (),
    warn: Callable[[str], None] = lambda _: None,
) -> Predictions:
    """Decode a recording with a bundle, by marked trial or by sliding window.

    Parameters
    ----------
    bundle : Bundle
        The fitted model, from ``load_bundle``.
    recording : Recording
        The signal and its markers, from ``read_file`` or ``from_raw``.
    name : str, default="The recording"
        The file's name, for messages. That of a PhysioNet run also tells what its markers mean.
    events : mapping of str to str, optional
        From marker to class, in place of the bundle's marker map.
    step : float, optional
        Seconds between sliding windows, which then take the place of trials.
    exclude : tuple of str, default=()
        Channels to leave out.
    warn : callable, optional
        Takes each warning. By default they are dropped.

    Returns
    -------
    Predictions

    Raises
    ------
    InputError
        If the model cannot decode this recording, or it has no trial or window.
    """
    chosen = own_events(bundle, recording, name, warn) if events is None else check_events(bundle, events)
    check_signal(bundle, recording, name, warn)
    recording = known_channels(bundle, recording, exclude)
    if step is not None:
        return _slide(bundle, recording, name, chosen, step, warn)
    trials = marked_trials(bundle, recording, chosen)
    if not trials.start:
        raise InputError(no_trials(bundle, recording, chosen, trials, name))
    for reason, n_dropped in trials.dropped.items():
        warn(f"Dropped {count(n_dropped, 'trial')} for {reason}.")
    if not (chosen or bundle.labelled) and (markers := {marker.name for marker in recording.markers} - {""}):
        warn(
            f"y_true is empty, as the bundle does not know the markers {listing(sorted(markers))}. --events maps them."
        )
    model, starts = bundle.model, np.array(trials.start)
    if model.aligned:
        warn(f"The model aligns its input: here by the {len(starts)} trials of this file, and not by a whole session.")
    probabilities = model.probabilities(
        lambda recipe: cut_trials(recording, recipe, starts, model.n_times(recipe.sfreq), name),
        conditions=trials.condition,
    )
    return Predictions(model, trials.onset, trials.label, probabilities)


def _slide(
    bundle: Bundle, recording: Recording, name: str, events: Mapping[str, str], step: float, warn: Callable[[str], None]
) -> Predictions:
    decoder = SlidingDecoder(bundle.model, recording.channels, recording.sfreq, step, name)
    windows = decode_recording(decoder, recording)
    if not windows:
        raise InputError(
            f"{name} has no unbroken {bundle.seconds:g} s, which is the model's window.\nGive a longer recording."
        )
    if restarts := sum(window.fresh for window in windows) - 1:
        warn(f"Decoding started afresh after {count(restarts, 'gap')}, which no window crosses.")
    for caution in bundle.live_differences:
        warn(caution)
    starts = np.array([window.end for window in windows]) - decoder.length
    y_true = [""] * len(windows)
    if events:
        trials = marked_trials(bundle, recording, events, rejecting=False)
        y_true = _classes_at(starts + decoder.length / 2, trials, decoder.length)
    probabilities = np.array([window.probabilities for window in windows])
    return Predictions(bundle.model, (starts / recording.sfreq).tolist(), y_true, probabilities)


def _classes_at(samples: np.ndarray, trials: TrialList, length: int) -> list[str]:
    """The class of the trial that holds each sample. Of trials that overlap, that whose middle is nearest."""
    if not trials.start:
        return [""] * len(samples)
    order = np.argsort(trials.start, kind="stable")
    middles = np.array(trials.start)[order] + length / 2
    nearest = np.searchsorted((middles[1:] + middles[:-1]) / 2, samples)
    inside = np.abs(samples - middles[nearest]) <= length / 2
    return [trials.label[trial] if held else "" for trial, held in zip(order[nearest], inside, strict=True)]


def holds_clips(bundle: Bundle, path: Path) -> bool:
    """Whether to read the file as a session of SEED, in which every clip is a recording of its own.

    A bundle of the user's own files reads a MAT file as it read those, whatever its variables are called.
    """
    return bundle.labelled and bundle.file_format in ("seed", None) and is_session(path)


def predict_clips(
    bundle: Bundle, path: Path, given: Mapping[str, Any], step: float | None, warn: Callable[[str], None]
) -> Predictions:
    """Decode each clip of a session file of SEED.

    Parameters
    ----------
    bundle : Bundle
    path : Path
        The session's MAT file.
    given : mapping
        The user's ``data.*`` keys, of which only ``units`` is allowed.
    step : float or None
        Seconds between sliding windows, which then take the place of trials.
    warn : callable
        Takes each warning, once.

    Returns
    -------
    Predictions
        Onsets count through the clips, laid end to end. ``y_true`` is from the ``label.mat`` beside the file, if any.
    """
    if unused := [f"data.{key}" for key in given if key != "units"]:
        raise InputError(f"{path} is read as SEED is, and takes no {listing(unused)}.\nLeave that out.")
    if bundle.model.aligned:
        raise InputError(
            f"The model aligns its input by a whole session, but the clips of {path.name} are decoded one by one.\n"
            "Export it without alignment, or test it with mibci run."
        )
    own = bundle.read_options if bundle.file_format == "seed" else None
    units = ReadOptions(**given).units or (own and own.units) or 1
    onsets, y_true, probabilities, start, once = [], [], [], 0.0, cache(warn)
    for entry, seconds in list_clips(path, read_labels(path.parent), float(units)):
        found = predict(bundle, entry.read(), entry.name, step=step, warn=once)
        onsets += [round(start + onset, 6) for onset in found.onsets]
        y_true += [entry.label if entry.label in bundle.classes else ""] * len(found.onsets)
        probabilities.append(found.probabilities)
        start += seconds
    return Predictions(bundle.model, onsets, y_true, np.concatenate(probabilities))

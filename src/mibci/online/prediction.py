"""A bundle's answers for one recording: a row for each marked trial, or for each sliding window."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mibci.data.cutting import TrialList
from mibci.data.preprocessing import cut_trials
from mibci.data.recording import Recording
from mibci.errors import InputError, listing
from mibci.models.decisions import ABSTAINED, decide
from mibci.models.portable import Model
from mibci.models.recorded import decode_recording
from mibci.models.sliding import SlidingDecoder
from mibci.online.bundle import Bundle
from mibci.online.bundle.reading import check_signal
from mibci.online.marked_trials import check_events, known_channels, marked_trials, no_trials, own_events

COLUMNS = ("onset", "y_true", "y_pred")


@dataclass(frozen=True, eq=False)
class Predictions:
    """onsets: in seconds from the recording's first sample. y_true, y_pred: class names, or empty for none."""

    model: Model
    onsets: list[float]
    y_true: list[str]
    probabilities: np.ndarray

    @property
    def y_pred(self) -> list[str]:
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
    """events: in place of the bundle's marker map. step: seconds between sliding windows, in place of trials."""
    chosen = own_events(bundle, recording, name, warn) if events is None else check_events(bundle, events)
    check_signal(bundle, recording, name, warn)
    recording = known_channels(bundle, recording, exclude)
    if step is not None:
        return _slide(bundle, recording, name, chosen, step, warn)
    trials = marked_trials(bundle, recording, chosen)
    if not trials.start:
        raise InputError(no_trials(bundle, recording, chosen, trials, name))
    for reason, count in trials.dropped.items():
        warn(f"Dropped {count} trial{'s' * (count > 1)} for {reason}.")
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
        warn(f"Decoding started afresh after {restarts} gap{'s' * (restarts > 1)}, which no window crosses.")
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

"""``eye_movement``: classes that can be decoded from slow activity around the eyes."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from mibci.audit.case import Case
from mibci.audit.finding import Finding, first_few, skipped
from mibci.audit.measurement import ChannelFeatures
from mibci.audit.probe import decode
from mibci.data.channels import channel_key, grid_place
from mibci.data.piece import Piece
from mibci.errors import listing

SLOW_HERTZ = 4.0
FEWEST_POINTS, MOST_POINTS = 3, 16
# Readers file these with the EOG, as electrodes that are kept but not decoded.
_NOT_EYES = re.compile("aux|ecg|ekg|emg", re.IGNORECASE)


def eye_channels(piece: Piece) -> list[str]:
    """EOG, the Fp row and what lies before it, and the outer electrodes of the AF and F rows."""
    places = {name: place for name in piece.eeg if (place := grid_place(name))}
    frontal = [name for name, (column, row) in places.items() if row >= 4 or (row >= 2 and abs(column) >= 4)]
    frontal = frontal or [name for name, (_, row) in places.items() if row >= 3]
    eog = [name for name in piece.facts["eog"] if not _NOT_EYES.search(name)]
    return [*frontal, *(name for name in piece.eeg if "eog" in name.casefold()), *eog]


@dataclass(frozen=True)
class SlowFrontal(ChannelFeatures):
    """Channel keys, and each trial's slow course (n_trials, n_chans, n_points), less its mean."""

    def measure(self, piece: Piece) -> tuple[Any, np.ndarray | None]:
        if not (names := eye_channels(piece)):
            return None, None
        recording, trials = piece.recording, piece.trials
        rows, n_times = [recording.channels.index(name) for name in names], trials.n_times(piece.sfreq)
        # The eyes move at the cue, so a window that starts later is taken back to it.
        lead = 0 if recording.extent or piece.entry.label is not None else max(trials.tmin, 0)
        n_points = int(np.clip(round((lead + trials.seconds) * SLOW_HERTZ) - 1, FEWEST_POINTS, MOST_POINTS))
        offsets = np.arange(-round(lead * piece.sfreq), n_times)
        samples = np.maximum(np.array(trials.start)[:, None] + offsets, 0)
        course = recording.signal[rows][:, samples].transpose(1, 0, 2) @ _smoother(len(offsets), n_points)
        course -= course.mean(axis=-1, keepdims=True)
        return [channel_key(name) for name in names], course.astype(np.float32)


def _smoother(n_times: int, n_points: int) -> np.ndarray:
    """Weights (n_times, n_points) of Hann windows that overlap by half. Next to nothing of a rhythm passes."""
    distance = np.linspace(0, n_points + 1, n_times)[:, None] - np.arange(1, n_points + 1)
    weights = np.where(np.abs(distance) < 1, 1 + np.cos(np.pi * distance), 0)
    return weights / np.maximum(weights.sum(axis=0), 1e-12)


def check(case: Case) -> list[Finding]:
    """Try to decode the classes from slow activity around the eyes."""
    course = SlowFrontal().gather(case.dataset)
    if course is None:
        return [skipped("the recordings share no EOG channel and no frontal one, such as Fp1, AF7 or F7")]
    # A glance has a course that follows the cue. Blinks come at any time, and show only in the amount of activity.
    amount = np.log(course.var(axis=-1, dtype=float) + 1e-30)
    if (evidence := decode(case, [course.reshape(len(course), -1), amount])) is None:
        return [skipped("too few trials have an unbroken signal from the cue to their end")]
    shared = SlowFrontal().common_channels(case.dataset)
    spelling = {channel_key(name): name for piece in case.dataset.pieces for name in eye_channels(piece)}
    channels = [name for key, name in spelling.items() if key in shared]
    visible, exposure, remedy = slow_exposure(case, shared)
    values = {**evidence.values, "channels": channels, "visible_to_model": visible}
    found = f"Activity below {SLOW_HERTZ:g} Hz at {listing(channels, 8)} alone gives {evidence.text}"
    if not evidence.is_clear:
        return [Finding("ok", f"{found}: no clear sign that the eyes follow the class.", values=values)]
    names = case.names(evidence.rows)
    cause = "The eyes probably move with the class."
    if case.design.class_level == "subject":
        cause = "The groups may differ in how they blink or look about, or in a slow response that reaches this far."
        remedy = "Report the score without these channels (data.exclude) beside this one." if visible else remedy
    message = f"{found}, in {first_few(names)}. {cause} {exposure}"
    return [Finding("warning", message, remedy, names, values)]


def slow_exposure(case: Case, keys: list[str]) -> tuple[bool, str, str]:
    """Whether slow activity at these channels reaches the job's model, a sentence that says so, and the remedy."""
    low = (case.job.recipe.band or (None,))[0]
    if low and low >= SLOW_HERTZ:
        remedy = "Keep this band, and do not credit a wide-band model's lead to brain activity."
        return False, f"This model's band starts at {low:g} Hz, which hides the slow part from it.", remedy
    band = f"This model's band starts at {low:g} Hz" if low else "This model has no high-pass filter"
    if set(keys).isdisjoint(map(channel_key, case.dataset.layout(case.job.recipe).channels)):
        sentence = f"{band}. It does not use these channels, but can see what spreads from them to the others."
    else:
        sentence = f"{band}, so it can see this activity and may score by it."
    return True, sentence, "Report the score with 'preprocess.band=[8,30]' beside this one."

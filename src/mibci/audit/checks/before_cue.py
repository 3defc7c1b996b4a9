"""``before_cue``: classes that can be decoded before anyone was told them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mibci.audit.association import best_guess, cross_table, independence_p
from mibci.audit.case import Case, Design
from mibci.audit.finding import Finding, first_few, skipped
from mibci.audit.measurement import ChannelFeatures
from mibci.audit.probe import Evidence, decode
from mibci.data.channels import channel_key
from mibci.data.epoching import labelled_cues
from mibci.data.piece import Piece

# Seconds from the cue. The gap allows for a marker that is a little late, and for filters applied before saving.
START, END, SHORTEST = -1.1, -0.1, 0.2
BANDS = ((1, 7), (7, 14), (14, 30), (30, 45))


@dataclass(frozen=True)
class BeforeCue(ChannelFeatures):
    """Channel keys, and (n_trials, n_chans, n_features): log power in each band, then the level and the slope.

    The samples are cut from the unfiltered recording: a zero-phase filter would carry the response back in time.
    """

    def measure(self, piece: Piece) -> tuple[Any, np.ndarray | None]:
        recording = piece.recording
        start = max(START, recording.extent[0]) if recording.extent else START
        if piece.entry.label is not None or END - start < SHORTEST - 1e-9:
            return None, None
        firsts, length = _cues(piece) + round(start * piece.sfreq), round((END - start) * piece.sfreq)
        begins, ends = recording.stretches.T
        whole = firsts + length <= np.append(-np.inf, ends)[np.searchsorted(begins, firsts, side="right")]
        if not whole.any():
            return None, None
        rows = [recording.channels.index(name) for name in recording.eeg]
        x = np.stack([recording.signal[rows, first : first + length] for first in firsts[whole]], dtype=float)
        features = np.full((len(firsts), len(rows), len(BANDS) + 2), np.nan, np.float32)
        features[whole] = _features(x, piece.sfreq)
        return [channel_key(name) for name in recording.eeg], features


def _cues(piece: Piece) -> np.ndarray:
    """The sample of each row's marker."""
    trials, epoching, recording = piece.trials, piece.epoching, piece.recording
    if not epoching.window:
        return np.round(np.array(trials.onset) * piece.sfreq).astype(int)
    tmin = (recording.extent or (0.0,))[0] if epoching.tmin is None else epoching.tmin
    markers = np.array([sample for sample, _ in labelled_cues(recording, piece.entry, epoching)[0]])
    _, first, trial = np.unique(trials.group, return_index=True, return_inverse=True)
    latest = np.array(trials.start)[first] - round(tmin * piece.sfreq)
    return markers[np.searchsorted(markers, latest, side="right") - 1][trial]


def _features(x: np.ndarray, sfreq: float) -> np.ndarray:
    level, ramp = x.mean(axis=-1), np.linspace(-1, 1, x.shape[-1])
    spectrum = np.fft.rfft((x - level[..., None]) * np.hanning(x.shape[-1]))
    freqs = np.fft.rfftfreq(x.shape[-1], 1 / sfreq)
    powers = [_log_power(spectrum[..., (freqs >= low) & (freqs < high)]) for low, high in BANDS]
    return np.stack([*powers, level - np.median(level, axis=0), x @ ramp], axis=-1)


def _log_power(spectrum: np.ndarray) -> np.ndarray:
    """Each channel's log power once the recording's channels are decorrelated, which sharpens local sources."""
    covariance = np.tensordot(spectrum, spectrum.conj(), axes=((0, 2), (0, 2))).real
    if not covariance.any():
        return np.zeros(spectrum.shape[:2])
    variances, axes = np.linalg.eigh(covariance)
    sharpened = (axes / np.sqrt(variances + 0.05 * variances.mean())) @ axes.T @ spectrum
    return np.log((np.abs(sharpened) ** 2).sum(axis=-1) + 1e-12)


def check(case: Case) -> list[Finding]:
    """Try to decode the classes from the signal before the cue."""
    design = case.design
    if design.class_level != "trial":
        return [skipped(f"each {design.class_level} has one class, so there is no moment before it is known")]
    features = BeforeCue().gather(case.dataset)
    sets = [] if features is None else [part.reshape(len(part), -1) for part in np.split(features, [len(BANDS)], -1)]
    if not sets or (evidence := decode(case, sets)) is None:
        return [skipped(f"the recordings or ready-cut trials hold under {SHORTEST - END:g} s before the cue")]
    if not evidence.is_clear:
        message = f"The signal before the cue gives {evidence.text}: no clear sign of the class."
        return [Finding("ok", message, values=evidence.values)]
    return [_warning(case, evidence, sets)]


def _previous_labels(design: Design) -> np.ndarray:
    """For each row, the class of the trial before it in its recording, or -1."""
    labels, recordings = design.labels[design.trials], design.recording[design.trials]
    return np.where(np.diff(recordings, prepend=-1) == 0, np.roll(labels, 1), -1)[design.units["trial"]]


def _warning(case: Case, evidence: Evidence, sets: list[np.ndarray]) -> Finding:
    design, names = case.design, case.names(evidence.rows)
    message = f"The signal before the cue gives {evidence.text}, in {first_few(names)}."
    remedy = (
        "Check that the markers are not late, and that the files were not filtered backwards in time before saving."
    )
    values: dict[str, Any] = {**evidence.values, "explained_by_order": False}
    previous = _previous_labels(design)
    followers = design.trials[previous[design.trials] >= 0]
    order = cross_table(previous[followers], design.labels[followers])
    if independence_p(order) <= 0.01:
        # Exchanging only trials that follow the same class keeps whatever the previous trial leaves behind.
        beyond = decode(case, sets, [previous])
        explained = beyond is None or not beyond.is_clear
        values |= {"explained_by_order": explained, "from_previous_class": round(best_guess(order), 4)}
        message += (
            f" The order is predictable, as when classes alternate or come in blocks: the previous trial's class gives "
            f"{best_guess(order):.2f}. What lingers from that trial {'can' if explained else 'does not'} explain this."
        )
        if explained:
            remedy = "Present the classes in random order, with more rest. Part of the score may come from the order."
    return Finding("warning", message, remedy, names, values)

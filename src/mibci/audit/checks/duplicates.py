"""``duplicates``: the same signal under two names."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mibci.audit.case import Case
from mibci.audit.check import Check
from mibci.audit.finding import Finding, Severity, first_few, skipped
from mibci.audit.measurement import Measurement
from mibci.audit.processed_copies import FineSpectra, processed_copies
from mibci.data.cleaning.detection import step_of
from mibci.data.piece import Piece, Product
from mibci.data.recording import Recording
from mibci.errors import listing
from mibci.experiment.plan import Plan
from mibci.wording import count

# Suggestions are tried from the best supported. A recording's remaining ones are dropped after this many were wrong.
PATIENCE = 6
_SAMPLE_BITS = 36  # A place in the study is a recording's number, followed by this many bits for the sample.


def find_copies(case: Case) -> np.ndarray | None:
    """Pairs of rows (n, 2) that hold the same signal, the earlier first; ``None`` if there is nothing to compare."""
    pieces = [piece for piece in case.dataset.pieces if piece.trials.trial]
    first_rows = np.cumsum([0, *(len(piece.trials.trial) for piece in pieces)])
    matches = _equal_keys(pieces)
    if matches is None:
        return None
    pairs, wrong = [np.empty((0, 2), int)], np.zeros(len(pieces), int)
    for one, other, shift, samples in _suggestions(matches):
        if wrong[other] >= PATIENCE or pieces[one].sfreq != pieces[other].sfreq:
            continue
        traces = Landmarks().trace(pieces[one]), Landmarks().trace(pieces[other])
        if is_copy(*traces, samples, shift, step_of(pieces[one].sfreq)):
            trials = covering(pieces[one], samples), covering(pieces[other], samples + shift)
            pairs.append(np.column_stack(trials) + first_rows[[one, other]])
        else:
            wrong[other] += 1
    exact = np.concatenate(pairs)
    # A trial that has an exact copy needs no second witness, which might pair three copies in another way.
    others = processed_copies(pieces)
    rows = np.unique(np.concatenate([exact, others[~np.isin(others[:, 1], exact[:, 1])]]), axis=0)
    return rows[rows[:, 0] != rows[:, 1]]


def _equal_keys(pieces: list[Piece]) -> np.ndarray | None:
    """Places (2, n) of each landmark's latest forerunner with the same key, and of the landmark itself."""
    keys = np.concatenate([Landmarks().index(piece)[0] for piece in pieces])
    if not len(keys):
        return None
    keys.sort()
    repeated = np.unique(keys[1:][keys[1:] == keys[:-1]])
    found = [np.empty((2, 0), np.int64)]
    for number, piece in enumerate(pieces if len(repeated) else ()):
        index = Landmarks().index(piece)
        index[1] += number << _SAMPLE_BITS
        found.append(index[:, repeated.take(np.searchsorted(repeated, index[0]), mode="clip") == index[0]])
    keys, places = np.concatenate(found, axis=1)
    order = np.argsort(keys, kind="stable")
    follows = np.flatnonzero(np.diff(keys[order]) == 0)
    return places[np.stack([order[follows], order[follows + 1]])]


def _suggestions(matches: np.ndarray) -> Iterator[tuple[int, int, int, np.ndarray]]:
    """Two recordings, the shift between them, and the first one's landmarks that agree on it; most landmarks first."""
    (one, other), (samples, later) = np.divmod(matches, 1 << _SAMPLE_BITS)
    order = np.lexsort((samples, later - samples, one, other))
    claims, samples = np.column_stack([one, other, later - samples])[order], samples[order]
    edges = np.append(np.flatnonzero(np.diff(claims, axis=0, prepend=-1).any(axis=1)), len(claims))
    for index in np.argsort(-np.diff(edges), kind="stable"):
        first, second, shift = claims[edges[index]].tolist()
        yield first, second, shift, samples[edges[index] : edges[index + 1]]


class Duplicates(Check):
    """The search for copies is done once for a data set, and they are judged for each protocol."""

    def needs(self, plan: Plan) -> list[Product]:
        return [Landmarks(), FineSpectra()]

    def run(self, case: Case) -> list[Finding]:
        if "copies" not in case.design.memory:
            case.design.memory["copies"] = find_copies(case)
        return check(case, case.design.memory["copies"])


def check(case: Case, copies: np.ndarray | None) -> list[Finding]:
    """Judge the ``copies`` that ``find_copies`` found, by the subjects and folds in which they lie."""
    if copies is None:
        return [skipped("the trials are too short or too flat to be recognised")]
    if not len(copies):
        return [Finding("ok", "No recording or trial repeats another.", values={"n_trials": 0})]
    subjects = case.design.units["subject"][copies]
    across = subjects[:, 0] != subjects[:, 1]
    leaking = _on_both_sides(case, copies) & ~across
    findings = []
    if across.any():
        effect = "It is filed under different subjects, who are then not independent."
        findings.append(_finding(case, copies[across], effect, "error"))
    if leaking.any():
        effect = "A fold trains on one copy and tests on the other, which inflates the score."
        findings.append(_finding(case, copies[leaking], effect, "error"))
    if (rest := ~across & ~leaking).any():
        effect = "No fold trains on one copy and tests on the other, but those trials count twice."
        findings.append(_finding(case, copies[rest], effect, "warning"))
    return findings


def _on_both_sides(case: Case, copies: np.ndarray) -> np.ndarray:
    parted = np.zeros(len(copies), bool)
    for fold in case.folds:
        side = np.zeros(len(case.design.labels), np.int8)
        side[fold.known], side[fold.test] = 1, -1
        parted |= side[copies].prod(axis=1) < 0
    return parted


def _finding(case: Case, copies: np.ndarray, effect: str, severity: Severity) -> Finding:
    pairs = [_pair(case, *numbers) for numbers in np.unique(case.design.recording[copies], axis=0)]
    n_trials = len(np.unique(case.design.units["trial"][copies[:, 1]]))
    remedy = "Remove the copies."
    if case.dataset.pieces[case.design.recording[copies[0, 0]]].facts["ready_cut"]:
        remedy += " If they are ready-cut windows that overlap, give whole trials instead, and set data.window."
    message = f"The signal of at least {count(n_trials, 'trial')} occurs twice: {listing(pairs, 3)}. {effect}"
    values = {"n_trials": n_trials, "n_recording_pairs": len(pairs)}
    return Finding(severity, message, remedy, case.names(copies), values)


def _pair(case: Case, one: int, other: int) -> str:
    first, second = (first_few([case.dataset.pieces[number].entry.name]) for number in (one, other))
    return f"within {first}" if one == other else f"in {first} and {second}"


# Distances are in the steps of ``step_of``, so that they span a like time in every recording.
REACH = 16
# Each pair of steps from the landmark gives one bit of its coarse key.
_PLACES = np.delete(np.arange(-REACH, REACH + 1), REACH)
_PAIRS = np.array([(place, other) for gap in (3, 8) for place, other in zip(_PLACES, _PLACES[gap:], strict=False)])
_BLOCK = 1024  # Samples at a time, which then stay in the processor's cache.
_RESOLUTION = 512  # Of the stored trace, per unit of the logarithm.


@dataclass(frozen=True)
class Landmarks(Measurement):
    """One array of bytes: the landmarks' keys, each key's sample, then the trace. Only those in trials are kept."""

    def measure(self, piece: Piece) -> tuple[Any, np.ndarray]:
        step = step_of(piece.sfreq)
        trace = _trace(piece.recording, step)
        samples = _peaks(trace, REACH * step)
        samples = samples[covering(piece, samples) >= 0]
        keys = np.concatenate([_coarse_keys(trace, samples, step), _fine_keys(trace, samples, step)])
        samples = np.tile(samples, 2)
        stored = np.clip(np.round(trace * _RESOLUTION), -32767, 32767).astype(np.int16)
        return len(keys), np.concatenate([part.view(np.uint8) for part in (keys, samples.astype(np.int64), stored)])

    def index(self, piece: Piece) -> np.ndarray:
        """Keys and samples, (2, n_keys)."""
        return self.array(piece)[: 16 * self.values(piece)].view(np.int64).reshape(2, -1).copy()

    def trace(self, piece: Piece) -> np.ndarray:
        return self.array(piece)[16 * self.values(piece) :].view(np.int16)


def _coarse_keys(trace: np.ndarray, samples: np.ndarray, step: int) -> np.ndarray:
    """The pattern of ups and downs, which outlasts heavy rounding."""
    around = trace[samples[:, None, None] + step * _PAIRS]
    return (around[..., 0] > around[..., 1]) @ (1 << np.arange(len(_PAIRS), dtype=np.int64))


def _fine_keys(trace: np.ndarray, samples: np.ndarray, step: int) -> np.ndarray:
    """The low bits of some heights below the peak, which still differ where mains hum sets the whole pattern."""
    places = step * _PLACES[REACH - 6 : REACH + 6]
    depths = np.round((trace[samples, None] - trace[samples[:, None] + places]) * 256).astype(np.int64)
    return (depths % 32) @ (32 ** np.arange(len(places), dtype=np.int64))


def covering(piece: Piece, samples: np.ndarray) -> np.ndarray:
    """For each sample, the place in the recording's trial list of the latest trial that holds it, or -1."""
    starts = np.array(piece.trials.start)
    order = np.argsort(starts, kind="stable")
    latest = order[np.maximum(np.searchsorted(starts[order], samples, side="right") - 1, 0)]
    into = samples - starts[latest]
    return np.where((into >= 0) & (into < piece.trials.n_times(piece.sfreq)), latest, -1)


def _trace(recording: Recording, step: int) -> np.ndarray:
    is_eeg = np.array([name not in recording.eog for name in recording.channels], dtype=float)
    energy = np.zeros(recording.n_times)
    with np.errstate(invalid="ignore", over="ignore"):
        for first in range(0, recording.n_times - step, _BLOCK):
            block = recording.signal[:, first : first + _BLOCK + step]
            slope = np.subtract(block[:, step:], block[:, :-step], dtype=float)
            energy[first : first + slope.shape[1]] = is_eeg @ np.square(slope, out=slope)
    energy[~np.isfinite(energy)] = 0
    # The jump at a break is no feature of the signal.
    energy[np.clip(np.array(recording.breaks, int)[:, None] - np.arange(1, step + 1), 0, len(energy) - 1)] = 0
    return np.log(np.maximum(energy, 1e-60))


def _peaks(trace: np.ndarray, reach: int) -> np.ndarray:
    """The samples that are higher than the ``reach`` before them, and no lower than the ``reach`` after."""
    if len(trace) <= 2 * reach:
        return np.empty(0, int)
    highest, width = trace, 1  # highest[i] is the maximum of trace[i : i + width].
    while width < reach:
        shift = min(width, reach - width)
        highest, width = np.maximum(highest[:-shift], highest[shift:]), width + shift
    middle = trace[reach:-reach]
    return np.flatnonzero((middle > highest[: len(middle)]) & (middle >= highest[reach + 1 :])) + reach


def is_copy(trace: np.ndarray, other: np.ndarray, samples: np.ndarray, shift: int, step: int) -> bool:
    """Whether ``other``, ``shift`` samples later, repeats ``trace`` around these landmarks.

    It must be far closer to the trace than the trace is to itself a little earlier or later. Mains hum, a flicker or a
    smooth signal resemble themselves as well as they resemble another recording, and so do not pass for copies.
    """
    samples = np.unique(samples)
    chosen = samples[:: -(-len(samples) // 6)]
    places = (chosen[:, None] + step * np.arange(-24, 25)).ravel()
    own = trace.take(places, mode="clip").astype(np.float32)
    distance = _spread(other.take(places + shift, mode="clip") - own) + 0.5  # Half a unit of the stored trace.
    needed = distance / (0.35 if len(chosen) > 2 else 0.15)
    stages = (np.arange(step, 8 * step), np.arange(8 * step, 65 * step), -np.arange(step, 65 * step))
    return all(needed < _spread(trace.take(places + lags[:, None], mode="clip") - own).min() for lags in stages)


def _spread(differences: np.ndarray) -> np.ndarray:
    """The interquartile range along the last axis, which neither a change of scale nor a few odd samples move."""
    ordered, quarter = np.sort(differences), differences.shape[-1] // 4
    return ordered[..., -1 - quarter] - ordered[..., quarter]

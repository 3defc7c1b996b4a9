"""``duplicates``: the same signal under two names."""

from collections.abc import Iterator

import numpy as np

from mibci.audit.case import Case
from mibci.audit.finding import Finding, first_few, skipped
from mibci.audit.landmarks import Landmarks, covering, is_copy, step_of
from mibci.data.piece import Piece
from mibci.errors import listing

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
    rows = np.unique(np.concatenate(pairs), axis=0)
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


def check(case: Case, copies: np.ndarray | None) -> list[Finding]:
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
        findings.append(_finding(case, copies[across], effect, is_error=True))
    if leaking.any():
        effect = "A fold trains on one copy and tests on the other, which inflates the score."
        findings.append(_finding(case, copies[leaking], effect, is_error=True))
    if (rest := ~across & ~leaking).any():
        effect = "No fold trains on one copy and tests on the other, but those trials count twice."
        findings.append(_finding(case, copies[rest], effect, is_error=False))
    return findings


def _on_both_sides(case: Case, copies: np.ndarray) -> np.ndarray:
    parted = np.zeros(len(copies), bool)
    for fold in case.folds:
        side = np.zeros(len(case.design.labels), np.int8)
        side[fold.known], side[fold.test] = 1, -1
        parted |= side[copies].prod(axis=1) < 0
    return parted


def _finding(case: Case, copies: np.ndarray, effect: str, is_error: bool) -> Finding:
    pairs = [_pair(case, *numbers) for numbers in np.unique(case.design.recording[copies], axis=0)]
    count = len(np.unique(case.design.units["trial"][copies[:, 1]]))
    windows = " If they are ready-cut windows that overlap, give whole trials instead, and set data.window."
    return Finding(
        "error" if is_error else "warning",
        f"The signal of at least {count} trial{'s' * (count > 1)} occurs twice: {listing(pairs, 3)}. {effect}",
        "Remove the copies." + windows * case.dataset.pieces[case.design.recording[copies[0, 0]]].facts["ready_cut"],
        case.names(copies),
        {"n_trials": count, "n_recording_pairs": len(pairs)},
    )


def _pair(case: Case, one: int, other: int) -> str:
    first, second = (first_few([case.dataset.pieces[number].entry.name]) for number in (one, other))
    return f"within {first}" if one == other else f"in {first} and {second}"

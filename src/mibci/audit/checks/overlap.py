"""``overlap``: training and test windows that share samples, or come from one trial."""

import numpy as np

from mibci.audit.case import Case
from mibci.audit.finding import Finding, first_few

# Shorter than a sample at any rate, and longer than the rounding error of a time.
_SLACK_SECONDS = 1e-6


def check(case: Case) -> list[Finding]:
    """Look for trials and samples that are in both training and test."""
    findings = [finding for finding in (_divided_trials(case), _sharing(case)) if finding]
    clean = "No test trial shares a sample or a cue with a training trial."
    return findings or [Finding("ok", clean, values={"n_overlapping": 0})]


def _divided_trials(case: Case) -> Finding | None:
    # A subject's labelled recording counts as one trial. If it is not cut into windows, dividing it is a confound.
    of_subjects = case.design.class_level == "subject"
    windowed = not of_subjects or any(piece.epoching.window for piece in case.dataset.pieces)
    if not windowed or not (divided := case.divided("trial")).any():
        return None
    count, names = len(np.unique(case.design.units["trial"][divided])), case.names(divided)
    message = (
        f"{count} trials or labelled recordings have windows in both training and test, in {first_few(names)}. "
        "A model can score by recognising the trial."
    )
    protocol = "leave_pair_out" if of_subjects else "within_subject"
    remedy = f"Use a protocol that keeps a trial's windows together, such as {protocol} or cross_subject."
    return Finding("error", message, remedy, names, {"n_divided_trials": count})


def _shared_seconds(case: Case) -> np.ndarray:
    """For each row, the most that it shares with one training row while it is tested."""
    start, stop = (case.dataset.table[column].to_numpy() for column in ("start", "stop"))
    # Lay the recordings end to end. A recording's rows are equally long, so the nearest start overlaps most.
    times, lengths = start + case.design.recording * (stop.max() + 1), stop - start
    shared, order = np.zeros(len(times)), np.argsort(times)
    if (lengths[order][:-1] - np.diff(times[order]) <= _SLACK_SECONDS).all():
        return shared
    for fold in case.folds:
        known, tested = np.sort(times[fold.known]), times[fold.test]
        nearest = known.take(np.searchsorted(known, tested) + np.array([[-1], [0]]), mode="clip")
        shared[fold.test] = np.maximum(shared[fold.test], lengths[fold.test] - np.abs(nearest - tested).min(axis=0))
    return np.where(shared > _SLACK_SECONDS, shared, 0)


def _sharing(case: Case) -> Finding | None:
    if not (shared := _shared_seconds(case)).any():
        return None
    count, names = int(np.count_nonzero(shared)), case.names(shared > 0)
    n_tested = len(np.unique(np.concatenate([fold.test for fold in case.folds])))
    return Finding(
        "error" if count >= n_tested / 2 else "warning",
        f"{count} of {n_tested} test trials share up to {shared.max():.3g} s of signal with a training trial, in "
        f"{first_few(names)}.",
        "Shorten the span from data.tmin to data.tmax to the time between markers, or use protocol=cross_run.",
        names,
        {"n_overlapping": count, "n_tested": n_tested, "seconds": round(float(shared.max()), 4)},
    )

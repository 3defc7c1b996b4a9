"""``label_channel``: a decoded channel that carries the class, as a trigger or an online classifier's output does."""

import math
from collections.abc import Iterator

import numpy as np

from mibci.audit.case import Case
from mibci.audit.checks.signal import SignalFaults
from mibci.audit.finding import ALPHA, Finding, first_few
from mibci.data.channels import channel_key
from mibci.errors import listing

# The area under the ROC curve that makes a channel a label. One that mostly holds its value is no EEG, and needs less.
PERFECT, STEPWISE = 0.99, 0.65
# Rhythms can separate classes perfectly too, as alpha does closed eyes, but not by this ratio of amplitudes.
BEYOND_EEG = 10.0
# Where the class changes less often than this, an electrode's drift separates the classes. That is for ``confound``.
LEAST_CHANGES = 0.15
_SIZE = 2  # The log slope's place among the features of ``SignalFaults``.


def check(case: Case) -> list[Finding]:
    """Ask of each decoded channel whether its level or its amplitude alone tells a class from the others."""
    design, channels = case.design, case.dataset.layout(case.job.recipe).channels
    features, stepwise = _gather(case, channels)
    units = design.first_rows(design.class_level)
    if design.class_level != "trial" or len(units) < len(features):
        features = _means(features, design.units[design.class_level])
    places = np.arange(len(units))
    subjects = design.units["subject"][units]
    groups = [places[subjects == subject] for subject in np.unique(subjects)] if subjects.any() else []
    groups = [group for group in (*groups, places) if np.ptp(design.labels[units[group]])]
    alpha = ALPHA / (features[0].size * max(len(groups), 1) * (design.n_classes if design.n_classes > 2 else 1))
    found: dict[str, float] = {}
    concerned = np.zeros(len(units), bool)
    for group in groups:
        rows = units[group]
        steps = stepwise[np.unique(design.recording[rows])].mean(axis=0) >= 0.5
        for channel, area in _telling(features[group], design.labels[rows], steps, alpha):
            found[channels[channel]] = max(area, found.get(channels[channel], 0))
            concerned[group] |= group is not places or not concerned.any()
    if not found:
        return [Finding("ok", "No single channel's level or amplitude gives the class away.")]
    names = case.names(np.flatnonzero(concerned[design.units[design.class_level]]))
    message = (
        f"{'Each of the channels' if len(found) > 1 else 'Channel'} {listing(found, 8)} alone tells the class "
        f"(ROC-AUC {max(found.values()):.2f}), in {first_few(names)}. EEG does not do that: it is probably a trigger, "
        "a classifier's output, crosstalk or gaze."
    )
    remedy = f"Add 'data.exclude=[{','.join(found)}]', and run the study again."
    return [Finding("error", message, remedy, names, {"roc_auc": {name: round(a, 4) for name, a in found.items()}})]


def _gather(case: Case, channels: tuple[str, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The features (n_rows, n_chans, 3) of the decoded channels, and which are stepwise (n_recordings, n_chans)."""
    keys, pieces, parts = [channel_key(name) for name in channels], case.dataset.pieces, []
    stepwise = np.zeros((len(pieces), len(keys)), bool)
    for number, piece in enumerate(pieces):
        if piece.trials.trial:
            own = {channel_key(name): index for index, name in enumerate(piece.eeg)}
            # A spare electrode that preprocess.channels names was not measured, and gets zeros.
            padded = np.pad(SignalFaults().array(piece), ((0, 0), (0, 1), (0, 0)))
            parts.append(padded[:, [own.get(key, -1) for key in keys]])
            steps = set(map(channel_key, SignalFaults().values(piece).get("stepwise", ())))
            stepwise[number] = [key in steps for key in keys]
    return np.concatenate(parts), stepwise


def _means(features: np.ndarray, units: np.ndarray) -> np.ndarray:
    order = np.argsort(units, kind="stable")
    sizes = np.bincount(units)
    return np.add.reduceat(features[order], np.cumsum(sizes) - sizes) / sizes[:, None, None]


def _telling(x: np.ndarray, labels: np.ndarray, stepwise: np.ndarray, alpha: float) -> Iterator[tuple[int, float]]:
    """Each channel with a feature that separates some class from the rest, and its area under the ROC curve."""
    interleaved = np.mean(np.diff(labels) != 0) >= LEAST_CHANGES
    centred, spread = x - x.mean(axis=0), x.std(axis=0)
    classes = np.unique(labels)
    for own in (labels == label for label in classes[: 1 if len(classes) == 2 else None]):
        gap = np.abs(centred[own].mean(axis=0) - centred[~own].mean(axis=0))
        # Ranking is the slow part, so it is kept for the features that could pass.
        possible = (gap > np.where(stepwise, 0.2, 1.0)[:, None] * spread) & (spread > 1e-9 * np.abs(x).max(axis=0))
        possible[~stepwise, _SIZE] &= gap[~stepwise, _SIZE] >= math.log(BEYOND_EEG)
        possible[~stepwise, :_SIZE] &= interleaved
        for channel, feature in np.argwhere(possible):
            area, p = _rank_test(x[:, channel, feature], own)
            if area >= (STEPWISE if stepwise[channel] else PERFECT) and p <= alpha:
                yield int(channel), area


def _rank_test(x: np.ndarray, own: np.ndarray) -> tuple[float, float]:
    """The area under the ROC curve, in whichever direction is larger, and the p of Mann and Whitney's test."""
    ordered, n, k = np.sort(x), len(x), int(own.sum())
    ranks = (np.searchsorted(ordered, x) + np.searchsorted(ordered, x, side="right") - n) / 2
    excess = abs(float(ranks[own].sum()))
    if (area := 0.5 + excess / (k * (n - k))) == 1:  # The normal approximation is far too cautious here.
        return area, 2 / math.comb(n, k)
    return area, math.erfc(excess / math.sqrt(2 * k * (n - k) / (n - 1) * ranks.var()))

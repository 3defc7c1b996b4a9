"""``label_channel``: a decoded channel that carries the class, as a trigger or an online classifier's output does."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mibci.audit.case import Case
from mibci.audit.checks.eye_movement import slow_exposure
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
# A potential fades over the scalp: some other channel has this share of it, and yet does not give the class away.
FADED = 1 / 3
_SIZE = 2  # The log slope's place among the features of ``SignalFaults``.


class _Telling(NamedTuple):
    """A channel that tells the class of some units, with its ROC-AUC, and whether that is by a fading potential."""

    channel: str
    area: float
    fades: bool
    units: np.ndarray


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
    found: list[_Telling] = []
    for group in groups:
        first = units[group]
        steps = stepwise[np.unique(design.recording[first])].mean(axis=0) >= 0.5
        for channel, area, fades in _telling(features[group], design.labels[first], steps, alpha):
            found.append(_Telling(channels[channel], area, fades, group))
    kinds = [[each for each in found if each.fades == fades] for fades in (False, True)]
    findings = [_finding(case, kind) for kind in kinds if kind]
    return findings or [Finding("ok", "No single channel's level or amplitude gives the class away.")]


def _finding(case: Case, found: list[_Telling]) -> Finding:
    """An error for channels that carry the class, or a warning for a slow potential that follows it."""
    unit_of_row, areas = case.design.units[case.design.class_level], dict[str, float]()
    for each in found:
        areas[each.channel] = max(each.area, areas.get(each.channel, 0))
    # All recordings are named only if no single subject shows it.
    n_units = len(np.unique(unit_of_row))
    own = [each.units for each in found if len(each.units) < n_units]
    names = case.names(np.flatnonzero(np.isin(unit_of_row, np.concatenate(own or [found[0].units]))))
    values = {"roc_auc": {name: round(area, 4) for name, area in areas.items()}}
    message = (
        f"{'Each of the channels' if len(areas) > 1 else 'Channel'} {listing(areas, 8)} alone tells the class "
        f"(ROC-AUC {max(areas.values()):.2f}), in {first_few(names)}."
    )
    if not found[0].fades:
        message += " EEG does not do that: it is probably a trigger, a classifier's output, crosstalk or gaze."
        remedy = f"Add 'data.exclude=[{','.join(areas)}]', and run the study again."
        return Finding("error", message, remedy, names, values)
    _, exposure, remedy = slow_exposure(case, [channel_key(name) for name in areas])
    message += f" It is a slow potential that fades over other channels, as that of gaze does. {exposure}"
    return Finding("warning", message, f"Rule out crosstalk from a trigger line. {remedy}", names, values)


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


def _telling(
    x: np.ndarray, labels: np.ndarray, stepwise: np.ndarray, alpha: float
) -> Iterator[tuple[int, float, bool]]:
    """Each channel with a feature that separates some class from the rest, its ROC-AUC, and whether that fades."""
    interleaved = np.mean(np.diff(labels) != 0) >= LEAST_CHANGES
    centred, spread = x - x.mean(axis=0), x.std(axis=0)
    classes = np.unique(labels)
    for own in (labels == label for label in classes[: 1 if len(classes) == 2 else None]):
        gap = np.abs(centred[own].mean(axis=0) - centred[~own].mean(axis=0))
        # Ranking is the slow part, so it is kept for the features that could pass.
        possible = (gap > np.where(stepwise, 0.2, 1.0)[:, None] * spread) & (spread > 1e-9 * np.abs(x).max(axis=0))
        possible[~stepwise, _SIZE] &= gap[~stepwise, _SIZE] >= math.log(BEYOND_EEG)
        possible[~stepwise, :_SIZE] &= interleaved
        area, p = np.zeros(gap.shape), np.ones(gap.shape)
        for channel, feature in np.argwhere(possible):
            area[channel, feature], p[channel, feature] = _rank_test(x[:, channel, feature], own)
        passes = (area >= np.where(stepwise, STEPWISE, PERFECT)[:, None]) & (p <= alpha)
        weaker = np.where((p <= alpha) & ~passes & ~stepwise[:, None], gap, 0).max(axis=0)
        fades = (weaker >= FADED * gap) & ~stepwise[:, None]
        fades[:, _SIZE] = False
        for channel, feature in np.argwhere(passes):
            yield int(channel), float(area[channel, feature]), bool(fades[channel, feature])


def _rank_test(x: np.ndarray, own: np.ndarray) -> tuple[float, float]:
    """The area under the ROC curve, in whichever direction is larger, and the p of Mann and Whitney's test."""
    ordered, n, k = np.sort(x), len(x), int(own.sum())
    ranks = (np.searchsorted(ordered, x) + np.searchsorted(ordered, x, side="right") - n) / 2
    excess = abs(float(ranks[own].sum()))
    if (area := 0.5 + excess / (k * (n - k))) == 1:  # The normal approximation is far too cautious here.
        return area, 2 / math.comb(n, k)
    return area, math.erfc(excess / math.sqrt(2 * k * (n - k) / (n - 1) * ranks.var()))

"""What the user should know of a study before its subjects are compared."""

from collections.abc import Iterator
from dataclasses import fields

import numpy as np

from mibci.data.trials import Trials
from mibci.errors import InputError, listing
from mibci.features.erp.averaging import ALL, Average, SubjectRows, by_subject
from mibci.features.erp.measures import ErpFeatures


def remarks(summary: Average, trials: Trials) -> list[str]:
    """Raises InputError if the subjects cannot be compared by ``summary`` at all."""
    n_classes = trials.table.groupby("subject", sort=False)["label"].nunique()
    if mixed := n_classes.index[n_classes > 1].tolist():
        raise InputError(
            "This method classifies whole subjects, so each needs one class, such as patient or control, but subject "
            f"{listing(mixed, 5)} has trials of several.\n"
            "Give each subject their group with data.labels, or use model=xdawn_ts to classify single trials."
        )
    conditions = trials.table["condition"].to_numpy(object)
    summary = summary.for_study(conditions)
    subjects = by_subject(summary, trials)
    counts = np.array(
        [list(map(len, summary.chosen(conditions[subjects.owner == place]))) for place in range(len(subjects.names))]
    )
    found = [*_missing(summary, subjects, counts, trials)]
    if not any(conditions):
        found.append(
            "No marker names these trials. Unless the recordings are cut at the stimulus already, set data.events, "
            "as in 'data.events={1:High,2:Low}': otherwise the averages are no evoked responses."
        )
    if unused := sorted(set(conditions) - set(summary.condition)) if summary.condition != ALL else []:
        used, others = listing(summary.condition), listing(name or "unnamed ones" for name in unused)
        found.append(f"Only trials of {used} are used, and not {others}; model.condition chooses.")
    if isinstance(summary, ErpFeatures):
        found += [*_edges(summary, trials), *_lengths(summary, counts.sum(axis=1))]
    return found


def averaging_of(summary: Average) -> Average:
    """The average on which ``summary`` measures."""
    return Average(**{item.name: getattr(summary, item.name) for item in fields(Average)})


def _missing(summary: Average, subjects: SubjectRows, counts: np.ndarray, trials: Trials) -> Iterator[str]:
    unknown = np.isnan(subjects.values).reshape(len(subjects.names), -1)
    names, lost, absent = np.array(subjects.names), unknown.all(axis=1), (counts == 0).any(axis=1)
    conditions = f"no trial of {' or '.join(summary.condition)}"
    artifacts = "no trial left once those that are flat, or half beyond model.threshold, are dropped"
    for label in np.unique(subjects.labels):
        if lost[members := subjects.labels == label].all():
            group = trials.layout.classes[label]
            if absent[members].all():
                raise InputError(f"Each subject of the group {group} has {conditions}.\nSet model.condition={ALL}.")
            raise InputError(
                f"The subjects of the group {group} have {artifacts}.\nCheck data.units. Remove an offset with "
                "'preprocess.band=[0.1,30]', or raise model.threshold, in microvolts."
            )
    for who, cause in ((lost & absent, conditions), (lost & ~absent, artifacts)):
        if who.any():
            yield (
                f"Subject {listing(names[who], 8)} has {cause}, and so no values. A model abstains on them, which "
                "counts as wrong; data.subjects can leave them out."
            )
    if (partly := unknown.any(axis=1) & ~lost).any():
        yield (
            f"Subject {listing(names[partly], 8)} lacks some channels' values, as they are flat or mostly artifact. "
            "No missing value is taken as 0, or filled in by its group."
        )


def _edges(features: ErpFeatures, trials: Trials) -> Iterator[str]:
    if features.measures == ("entropy",):
        return
    peaks = features.peaks(by_subject(averaging_of(features), trials).values, trials.layout)
    share = peaks.on_edge.sum(axis=(0, 1)) / np.isfinite(peaks.amplitude).sum(axis=(0, 1)).clip(1)
    if often := [f"{name} ({part:.0%})" for name, part in zip(features.windows, share, strict=True) if part >= 0.25]:
        yield (
            f"Many peaks lie on the edge of their window, and so may be slopes: {listing(often)}. "
            "model.windows moves the windows."
        )


def _lengths(features: ErpFeatures, n_trials: np.ndarray) -> Iterator[str]:
    n_trials = n_trials[n_trials > 0]
    if "entropy" in features.measures and n_trials.min() < n_trials.max():
        yield (
            f"Entropy depends on the length of the signal, and subjects have {n_trials.min()} to {n_trials.max()} "
            "trials. model.n_trials can give all the same number."
        )

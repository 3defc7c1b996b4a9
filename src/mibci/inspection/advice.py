"""Settings that would decode what a survey found."""

import math
import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from mibci.data.cutting import DEFAULT_SECONDS, DEFAULT_TMIN
from mibci.data.datasets.files.source import Files
from mibci.data.recording import marker_key
from mibci.inspection.survey import Summary, Survey

MISSING = "???"  # Hydra's mark for a value that must be given.
MOST_CLASSES, USUAL_FOLDS, FEWEST_TRIALS = 12, 5, 3


@dataclass
class Advice:
    """data: ``data.*`` settings. other: further overrides. remarks: what the user should check or supply."""

    data: dict[str, Any]
    other: dict[str, Any] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)


def advise(survey: Survey) -> Advice:
    source, usual = survey.source, Files()
    given = {item.name: getattr(source, item.name) for item in fields(Files) if item.init}
    changed = {key: value for key, value in given.items() if value not in (getattr(usual, key), [])}
    advice = Advice({"root": None, **changed} | {"root": str(Path(source.root or "").expanduser().absolute())})
    _declare(survey, advice)
    _choose_classes(survey, advice)
    _reconcile(survey, advice)
    _choose_folds(survey, advice)
    return advice


def _declare(survey: Survey, advice: Advice) -> None:
    for key, guess in {key: guess for item in survey.recordings for key, guess in item.needs.items()}.items():
        advice.data[key] = MISSING if guess is None else guess
        remark = f"Replace {MISSING} in data.{key}: a file does not state it." if guess is None else None
        advice.remarks.append(remark or f"data.{key} is a guess. Check it.")
    if survey.unreadable:
        advice.data["skip"] = [*survey.source.skip, *(str(item.name) for item, _ in survey.unreadable)]
    starts = [re.match(r"([A-Za-z]+[-_]?)(\d+)(\D?)", item.found.name.name) for item in survey.recordings]
    parts = [match.groups() for match in starts if match and match[1].rstrip("-_").casefold() in ("s", "p", "subject")]
    loose = all(item.found.place.origin == "none" for item in survey.recordings)
    if loose and len(parts) == len(starts) and len({number for _, number, _ in parts}) > 1:
        pattern = f"{parts[0][0]}{{subject}}{parts[0][2]}*"
        advice.remarks.append(f"The names seem to hold subjects. If so, add 'data.pattern={pattern}'.")


def likely_classes(counts: dict[str, int]) -> list[str]:
    """The markers that look like classes: not rare, and not one that comes with every trial of the others."""
    names = [name for name, count in counts.items() if count >= max(2, 0.03 * max(counts.values()))]
    names = sorted(names if len(names) > 1 else counts, key=lambda name: -counts[name])[:MOST_CLASSES]
    while len(names) > 2:
        rarer = [counts[name] for name in names if counts[name] < 0.8 * counts[names[0]]]
        if len(rarer) < 2 or abs(sum(rarer) / counts[names[0]] - 1) > 0.1:
            break
        names.pop(0)
    return [name for name in counts if name in names]


def _choose_classes(survey: Survey, advice: Advice) -> None:
    source, recordings = survey.source, survey.recordings
    ready_cut = all(item.extent for item in recordings)
    if any(item.found.place.label is not None for item in recordings):
        if not (ready_cut or source.window or source.tmax):
            advice.data["window"] = 2
        return
    if source.events is None:
        names = list(survey.events) if ready_cut else likely_classes(survey.events)
        if len(names) < 2:
            advice.data["events"] = MISSING
            advice.remarks.append(
                "There are too few kinds of marker for classes. Set data.marker or add an events file; or, in place "
                "of data.events, give whole recordings a class with {label} in data.pattern, or with data.labels."
            )
            return
        advice.data["events"] = {name: name for name in names}
        advice.remarks.append("data.events maps each marker to a class. Check the choice, and rename the classes.")
    if source.tmax is None and not ready_cut:
        tmin, tmax = _span(recordings, advice.data["events"])
        advice.data["tmin"] = tmin if source.tmin is None else source.tmin
        advice.data["tmax"] = round(advice.data["tmin"] + tmax - tmin, 6)
        advice.remarks.append("data.tmin and data.tmax fit the spacing of the markers. Set them to suit your task.")


def _span(recordings: list[Summary], events: dict[str, str]) -> tuple[float, float]:
    """A span that ends before the next trial starts."""
    gaps = [
        gap / item.sfreq
        for item in recordings
        if item.sfreq and not item.extent
        for gap in np.diff([sample for sample, name in item.markers if marker_key(name, events)])
    ]
    spacing = float(np.quantile(gaps, 0.1)) if gaps else math.inf
    if extents := [item.extent for item in recordings if item.extent]:
        return max(first for first, _ in extents), min(last for _, last in extents)
    if spacing >= DEFAULT_TMIN + DEFAULT_SECONDS:
        return DEFAULT_TMIN, DEFAULT_TMIN + DEFAULT_SECONDS
    return 0, max(math.floor(spacing * 2) / 2, 0.8)  # An evoked response needs 0.8 s, even if the next cue is sooner.


def _reconcile(survey: Survey, advice: Advice) -> None:
    rates = {item.sfreq for item in survey.recordings if item.sfreq}
    if len(rates) > 1:
        advice.other["preprocess.sfreq"] = min(rates)
    if rates and min(rates) <= 60:
        advice.other["preprocess.band"] = [1, round(0.4 * min(rates), 1)]
    uneven = list(survey.uneven_channels)
    if uneven and set(survey.recordings[0].channels) <= set(uneven):
        advice.remarks.append("The recordings share no channel. Choose some of them with data.pattern.")
    elif uneven:
        advice.data["exclude"] = list(dict.fromkeys([*survey.source.exclude, *uneven]))


def _choose_folds(survey: Survey, advice: Advice) -> None:
    """Five folds within each subject need five trials of each class."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for item in survey.recordings:
        counts[item.found.place.subject].update(_classes(item, advice.data))
    if MISSING in advice.data.values():
        return
    fewest = min((min(own.values()) for own in counts.values() if len(own) > 1), default=0)
    if len(counts) > 1 and (fewest < FEWEST_TRIALS or any(len(own) == 1 for own in counts.values())):
        advice.other["protocol"] = "cross_subject"
        if all(len(own) == 1 for own in counts.values()):
            advice.remarks.append("Each subject has one class, so whole subjects are held out.")
    elif fewest < FEWEST_TRIALS:
        advice.remarks.append("There are too few trials to cross-validate: each class needs at least three.")
    elif fewest < USUAL_FOLDS:
        advice.other["protocol.n_folds"] = fewest


def _classes(item: Summary, data: dict[str, Any]) -> list[str]:
    """The class of each trial that fits into a recording, or the recording's own."""
    if item.found.place.label is not None:
        return [item.found.place.label]
    events = data["events"] if isinstance(data.get("events"), dict) else {}
    reach = 0 if item.extent else data.get("tmax", 0) * (item.sfreq or 0)
    keys = [marker_key(name, events) for sample, name in item.markers if item.extent or sample + reach <= item.n_times]
    return [events[key] for key in keys if key]

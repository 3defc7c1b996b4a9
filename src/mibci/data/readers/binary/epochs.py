"""Ready-cut trials that MNE opens: its own epochs, and EEGLAB's."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mibci.data.readers.contents import SEVERAL_SUBJECTS
from mibci.data.readers.markers import is_flagged, names_rejection, with_rejected_trials
from mibci.data.readers.options import ReadOptions
from mibci.data.readers.roles import Role, same_name, words
from mibci.data.recording import Marker, Recording, join_trials, marker_text
from mibci.errors import listing

Events = list[list[Any]]  # For each epoch, a value for each of its events.


def from_epochs(epochs: Any, path: Path, roles: list[Role], options: ReadOptions) -> tuple[Recording, tuple[str, ...]]:
    """The trials as a recording, and the further names that ``data.marker`` can take."""
    kept = [index for index, role in enumerate(roles) if role in (Role.EEG, Role.EXTRA)]
    names = {code: name for name, code in epochs.event_id.items()}
    classes = [[names[code]] for code in epochs.events[:, 2]]
    metadata = {} if epochs.metadata is None else epochs.metadata
    notes = [SEVERAL_SUBJECTS] if "subject" in metadata and metadata["subject"].nunique() > 1 else []
    flags = [list(map(is_flagged, metadata[column])) for column in metadata if names_rejection(words(str(column)))]
    sources = tuple(map(str, metadata))
    if options.marker in metadata:
        classes = [[str(value)] for value in metadata[options.marker]]
    if path.suffix == ".set":
        fields, flags = _eeglab_fields(path, len(classes))
        sources = tuple(fields)
        if "type" in fields and "latency" in fields:
            chosen = next((name for name in fields if options.marker and same_name(name, options.marker)), "type")
            classes, notes = _time_locked(fields[chosen], fields["latency"], epochs.info["sfreq"])
    recording = join_trials(
        epochs.get_data(kept) * 1e6,
        [found[0] for found in classes],
        epochs.info["sfreq"],
        epochs.tmin,
        channels=tuple(epochs.ch_names[index] for index in kept),
        eog=tuple(epochs.ch_names[index] for index in kept if roles[index] is Role.EXTRA),
        notes=tuple(notes),
    )
    recording = with_rejected_trials(recording, np.any(flags, axis=0) if flags else [])
    further = [Marker(cue.sample, n) for cue, found in zip(recording.markers, classes, strict=True) for n in found[1:]]
    return replace(recording, markers=(*recording.markers, *further)), sources


def _eeglab_fields(path: Path, n_trials: int) -> tuple[dict[str, Events], list[list[bool]]]:
    """Each field's values for the events of each epoch, which MNE joins into one name; and the marks for rejection."""
    from pymatreader import read_mat

    stored = read_mat(path, variable_names=["EEG", "epoch", "reject"])
    stored = stored.get("EEG", stored)
    epoch, reject = stored.get("epoch"), stored.get("reject")
    if isinstance(epoch, list) and epoch:
        epoch = {key: [item[key] for item in epoch] for key in epoch[0]}
    fields = {
        key.removeprefix("event"): [np.ravel(np.array(item, object)).tolist() for item in value]
        for key, value in (epoch if isinstance(epoch, dict) else {}).items()
        if key.startswith("event") and key != "event" and len(value) == n_trials
    }
    marks = [value for key, value in (reject if isinstance(reject, dict) else {}).items() if _is_trial_mark(key)]
    return fields, [np.ravel(mark).astype(bool).tolist() for mark in marks if np.size(mark) == n_trials]


def _is_trial_mark(key: str) -> bool:
    return key.removeprefix("ica") in ("rejmanual", "rejthresh", "rejconst", "rejjp", "rejkurt", "rejfreq", "rejglobal")


def _time_locked(values: Events, latencies: Events, sfreq: float) -> tuple[list[list[str]], list[str]]:
    """The names of each epoch's events at time 0, or else of those nearest to it, and a note on the others."""
    classes, others = [], Counter[str]()
    for own, times in zip(values, latencies, strict=True):
        distances = np.abs(np.array(times, float))
        locked = distances <= distances.min(initial=np.inf) + 500 / sfreq  # Latencies are in milliseconds.
        names = list(map(marker_text, own))
        classes.append(list(dict.fromkeys(name for name, used in zip(names, locked, strict=False) if used)) or [""])
        others.update(name for name, used in zip(names, locked, strict=False) if not used)
    unused = listing(f"{name} ({count})" for name, count in others.items())
    return classes, [f"Each epoch has the class of its event at time 0. Not used: {unused}."] if others else []

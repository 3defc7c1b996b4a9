"""Which trials a new recording has for a bundle, and of what class."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace

from mibci.bundle import Bundle
from mibci.data.channels import channel_key, renamed_like
from mibci.data.datasets.physionet import run_events
from mibci.data.epoching import Epoching, TrialList, list_trials, without_excluded
from mibci.data.recording import Entry, Recording, marker_key
from mibci.errors import InputError, listing, nearest


def check_events(bundle: Bundle, events: object) -> dict[str, str]:
    """A marker map that the user gives."""
    checked = dict(Epoching(events=events).events or {})  # type: ignore[arg-type]
    known = _meanings(bundle)
    for marker, name in checked.items():
        if name not in known:
            raise InputError(
                f"The marker {marker} is mapped to {name}, which the bundle does not know.{nearest(name, known)}\n"
                f"Map markers to: {listing(known, 30)}."
            )
    return checked


def _meanings(bundle: Bundle) -> tuple[str, ...]:
    return bundle.conditions or bundle.classes


def own_events(bundle: Bundle, recording: Recording, name: str, warn: Callable[[str], None]) -> dict[str, str]:
    """The bundle's marker map. Where that fits no marker: the file's known one, or markers named like the classes."""
    markers, known, meant = {marker.name for marker in recording.markers}, _meanings(bundle), run_events(name)
    if any(marker_key(marker, bundle.events) is not None for marker in markers):
        trained = [events for file in bundle.provenance.get("files", ()) if (events := run_events(file["name"]))]
        if meant and trained and meant not in trained:
            warn(
                f"In PhysioNet's {name}, T1 and T2 mean {' and '.join(meant.values())}, but in the training runs they "
                f"meant {' and '.join(trained[0].values())}. y_true follows the bundle's map, and so is wrong."
            )
        return bundle.events
    if meant and set(meant.values()) <= set(known):
        return meant
    return {} if bundle.labelled and not bundle.conditions else {name: name for name in known if name in markers}


def known_channels(bundle: Bundle, recording: Recording, exclude: tuple[str, ...]) -> Recording:
    """Under the training names, and without the EEG channels that training lacked, which could have a trial dropped."""
    trained = (*bundle.eeg, *bundle.channels)
    names = dict(zip(recording.channels, renamed_like(recording.channels, trained), strict=True))
    recording = replace(recording, channels=tuple(names.values()), eog=tuple(names[name] for name in recording.eog))
    eeg = {channel_key(name) for name in trained}
    others = [name for name in recording.channels if channel_key(name) not in eeg]
    excluded = {
        channel_key(name): name for name in (*exclude, *bundle.cutting.exclude, *set(others) - {*recording.eog})
    }
    scalp = {channel_key(name) for name in bundle.eeg}
    eog = tuple(name for name in recording.channels if channel_key(name) not in scalp)
    if len(eog) == len(recording.channels):  # Only spare electrodes are decoded, and the others were not recorded.
        eog = tuple(others)
    return without_excluded(replace(recording, eog=eog), Epoching(exclude=tuple(excluded.values())))


def marked_trials(bundle: Bundle, recording: Recording, events: Mapping[str, str], rejecting: bool = True) -> TrialList:
    """The recording's trials, epoched as the training trials were. A class that is not known is the empty text."""
    model, rule = bundle.model, replace(bundle.cutting, events=events or None)
    if rule.tmax is None and not rule.window:  # The span was that of ready-cut trials, or the default.
        rule = replace(rule, tmin=model.tmin, tmax=model.tmin + model.seconds)
    unnamed = bool(bundle.conditions) or (not events and (bundle.labelled or recording.extent is not None))
    entry = Entry(subject="", session="", run="", name="It", read=lambda: recording, label="" if unnamed else None)
    return list_trials(recording, entry, rule if rejecting else replace(rule, reject=None))


def no_trials(bundle: Bundle, recording: Recording, events: Mapping[str, str], trials: TrialList, where: str) -> str:
    """Why there is none, and what to do."""
    if trials.dropped:
        reasons = listing(f"{count} for {reason}" for reason, count in trials.dropped.items())
        return f"Every trial of {where} was dropped: {reasons}.\nCheck its length, markers and units."
    slide = "" if bundle.model.subject_level else "add --step 0.5 to decode a sliding window"
    counts = Counter(marker.name for marker in recording.markers)
    if not counts:
        remedy = ", or ".join(filter(None, ["Set data.marker if they are in a column or channel", slide]))
        return f"{where} has no markers.\n{remedy}."
    example = ",".join(f"MARKER{n}:{name}" for n, name in enumerate(_meanings(bundle)[:2], 1))
    sought = events or bundle.events
    return (
        (f"{where} has none of the markers {listing(sought)}." if sought else "The bundle has no marker map.")
        + f" The recording has {listing((f'{name:.40} ({n})' for name, n in counts.most_common()), 20)}.\n"
        + ", or ".join(filter(None, [f"Map them, as in --events '{example}'", slide]))
        + "."
    )

"""Settings that would decode what a survey found, also as a YAML file and as a shell command."""

import math
import re
import shlex
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from mibci.data.channels import channel_key, natural_key
from mibci.data.datasets.files import search
from mibci.data.datasets.files.guessing import Kind, kind_of, person_of, split_sides
from mibci.data.datasets.files.source import Files
from mibci.data.datasets.physionet import run_events
from mibci.data.epoching import DEFAULT_SECONDS, DEFAULT_TMIN, LONGEST_TRIAL
from mibci.data.readers import formats
from mibci.data.readers.events import lists_events
from mibci.data.readers.options import Hint
from mibci.data.readers.trial_labels import read_trial_labels
from mibci.data.recording import Marker, marker_key
from mibci.errors import InputError, listing
from mibci.experiment.config.objects import literal
from mibci.inspection import paradigm
from mibci.inspection.classes import (
    GDF_CUES,
    GDF_UNKNOWN_CUE,
    MOST_CLASSES,
    OPENVIBE_P300,
    alternate,
    experiments,
    find_classes,
    other_spellings,
)
from mibci.inspection.patterns import propose_pattern
from mibci.inspection.public import public_set
from mibci.inspection.survey import Summary, Survey, survey

MISSING = "???"  # Hydra's mark for a value that must be given.
USUAL_FOLDS, FEWEST_TRIALS = 5, 3
# A few recordings are skipped if they would cost all the others more than this share of their channels.
MOST_LOST = 0.25
# How many recordings are read again to look for SSVEP, and up to how many seconds after a cue.
_N_SEARCHED, _LONGEST_FLICKER = 8, 5.0

_HINTED = {
    "sfreq": "is the rate that the timestamps show, in place of the stated one",
    "mask": "leaves out the bits that seem to be a button's",
    "marker": "seems to hold the cues",
}

CONFIG_NAME = "my_data"


@dataclass
class Advice:
    """Settings that would decode some recordings.

    Attributes
    ----------
    data : dict
        The ``data.*`` settings.
    other : dict
        Further overrides.
    remarks : list of str
        What the user should check or supply.
    study : Survey
        The recordings that those settings use, in the places that they give them.
    """

    data: dict[str, Any]
    other: dict[str, Any] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    study: Survey = field(default_factory=lambda: Survey(Files()))

    def choose(self, **settings: Any) -> None:
        """Add settings that choose recordings or give them their places."""
        self.data |= settings
        self.study = self.study.under(**settings)

    def read_with(self, **settings: Any) -> bool:
        """Add settings that change what is read, unless a recording then fails or all markers are lost."""
        study = survey(replace(self.study.source, **settings))
        if usable := bool(study.events or not self.study.events) and not study.unreadable:
            self.study, self.data = study, self.data | settings
        return usable

    def skip(self, items: list[Summary], reason: str) -> None:
        self.choose(skip=[*self.data.get("skip", ()), *(str(item.found.name) for item in items)])
        self.remarks.append(f"data.skip leaves out {listing((item.found.name for item in items), 4)}: {reason}.")

    def events_of(self, item: Summary) -> dict[str, str]:
        """The class of each of a recording's markers."""
        proposed = self.data.get("events")
        return self.study.source.events_of(item.found) or (proposed if isinstance(proposed, dict) else {})

    def cues(self, item: Summary) -> list[Marker]:
        """A recording's markers that have a class, named for it."""
        events = self.events_of(item) or {name: name for name in item.events if item.extent}
        keys = {name: marker_key(name, events) for name in item.events}
        return [Marker(sample, events[key]) for sample, name in item.markers if (key := keys.get(name))]


def advise(survey: Survey) -> Advice:
    """The settings that a survey suggests, on top of those that the user gave."""
    source, usual = survey.source, Files()
    given = {item.name: getattr(source, item.name) for item in fields(Files) if item.init}
    changed = {key: value for key, value in given.items() if value not in (getattr(usual, key), [])}
    advice = Advice({"root": None, **changed} | {"root": str(source.top.absolute())}, study=survey)
    if source.recordings is not None and Path(source.recordings).expanduser().is_file():
        advice.data["recordings"] = str(Path(source.recordings).expanduser().absolute())
    _skip_unreadable(advice)
    _find_events_files(advice)
    _follow_hints(advice)
    _find_trial_labels(advice)
    _choose_pattern(advice)
    _choose_classes(advice)
    _reconcile(advice)
    _declare(advice)
    _choose_model(advice)
    _choose_folds(advice)
    return advice


def _declare(advice: Advice) -> None:
    """The settings that the recordings in use cannot be read without. They come first, since the user must act."""
    needs = {key: guess for item in advice.study.recordings for key, guess in item.needs.items()}
    for key, guess in reversed(needs.items()):
        advice.data = {"root": None, key: None} | advice.data | {key: MISSING if guess is None else guess}
        asked = "At what rate in Hz was it sampled?" if key == "sfreq" else f"What is data.{key}?"
        remark = f"{asked} A file does not state it: replace {MISSING} in data.{key}." if guess is None else None
        advice.remarks.insert(0, remark or f"data.{key} is a guess. Check it.")


def _skip_unreadable(advice: Advice) -> None:
    study = advice.study
    if study.unreadable:
        given = study.source.skip
        skipped = [*([given] if isinstance(given, str) else given), *(str(item.name) for item, _ in study.unreadable)]
        advice.choose(skip=skipped)
    if name := public_set(item.found.name.name for item in study.recordings):
        advice.remarks.append(
            f"If these are the public files that their names suggest, data={name} with this data.root knows their "
            "subjects, sessions and classes."
        )


def _short_markers(study: Survey) -> list[list[Marker]]:
    """Each recording's markers under their short keys, and in their usual spelling."""
    usual = other_spellings(study.short_events(study.recordings))
    keys = {name: usual.get(key, key) for name, key in study.keys.items()}
    return [[Marker(sample, keys[name]) for sample, name in item.markers if name] for item in study.recordings]


def _hints(study: Survey, key: str) -> list[Any]:
    """The different values that the readers propose for a setting."""
    hints = [note for item in study.recordings for note in item.notes if isinstance(note, Hint)]
    return list({repr(hint.settings[key]): hint.settings[key] for hint in hints if key in hint.settings}.values())


def _follow_hints(advice: Advice) -> None:
    """Take a rate, a mask or a source of markers that the readers agree on."""
    for key, reason in _HINTED.items():
        values = _hints(advice.study, key)
        if len(values) == 1 and getattr(advice.study.source, key) is None and advice.read_with(**{key: values[0]}):
            advice.remarks.append(f"data.{key}={values[0]} {reason}. Check it.")


def _named_alike(item: Summary, source: Files) -> Iterator[tuple[Path, str]]:
    """The small files whose name starts like the recording's, and that name with ``*`` for the recording's."""
    own = item.found.path
    for path in search.candidates(source.top, source.max_files) if source.top.is_dir() else ():
        start = next((name for name in (formats.stem(own), formats.bare_stem(own)) if path.name.startswith(name)), "")
        rest = path.name.removeprefix(start)
        if start and not rest[:1].isdigit() and path not in item.found.files.files and path.stat().st_size < 1 << 22:
            folder = Path() if path.parent == own.parent else path.parent.relative_to(source.top)
            yield path, (folder / f"*{rest}").as_posix()


def _find_events_files(advice: Advice) -> None:
    """Look for a table of onsets that is named like a recording without markers."""
    study, source = advice.study, advice.study.source
    bare = [item for item in study.recordings if not item.markers and not item.found.files.events]
    if source.events_file is not None or not bare:
        return
    recordings = {item.found.path for item in study.recordings}
    for path, form in _named_alike(bare[0], source):
        if path not in recordings and lists_events(path) and advice.read_with(events_file=form):
            advice.remarks.append(f"{path.name} seems to be the events file of {bare[0].found.name}.")
            return


def _has_classes(study: Survey) -> bool:
    """Whether the user has said what the classes are."""
    return study.source.events is not None or any(i.found.events or i.found.place.label for i in study.recordings)


def _find_trial_labels(advice: Advice) -> None:
    """Look for a list of classes beside a recording whose markers are all of one kind."""
    study, source = advice.study, advice.study.source
    own = zip(study.recordings, _short_markers(study), strict=True)
    bare = [(item, cues) for item, markers in own if len(cues := find_classes([markers])) == 1 or not markers]
    if source.trial_labels is not None or _has_classes(study) or not bare:
        return
    item, cues = bare[0]
    n_trials = study.short_events([item])[cues[0]] if cues else len(item.markers)
    for path, form in _named_alike(item, source):
        with suppress(InputError):
            fits = len(labels := read_trial_labels(path, source.limits)) == n_trials > len(set(labels))
            if fits and advice.read_with(trial_labels=form, **({"cues": cues} if cues else {})):
                advice.remarks.append(f"{path.name} seems to list the class of each trial of {item.found.name}.")
                return


def _choose_pattern(advice: Advice) -> None:
    study, source = advice.study, advice.study.source
    if source.pattern is not None or source.recordings is not None or len(study.recordings) < 2:
        return
    markers = _short_markers(study)
    marked = 2 * sum(map(bool, markers)) >= len(markers) and len(find_classes(markers)) > 1
    marked = marked or _has_classes(study) or 2 * sum(len(own) > 4 for own in markers) > len(markers)
    if proposal := propose_pattern([item.found.name for item in study.recordings], list(map(len, markers)), marked):
        advice.choose(pattern=proposal.pattern)
        advice.remarks.append(f"{proposal.remark} If that is wrong, add --recordings for a table to correct.")
    subjects = list(dict.fromkeys(item.found.place.subject for item in advice.study.recordings))
    tops = list(
        dict.fromkeys(item.found.name.parts[0] for item in advice.study.recordings if item.found.name.parent.name)
    )
    # Names of one shape, such as A01 and A02, are people, unless they are as few as classes or visits would be.
    coded = len({re.sub(r"\d+", "", name) for name in tops}) == 1 and len(tops) > 4
    if (
        len(tops) > 1
        and set(tops) == set(subjects)
        and not coded
        and kind_of(tops) not in (Kind.SUBJECTS, Kind.NUMBERED)
    ):
        advice.remarks.append(
            f"Are the folders {listing(tops, 4)} people? They are taken as the subjects. If they are tasks, groups or "
            "days, add --recordings for a table to correct."
        )
    if again := [name for name in subjects if person_of(name, subjects) != name]:
        advice.remarks.append(
            f"Is {again[0]} the same person as {person_of(again[0], subjects)}? Then add --recordings, for a table "
            f"that joins {listing(again)} to their first visit."
        )


def _choose_classes(advice: Advice) -> None:
    if _has_classes(advice.study):
        return
    study = advice.study
    if known := _known_events(advice):
        advice.data["events"] = known
        return
    main, *others = experiments(_short_markers(study))
    if others and len(find_classes([_short_markers(study)[number] for number in main])) > 1:
        strays = [study.recordings[number] for group in others for number in group]
        theirs = study.short_events(strays)
        advice.skip(strays, f"the markers {listing(theirs, 6)} seem to be another task's" if theirs else "no markers")
    markers, counts = _short_markers(advice.study), advice.study.short_events(advice.study.recordings)
    ready_cut = all(item.extent for item in advice.study.recordings)
    classes = list(counts) if ready_cut and len(counts) <= 4 * MOST_CLASSES else find_classes(markers)
    if len(classes) < 2:
        advice.data["events"], first = MISSING, advice.study.recordings[0]
        advice.remarks.append(_ask_for_classes(classes, counts, (*first.optional, *first.left_out)))
        return
    stated = _hints(advice.study, "events")
    names = _class_names(classes, study.events, stated[0] if len(stated) == 1 else {})
    spellings = {key: usual for key, usual in other_spellings(counts).items() if usual in names}
    advice.data["events"] = events = names | {key: names[usual] for key, usual in spellings.items()}
    unused = f", and not {listing(rest, 6)}" if (rest := [key for key in counts if key not in events]) else ""
    remark = f"data.events takes {listing(key for key in classes if key not in spellings)} as the classes{unused}."
    if not ready_cut and alternate(markers, classes):
        remark += " They take turns, as the start and end of a trial would."
    if spellings:
        remark += f" {listing(f'{key} counts as {usual}' for key, usual in spellings.items())}."
    advice.remarks.append(f"{remark} Check and name them.")
    for item in advice.study.recordings:
        if not item.extent and (cues := advice.cues(item)) and not any(0 <= at < item.n_times for at, _ in cues):
            advice.remarks.append(
                f"When do the trials of {item.found.name} start? Its markers all lie outside the signal. Give it an "
                "events file with their onsets in seconds from the first sample, or leave it out with data.skip."
            )
            break


def _class_names(keys: list[str], markers: Collection[str], stated: dict[str, str]) -> dict[str, str]:
    """As the files or a convention name them; else like the marker, or what a JSON field or a wildcard leaves of it."""
    for known in (stated, GDF_CUES, OPENVIBE_P300):
        if set(keys) <= set(known):
            return {key: known[key] for key in keys}
    names = {key: key if key in markers else re.sub(r"^[^=]*=|[_ ]*\*", "", key).strip("_ ") for key in keys}
    return names if len(set(names.values()) - {""}) == len(keys) else {key: key for key in keys}


def _known_events(advice: Advice) -> dict[str, str] | None:
    """The classes of markers that follow a published convention."""
    study = advice.study
    if GDF_UNKNOWN_CUE in advice.data.get("cues", ()):  # Their labels count the cues from 1.
        names = GDF_CUES | dict(zip("1234", GDF_CUES.values(), strict=True))
        return {key: name for key, name in names.items() if key in study.events}
    maps = [run_events(item.found.name.name) for item in study.recordings]
    usual = max(filter(None, maps), key=maps.count, default=None)
    if not usual or not usual.keys() <= study.events.keys():
        return None
    if others := [item for item, own in zip(study.recordings, maps, strict=True) if own != usual]:
        advice.skip(others, f"in PhysioNet's runs of those numbers, {' and '.join(usual)} are of another task")
    return usual


def _ask_for_classes(classes: list[str], counts: dict[str, int], unused: tuple[str, ...]) -> str:
    if classes:
        return (
            f"What is the class of each of the {counts[classes[0]]} markers {classes[0]}? For a known order, set "
            f"'data.events={{{classes[0]}:[first,second]}}'. If a file lists them, set data.trial_labels."
        )
    where = (
        f"Does one of {listing(unused)} hold the markers? Then" if unused else "Does a channel hold the markers? Then"
    )
    return (
        f"No class was found. {where} name it in data.marker. "
        "Otherwise add --recordings, and give each file an events file or a label in that table."
    )


def _reconcile(advice: Advice) -> None:
    recordings = advice.study.recordings
    montages = [frozenset(map(channel_key, item.channels)) for item in recordings]
    usual, count = Counter(montages).most_common(1)[0]
    odd = [item for item, own in zip(recordings, montages, strict=True) if len(usual - own) > MOST_LOST * len(usual)]
    if odd and count > len(recordings) / 2:
        left = len(usual.intersection(*montages))
        advice.skip(odd, f"the others would keep only {left} of their {len(usual)} channels")
    study = advice.study
    if uneven := list(study.uneven_channels):
        shared = [name for name in study.recordings[0].channels if name not in uneven]
        if shared:
            given = study.source.exclude
            advice.data["exclude"] = list(dict.fromkeys([*([given] if isinstance(given, str) else given), *uneven]))
        advice.remarks.append(
            f"data.exclude leaves only the {len(shared)} of {len(shared) + len(uneven)} channels that all recordings "
            f"have: {listing(shared)}. To keep more, leave recordings out with data.skip."
            if shared
            else "The recordings share no channel. Choose some of them with data.pattern."
        )
    rates = {item.sfreq for item in study.recordings if item.sfreq}
    if len(rates) > 1:
        advice.other["preprocess.sfreq"] = min(rates)
    if rates and min(rates) <= 60:
        advice.other["preprocess.band"] = [1, round(0.4 * min(rates), 1)]
    if bad := list(dict.fromkeys(name for item in study.recordings for name in item.bad)):
        advice.remarks.append(
            f"Flat or noisy in some recording: {listing(bad)}. data.exclude leaves a channel out, and clean=auto "
            "interpolates it where its place is known."
        )


def _choose_model(advice: Advice) -> None:
    """The trial's span, and a model that suits the paradigm."""
    source, recordings = advice.study.source, advice.study.recordings
    if any(item.found.place.label is not None for item in recordings):
        lengths = {item.n_times for item in recordings}
        whole = len(lengths) == 1 and max(lengths) <= LONGEST_TRIAL * (recordings[0].sfreq or 250)
        if not (whole or all(item.extent for item in recordings) or source.window or source.tmax):
            advice.data["window"] = 2
        return
    counts = Counter(name for item in recordings for _, name in advice.cues(item))
    if len(counts) < 2:
        return
    spacing = _spacing(advice)
    evoked = paradigm.is_evoked(counts, spacing)
    tmin, tmax = _choose_span(advice, spacing, evoked)
    if not _choose_ssvep(advice, list(counts), tmin, max(tmax, min(spacing - 1, _LONGEST_FLICKER))) and evoked:
        advice.other["model"] = "xdawn_ts"
        advice.remarks.append("These look like evoked responses, such as the P300, which model=xdawn_ts suits.")
        if source.positive is None and (rare := paradigm.rare_class(counts)):
            advice.data["positive"] = rare
            advice.remarks.append(
                f"data.positive takes the rare class, {rare}, as the target. If you rename it, do so there too."
            )
    elif "model" not in advice.other:
        advice.other["model"] = "csp_lda"
        advice.remarks.append(
            "model=csp_lda suits motor imagery. Use xdawn_ts for evoked responses, or ssvep_ts for SSVEP."
        )


def _spacing(advice: Advice) -> float:
    """The seconds from a cue to the next in all but the closest trials, or the length of ready-cut trials."""
    recordings = [item for item in advice.study.recordings if item.sfreq]
    if extents := [item.extent for item in recordings if item.extent]:
        return min(last for _, last in extents)
    gaps = [gap / (i.sfreq or 1) for i in recordings for gap in np.diff(sorted({s for s, _ in advice.cues(i)}))]
    return float(np.quantile(gaps, 0.1)) if gaps else math.inf


def _choose_span(advice: Advice, spacing: float, evoked: bool) -> tuple[float, float]:
    """A span that ends before the next trial starts. An evoked response needs its time even if that is sooner."""
    source, recordings = advice.study.source, advice.study.recordings
    if extents := [item.extent for item in recordings if item.extent]:
        tmin, tmax = max(first for first, _ in extents), min(last for _, last in extents)
    elif evoked or spacing < DEFAULT_TMIN + DEFAULT_SECONDS:
        tmin, tmax = 0, paradigm.ERP_SECONDS if evoked else math.floor(spacing * 2) / 2
    else:
        tmin, tmax = DEFAULT_TMIN, DEFAULT_TMIN + DEFAULT_SECONDS
    if source.tmax is not None:
        return source.tmin or 0, source.tmax
    if len(extents) < len(recordings):
        start = tmin if source.tmin is None else source.tmin
        tmin, tmax = start, round(start + tmax - tmin, 6)
        advice.data |= {"tmin": tmin, "tmax": tmax}
        advice.remarks.append("data.tmin and data.tmax fit the spacing of the markers. Set them to suit your task.")
    return tmin, tmax


def _choose_ssvep(advice: Advice, classes: list[str], tmin: float, tmax: float) -> bool:
    """Whether the classes have stimulus frequencies: declared, in their names or in their spectra."""
    study, found = advice.study, paradigm.named_frequencies(classes)
    origin, first = "their names", study.recordings[0]
    if study.source.frequencies is None and len(found) < 2 and tmax - tmin >= paradigm.ERP_SPACING:
        events = advice.events_of(first) or {name: name for name in classes}
        alike = [item for item in study.recordings if item.sfreq and advice.events_of(item) == advice.events_of(first)]
        peaks = paradigm.class_peaks(map(study.read, alike[:_N_SEARCHED]), events, tmin, tmax)
        found, origin = {name: peak.frequency for name, peak in peaks.items()}, "peaks in their spectra"
        spare = [name for name in first.optional if name in {peak.channel for peak in peaks.values()}]
        if spare and len(found) >= len(classes) - 1:
            kept = [name for name in first.channels if name not in advice.data.get("exclude", ())]
            advice.other["preprocess.channels"] = [*kept, *spare]
    frequencies = study.source.frequencies or {name: found.get(name) for name in sorted(classes, key=natural_key)}
    if study.source.frequencies is None and len(found) < 2:
        return False
    if study.source.frequencies is None and len(found) < len(classes) - 1:
        advice.data["frequencies"] = MISSING
        advice.remarks.append(
            f"This looks like SSVEP, from {origin}. At what frequency does class "
            f"{listing(name for name, hz in frequencies.items() if not hz)} flicker? Complete "
            f"'data.frequencies={_written(frequencies)}', in which null means no flicker."
        )
    elif study.source.frequencies is None:
        advice.data["frequencies"] = frequencies
        said = ", ".join(f"{name} {f'at {hz:g} Hz' if hz else 'without flicker'}" for name, hz in frequencies.items())
        advice.remarks.append(f"This looks like SSVEP, with class {said}. Check data.frequencies: it is from {origin}.")
    # Its limit on amplitudes would assume that the units are right.
    advice.other |= {"model": "ssvep_ts", "model.amplitude_limit": None}
    return True


def _choose_folds(advice: Advice) -> None:
    """Five folds within each subject need five trials of each class."""
    places = [item.found.place for item in advice.study.recordings]
    if sides := split_sides(list(dict.fromkeys(place.session for place in places))):
        train, test = ({place.subject: None for place in places if place.session in side} for side in sides)
        chosen = {"session": sides[1]} if train.keys() & test.keys() else {"subject": list(test)}
        advice.other |= {"protocol": "fixed", "protocol.test": chosen}
        advice.remarks.append(f"protocol=fixed tests on {listing(sides[1], 4)}, and trains on the rest.")
        return
    if advice.data.get("events") == MISSING:
        return
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for item in advice.study.recordings:
        counts[item.found.place.subject].update(_classes(item, advice))
    fewest = min((min(own.values()) for own in counts.values() if len(own) > 1), default=0)
    if len(counts) > 1 and (fewest < FEWEST_TRIALS or any(len(own) == 1 for own in counts.values())):
        advice.other["protocol"] = "cross_subject"
        if all(len(own) == 1 for own in counts.values()):
            advice.remarks.append("Each subject has one class, so whole subjects are held out.")
    elif fewest < FEWEST_TRIALS:
        advice.remarks.append("There are too few trials to cross-validate: each class needs at least three.")
    elif fewest < USUAL_FOLDS:
        advice.other["protocol.n_folds"] = fewest


def _classes(item: Summary, advice: Advice) -> list[str]:
    """The class of each trial that fits into a recording, or the recording's own."""
    if item.found.place.label is not None:
        return [item.found.place.label]
    reach = 0 if item.extent else advice.data.get("tmax", 0) * (item.sfreq or 0)
    return [name for sample, name in advice.cues(item) if item.extent or sample + reach <= item.n_times]


def use_table(advice: Advice, path: Path) -> None:
    """Let the table of recordings at ``path`` say who is who, in place of the settings that it was filled from."""
    for key in ("pattern", "skip", "labels", "label_column"):
        advice.data.pop(key, None)
    advice.data["recordings"] = str(path.absolute())
    advice.remarks = [
        f"Check who is who in {path.name}, and correct it. A file with no under use is left out.",
        *(re.sub(r"^data\.skip", path.name, text) for text in advice.remarks if "--recordings" not in text),
    ]


def as_yaml(advice: Advice) -> str:
    """The ``data.*`` settings as a config file."""
    settings = {"defaults": ["files", "_self_"], "name": CONFIG_NAME, **literal(advice.data)}
    return yaml.safe_dump(settings, sort_keys=False, allow_unicode=True, default_flow_style=None, width=1 << 20)


def yaml_command(advice: Advice) -> str:
    """The shell command that runs the config file of ``as_yaml``."""
    return _command(["--config-dir", "conf", f"data={CONFIG_NAME}"], advice.other)


def as_command(advice: Advice) -> str:
    """The shell command that runs the advice without a config file."""
    return _command(["data=files"], {f"data.{key}": value for key, value in advice.data.items()} | advice.other)


def _command(start: list[str], settings: dict[str, Any]) -> str:
    texts = [f"{key}={value if isinstance(value, str) else _written(value)}" for key, value in settings.items()]
    return shlex.join(["mibci", "run", *start, *texts])


def _written(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ",".join(f"{_written(key)}:{_written(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(_written, value)) + "]"
    if value is None:
        return "null"
    if not isinstance(value, str):
        return f"{value:.10g}" if isinstance(value, float) else str(value).lower()
    if re.fullmatch(r"[\w./ +-]+", value) and value != "null":
        return value
    return f"'{value}'" if '"' in value else f'"{value}"'

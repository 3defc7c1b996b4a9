"""The formats that MNE opens: continuous recordings, and epochs."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from mibci.data.readers import bids
from mibci.data.readers.contents import SEVERAL_SUBJECTS, Contents
from mibci.data.readers.edf import record_breaks, with_missing_part
from mibci.data.readers.formats import FileSet, ending, stem
from mibci.data.readers.markers import code_markers
from mibci.data.readers.mne_raw import from_raw
from mibci.data.readers.options import Limits, ReadOptions, check_claim, microvolts_per
from mibci.data.readers.roles import Role, electrode_name, same_name, signal_roles, words
from mibci.data.readers.timing import choose_rate
from mibci.data.recording import Marker, Recording, join_trials
from mibci.errors import listing

_TYPES = {"eeg": Role.EEG, "stim": Role.MARKER, **dict.fromkeys(("eog", "ecg", "emg"), Role.EXTRA)}
_COMBINED_STIMULUS = ("sti 101", "sti 014", "status", "trigger", "marker value int")
_BIOSEMI_TRIGGER_BITS = 0xFFFF  # The higher bits report the amplifier's own state.


def read_with_mne(files: FileSet, options: ReadOptions, limits: Limits) -> Contents:
    with mne.utils.use_log_level("error"), _as_mne_expects(files) as path:
        opened = _open(path, files)
        n_values = len(opened.ch_names) * _n_times(opened)
        if not path.name.endswith((".gz", ".mefd")) and not opened.preload:
            # Slow channels are stretched to the fastest one's rate, so values can outnumber the file's bytes.
            check_claim(n_values, sum(part.stat().st_size for part in files.files), factor=100)
        limits.check(len(opened.ch_names), _n_times(opened))
        kinds, bads = bids.channel_types(files, opened.info)
        roles = signal_roles(opened.ch_names, options, [_TYPES.get(kind, Role.OTHER) for kind in kinds])
        kept = [index for index, role in enumerate(roles) if role in (Role.EEG, Role.EXTRA)]
        unit, gain = _unit(opened, files, roles.index(Role.EEG) if Role.EEG in roles else 0)
        if isinstance(opened, mne.BaseEpochs):
            recording = _from_epochs(opened, roles, kept, options)
        else:
            recording = _from_raw(opened, path, files.format, roles, gain, options)
    notes = choose_rate(recording.sfreq, options.sfreq, None)[1]
    if bad := [opened.ch_names[index] for index in kept if opened.ch_names[index] in bads]:
        notes.append(f"It marks {listing(bad)} as bad. They are used unless data.exclude names them.")
    recording = replace(
        recording,
        channels=tuple(map(electrode_name, recording.channels)),
        eog=tuple(map(electrode_name, recording.eog)),
        notes=(*recording.notes, *notes),
    )
    left_out = tuple(name for index, name in enumerate(opened.ch_names) if index not in kept)
    metadata = getattr(opened, "metadata", None)
    sources = ("annotations", *opened.ch_names, *(() if metadata is None else map(str, metadata)))
    return Contents(recording, unit, left_out, sources, first_sample=getattr(opened, "first_samp", 0))


def _n_times(opened: Any) -> int:
    return len(opened.events) * len(opened.times) if isinstance(opened, mne.BaseEpochs) else int(opened.n_times)


@contextmanager
def _as_mne_expects(files: FileSet) -> Iterator[Path]:
    """The file's path, or that of links to it when its extension is in capitals or its parts were renamed."""
    name = stem(files.path) + (ending(files.path) or "")
    links = {name: files.path, **files.parts}
    if all(wanted == path.name for wanted, path in links.items()):
        yield files.path
        return
    with tempfile.TemporaryDirectory(prefix="mibci-") as folder:
        for wanted, path in links.items():
            try:
                Path(folder, wanted).symlink_to(path.absolute())
            except OSError:
                shutil.copyfile(path, Path(folder, wanted))
        yield Path(folder, name)


def _open(path: Path, files: FileSet) -> Any:
    if files.format == "MNE epochs":
        return mne.read_epochs(path, proj=False, preload=False)
    try:
        return mne.io.read_raw_egi(path) if files.format == "EGI" else mne.io.read_raw(path, **_arguments(files))
    except Exception as error:
        if files.format == "EEGLAB" and "trials" in str(error):
            return mne.read_epochs_eeglab(path)
        if files.format == "FIF" and "No raw data" in str(error):
            return mne.read_epochs(path, proj=False, preload=False)
        if files.format in ("EDF", "BDF") and "latin1" in str(error):
            return mne.io.read_raw(path, encoding="latin1")
        raise


def _arguments(files: FileSet) -> dict[str, Any]:
    return {"ch_type": "eeg"} if files.format == "Nicolet" else {}


def _unit(opened: Any, files: FileSet, channel: int) -> tuple[float | None, float]:
    """The microvolts per stored unit that the file states, and the factor from MNE's values to microvolts."""
    stated = microvolts_per(getattr(opened, "_orig_units", {}).get(opened.ch_names[channel]))
    if files.format in ("EDF", "BDF", "GDF"):
        # MNE leaves values whose unit it does not know as they are, and calls them volts.
        applied = float(opened._raw_extras[0]["units"][channel])
        stated = applied * 1e6 if files.format == "GDF" else stated
        return stated, (stated or 1.0) / applied
    return stated or (1.0 if files.format in ("EEGLAB", "EGI", "BrainVision") else 1e6), 1e6


def _from_raw(raw: Any, path: Path, kind: str, roles: list[Role], gain: float, options: ReadOptions) -> Recording:
    # BrainVision marks a join as a new segment, and files a BAD annotation as a comment.
    names = {
        text: re.sub(r"^New Segment/.*|^Comment/(?=BAD|EDGE)", _as_flaw, text) for text in raw.annotations.description
    }
    raw.annotations.rename(names)
    types = [{Role.EEG: "eeg", Role.EXTRA: "eog"}.get(role, "misc") for role in roles]
    recording = from_raw(raw, gain, types=types)
    if kind in ("EDF", "BDF"):
        recording = record_breaks(with_missing_part(recording, path), path)
    chosen = options.marker and any(same_name(name, options.marker) for name in raw.ch_names)
    markers = [] if chosen else list(recording.markers)
    if options.marker != "annotations":
        annotated = {marker.name for marker in markers}
        markers += [marker for marker in _stimulus_markers(raw, kind, roles, options) if marker.name not in annotated]
    return replace(recording, markers=tuple(markers))


def _as_flaw(match: re.Match[str]) -> str:
    return "boundary" if match[0].startswith("New") else ""


def _stimulus_markers(raw: Any, kind: str, roles: list[Role], options: ReadOptions) -> list[Marker]:
    """From the channel that combines all trigger lines, or else from each line under its own name."""
    lines = [index for index, role in enumerate(roles) if role is Role.MARKER]
    lines = [index for name in _COMBINED_STIMULUS for index in lines if words(raw.ch_names[index]) == name][:1] or lines
    if kind == "EGI" and not options.marker and len(raw.annotations):  # Its lines repeat the annotations.
        return []
    markers = []
    for index in lines:
        codes, name = raw.get_data([index])[0], raw.ch_names[index]
        if raw.get_channel_types([index]) != ["stim"] and 0 < np.nanmax(np.abs(codes)) < 0.5:
            codes *= 1e6  # It was stored as microvolts.
        if kind == "BDF":
            codes = np.round(codes).astype(np.int64) & _BIOSEMI_TRIGGER_BITS
        found = code_markers(codes, options.zero_is_marker)
        if len(lines) > 1 or (kind == "EGI" and not name.startswith("STI")):
            found = [Marker(sample, name if code == "1" else f"{name}/{code}") for sample, code in found]
        markers += found
    return markers


def _from_epochs(epochs: Any, roles: list[Role], kept: list[int], options: ReadOptions) -> Recording:
    trials = epochs.get_data(kept) * 1e6
    names = {code: name for name, code in epochs.event_id.items()}
    markers = [names[code] for code in epochs.events[:, 2]]
    metadata = {} if epochs.metadata is None else epochs.metadata
    if options.marker in metadata:
        markers = [str(value) for value in metadata[options.marker]]
    several = "subject" in metadata and metadata["subject"].nunique() > 1
    return join_trials(
        trials,
        markers,
        epochs.info["sfreq"],
        epochs.tmin,
        channels=tuple(epochs.ch_names[index] for index in kept),
        eog=tuple(epochs.ch_names[index] for index in kept if roles[index] is Role.EXTRA),
        notes=(SEVERAL_SUBJECTS,) * several,
    )

"""The formats that MNE opens, continuous recordings and epochs, with what BIDS sidecars say about their channels."""

import re
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from mibci.data.channels import channel_key, grid_place
from mibci.data.readers.binary.edf import stated_units, with_missing_part, with_pauses
from mibci.data.readers.binary.epochs import from_epochs
from mibci.data.readers.binary.mne_raw import annotated_events
from mibci.data.readers.binary.vendors import open_vendor
from mibci.data.readers.contents import Contents
from mibci.data.readers.formats import FileSet, bids_root, ending, stem
from mibci.data.readers.markers import with_biosig_codes, with_marks
from mibci.data.readers.options import Limits, ReadOptions, check_claim, microvolts_per
from mibci.data.readers.roles import Role, electrode_name, role_of, same_name, signal_roles, words
from mibci.data.readers.text.tables import find_name, read_table
from mibci.data.readers.timing import Clock, choose_rate
from mibci.data.readers.triggers import line_markers
from mibci.data.recording import Marker, Recording
from mibci.errors import InputError, listing

_RECORDS = ("EDF", "BDF", "GDF")  # Formats in which each channel has its own rate, range and unit.
_TYPES = {"eeg": Role.EEG, "stim": Role.MARKER, **dict.fromkeys(("eog", "ecg", "emg"), Role.EXTRA)}
_COMBINED_STIMULUS = ("sti 101", "sti 014", "status", "trigger", "marker value int")
_BIOSEMI_TRIGGER_BITS = 0xFFFF  # The higher bits report the amplifier's own state.
_OTHER_UNITS = re.compile(r"%|m?g|m?s|sec|hz|bpm|bool\w*|deg.*|°.*|m/s.*|k?ohms?|[uµ]s|mmhg|cmh2o", re.IGNORECASE)
_BIDS_TYPES = {"veog": "eog", "heog": "eog", "trig": "stim"}


def read_with_mne(files: FileSet, options: ReadOptions, limits: Limits) -> Contents:
    """Read a continuous recording or epochs in any format that MNE opens."""
    with mne.utils.use_log_level("error"), _as_mne_expects(files) as path:
        opened, notes = open_vendor(path, files, options, limits) or (_open(path, files), [])
        n_values = len(opened.ch_names) * _n_times(opened)
        if not path.name.endswith((".gz", ".mefd")) and not opened.preload:
            # Slow channels are stretched to the fastest one's rate, so values can outnumber the file's bytes.
            check_claim(n_values, sum(part.stat().st_size for part in files.files), factor=100)
        limits.check(len(opened.ch_names), _n_times(opened))
        units, gains, others = _units(opened, path, files.format)
        kinds, bads = channel_types(files, opened.info)
        typed = [_TYPES.get(kind, Role.OTHER) for kind in kinds]
        typed = [Role.OTHER if i in others and role is Role.EEG else role for i, role in enumerate(typed)]
        roles = signal_roles(opened.ch_names, options, typed)
        kept = [index for index, role in enumerate(roles) if role in (Role.EEG, Role.EXTRA)]
        if isinstance(opened, mne.BaseEpochs):
            (recording, sources), clock = from_epochs(opened, path, roles, options), None
        else:
            (recording, clock), sources = _from_raw(opened, path, files.format, roles, gains, options), ()
    notes += choose_rate(recording.sfreq, options.sfreq, None)[1]
    if bad := [opened.ch_names[index] for index in kept if opened.ch_names[index] in bads]:
        notes.append(f"It marks {listing(bad)} as bad. They are used unless data.exclude names them.")
    recording = replace(
        recording,
        channels=tuple(map(electrode_name, recording.channels)),
        eog=tuple(map(electrode_name, recording.eog)),
        notes=(*recording.notes, *notes),
    )
    left_out = tuple(name for index, name in enumerate(opened.ch_names) if index not in kept)
    sources = ("annotations", *opened.ch_names, *sources)
    return Contents(
        recording, tuple(units[i] for i in kept), left_out, sources, clock, getattr(opened, "first_samp", 0)
    )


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
    arguments: dict[str, Any] = {"ch_type": "eeg"} if files.format == "Nicolet" else {}
    try:
        return mne.io.read_raw_egi(path) if files.format == "EGI" else mne.io.read_raw(path, **arguments)
    except Exception as error:
        if files.format == "EEGLAB" and "trials" in str(error):
            return mne.read_epochs_eeglab(path)
        if files.format == "FIF" and "No raw data" in str(error):
            return mne.read_epochs(path, proj=False, preload=False)
        if files.format in ("EDF", "BDF") and "latin1" in str(error):
            return mne.io.read_raw(path, encoding="latin1")
        raise


def _units(opened: Any, path: Path, kind: str) -> tuple[list[float | None], np.ndarray, list[int]]:
    """Each channel's stated unit and its factor from MNE's values to microvolts; and those that are no voltage."""
    names = opened.ch_names
    if kind in _RECORDS:
        extras, every = opened._raw_extras[0], stated_units(path)
        texts, applied = [every[index] for index in extras["sel"]], extras["units"]
    elif kind in ("CNT", "Curry", "BCI2000 or Curry") and getattr(opened, "_orig_units", None):
        # Of these formats, only ANT's and Curry's name their units.
        texts, applied = [opened._orig_units.get(name, "") for name in names], opened._cals
    else:
        usual = 1.0 if kind in ("EEGLAB", "EGI", "BrainVision") else 1e6
        own = getattr(opened, "_orig_units", None) or {}
        stated: list[float | None] = [microvolts_per(own.get(name)) or usual for name in names]
        return stated, _brainvision_gains(opened, path) if kind == "BrainVision" else np.full(len(names), 1e6), []
    # MNE leaves values whose unit it does not know as they are, and calls them volts.
    units = [microvolts_per(text) for text in texts]
    gains = np.array([unit or 1.0 for unit in units]) / np.array(applied, float)
    others = [i for i, text in enumerate(texts) if _OTHER_UNITS.fullmatch(text) and not grid_place(names[i])]
    return units, gains, [i for i in others if any(units) and role_of(names[i]) is not Role.MARKER]


def _brainvision_gains(raw: Any, path: Path) -> np.ndarray:
    """MNE neither scales a channel whose unit is spelt like ``UV``, nor takes it for EEG. This does both."""
    gains = np.full(len(raw.ch_names), 1e6)
    section = path.read_text("latin-1").partition("[Channel Infos]")[2].partition("\n[")[0]
    for number, text in re.findall(r"(?m)^Ch(\d+)=(?:[^,\n]*,){3}([^,\n]+)", section):
        index, unit = int(number) - 1, microvolts_per(text)
        if unit and 0 <= index < len(gains) and unit != 1e6 and raw.info["chs"][index]["range"] == 1:
            gains[index] = unit
            raw.set_channel_types({raw.ch_names[index]: "eeg"}, on_unit_change="ignore")
    return gains


def _from_raw(
    raw: Any, path: Path, kind: str, roles: list[Role], gains: np.ndarray, options: ReadOptions
) -> tuple[Recording, Clock | None]:
    kept = [index for index, role in enumerate(roles) if role in (Role.EEG, Role.EXTRA)]
    signal = raw.get_data(kept) if kept else np.empty((0, raw.n_times))
    sfreq, notes = raw.info["sfreq"], list[str]()
    if kind in _RECORDS and Role.EEG in roles:
        signal, sfreq, notes = _at_eeg_rate(raw, signal, roles, kept)
        notes += _blank_missing(raw, signal, roles, kept)
    signal *= gains[kept, None]
    extra = tuple(raw.ch_names[index] for index in kept if roles[index] is Role.EXTRA)
    recording = Recording(signal, sfreq, tuple(raw.ch_names[i] for i in kept), eog=extra, notes=tuple(notes))
    events, clock = annotated_events(raw.annotations, raw.first_time, sfreq), None
    if kind == "GDF":
        recording = with_biosig_codes(recording, events)
    elif kind in _RECORDS and (paused := with_pauses(recording, path)):
        recording, clock = paused
    elif kind in _RECORDS:
        recording = with_missing_part(with_marks(recording, events), path)
    else:
        recording = with_marks(recording, events)
    if options.marker == "annotations":
        return recording, clock
    lines, notes = _stimulus_markers(raw, kind, roles, options)
    lines = [Marker(round(sample * sfreq / raw.info["sfreq"]), name) for sample, name in lines]
    chosen = options.marker and any(same_name(name, options.marker) for name in raw.ch_names)
    annotated = () if chosen else recording.markers
    markers, doubled = _besides(annotated, lines, sfreq)
    return replace(recording, markers=(*annotated, *markers), notes=(*recording.notes, *notes, *doubled)), clock


def _at_eeg_rate(
    raw: Any, signal: np.ndarray, roles: list[Role], kept: list[int]
) -> tuple[np.ndarray, float, list[str]]:
    """MNE stretches every channel to the rate of the fastest. This gives the EEG its own samples back."""
    extras = raw._raw_extras[0]
    sizes = {i: int(extras["n_samps"][extras["sel"][i]]) for i in kept if roles[i] is Role.EEG}
    size = Counter(sorted(sizes.values(), reverse=True)).most_common(1)[0][0]
    sfreq, notes = raw.info["sfreq"], []
    if size != extras["max_samp"]:
        sfreq = sfreq * size / extras["max_samp"]
        signal = mne.filter.resample(signal, up=size, down=extras["max_samp"], npad=0)
    if odd := [raw.ch_names[index] for index, own in sizes.items() if own != size]:
        notes.append(
            f"Sampled at another rate than its other EEG channels, and resampled to {sfreq:g} Hz: {listing(odd)}."
        )
    return signal, sfreq, notes


def _blank_missing(raw: Any, signal: np.ndarray, roles: list[Role], kept: list[int]) -> list[str]:
    """A missing sample is stored as the lowest value of every channel at once; clipping hits one at a time."""
    extras = raw._raw_extras[0]
    lowest = (extras["physical_min"] * extras["units"])[kept]
    step = np.abs(extras["cal"] * extras["units"])[kept]
    rows = [row for row, index in enumerate(kept) if roles[index] is Role.EEG]
    places = np.arange(signal.shape[1])
    for row in rows:
        places = places[np.abs(signal[row, places] - lowest[row]) < min(step[row] / 2, abs(lowest[row]) * 1e-4)]
    paired = np.diff(places) == 1
    places = np.union1d(places[:-1][paired], places[1:][paired])
    if len(rows) < 2 or not 0 < len(places) < signal.shape[1]:
        return []
    signal[:, places] = np.nan
    return [f"Samples with the lowest value on every channel, which marks them as missing: {len(places)}."]


def _stimulus_markers(raw: Any, kind: str, roles: list[Role], options: ReadOptions) -> tuple[list[Marker], list[str]]:
    """From the channel that combines all trigger lines, or else from each line under its own name; and notes."""
    every = [index for index, role in enumerate(roles) if role is Role.MARKER]
    lines = [index for name in _COMBINED_STIMULUS for index in every if words(raw.ch_names[index]) == name][:1] or every
    if kind == "EGI" and not options.marker and len(raw.annotations):  # Its lines repeat the annotations.
        return [], []
    markers, notes = list[Marker](), list[str]()
    for index in lines:
        name = raw.ch_names[index]
        found, said = line_markers(_codes(raw, index, kind), raw.info["sfreq"], options)
        if len(lines) > 1 or (kind == "EGI" and not name.startswith("STI")):
            found = [Marker(sample, name if code == "1" else f"{name}/{code}") for sample, code in found]
        markers, notes = markers + found, notes + said
    unused = [i for i in every if i not in lines and kind != "EGI" and not raw.ch_names[i].startswith("STI")]
    if names := [raw.ch_names[index] for index in unused if np.ptp(_codes(raw, index, kind))]:
        notes.append(
            f"Markers are taken from the channel {raw.ch_names[lines[0]]}, not {listing(names)}. data.marker chooses "
            "another."
        )
    return markers, notes


def _codes(raw: Any, index: int, kind: str) -> np.ndarray:
    codes = raw.get_data([index])[0]
    if raw.get_channel_types([index]) != ["stim"]:
        if kind in _RECORDS:  # Stretching a slow channel makes its steps ring, but leaves its own samples.
            extras = raw._raw_extras[0]
            factor, rest = divmod(int(extras["max_samp"]), int(extras["n_samps"][extras["sel"][index]]))
            codes = codes if rest else np.repeat(codes[::factor], factor)
        if 0 < np.nanmax(np.abs(codes)) < 0.5:
            codes *= 1e6  # It was stored as microvolts.
    return np.round(codes).astype(np.int64) & _BIOSEMI_TRIGGER_BITS if kind == "BDF" else codes


def _besides(annotated: Sequence[Marker], lines: list[Marker], sfreq: float) -> tuple[list[Marker], list[str]]:
    """The markers of trigger lines whose names the annotations lack, and a note on others that are no mere copies."""
    places: dict[str, list[int]] = {}
    for sample, name in annotated:
        places.setdefault(name, []).append(sample)
    samples = {name: np.array(found) for name, found in places.items()}
    lost = [name for at, name in lines if name in samples and np.abs(samples[name] - at).min() > 0.05 * sfreq + 1]
    note = (
        f"Its annotations and its trigger channel both have the markers {listing(dict.fromkeys(lost), 6)}, but not "
        f"at the same times. The annotations are used, and {len(lost)} triggers are not. data.marker chooses one."
    )
    return [marker for marker in lines if marker.name not in samples], [note] if lost else []


def channel_types(files: FileSet, info: mne.Info) -> tuple[list[str], list[str]]:
    """Each channel's type, and the bad channels: as ``channels.tsv`` has them, or else as the recording does."""
    if files.channels is not None:
        described = _through_mne_bids(files.path)
        if described is None or described.ch_names != info.ch_names:
            return _from_table(files.channels, info)
        info = described
    return info.get_channel_types(), list(info["bads"])


def _through_mne_bids(path: Path) -> mne.Info | None:
    """Only the channels are taken from mne-bids, since it drops the joins and bad spans that the file itself marks."""
    if bids_root(path) is None:
        return None
    import mne_bids

    try:
        return mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(path.absolute()), verbose="error").info
    except Exception:  # It refuses sidecars as spreadsheets save them, and faults in those that decoding does not need.
        return None


def _from_table(path: Path, info: mne.Info) -> tuple[list[str], list[str]]:
    table = read_table(path, lambda header: all(find_name(header, [n]) is not None for n in ("name", "type")))
    if table is None:
        raise InputError(f"{path} lacks the columns name and type.\nAdd them, or remove the file.")
    name, kind, status = table.find("name") or 0, table.find("type") or 0, table.find("status")
    rows = {channel_key(row[name]): row for row in table.rows.values()}
    listed = {key: row[kind].casefold() for key, row in rows.items() if row[kind].casefold() not in ("", "n/a")}
    bad = {key for key, row in rows.items() if status is not None and row[status].casefold() == "bad"}
    keys = [channel_key(label) for label in info.ch_names]
    found = [listed.get(key, own) for key, own in zip(keys, info.get_channel_types(), strict=True)]
    return [_BIDS_TYPES.get(item, item) for item in found], [n for n in info.ch_names if channel_key(n) in bad]
